"""What plugins implement: Sensor, BottomLibrary, Iop, Optimiser and Cache, then the rest."""
