from photic_core import main

main()
