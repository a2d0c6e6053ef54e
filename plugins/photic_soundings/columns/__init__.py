"""What the columns of any source mean: positions, depths, or ICESat-2 photons."""
