"""The mixture model, its fit, and each pixel's posterior. This layer knows only spectra."""
