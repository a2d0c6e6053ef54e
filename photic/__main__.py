from photic.cli._commands import main

main()
