"""One depth, seabed and error from many combinations of scenes (section 5)."""
