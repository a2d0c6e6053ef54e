"""The forward model, spectral bands and the tables of pure water and ozone."""
