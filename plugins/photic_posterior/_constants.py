"""The method's one set of constants. docs/accuracy.md says how they were chosen."""

import numpy as np

DEPTHS = np.geomspace(0.9, 30.8, 44) - 0.8
SAND_FRACTIONS = np.array([1.0, 0.7, 0.42, 0.2, 0.05])
NODES = 6
DARK_TYPES = 2
SMOOTHING_METRES = 8.0

# Priors on what a scene shares, each a standard deviation about zero.
SAND_BRIGHTNESS, SAND_TILT, SAND_CURVE, DARK_BRIGHTNESS = 0.35, 0.12, 0.08, 0.5
DARK_TILT = 0.001
NOISE_SCALE, LEAK_SCALE = 0.6, 0.7
SLOPE = 0.001
GAIN = 0.001
EFFECTIVE_PIXELS = 60
SAMPLE_PIXELS = 1000
STRATA_POWER = 0.75

# How one pixel may differ from its scene.
PIXEL_BRIGHTNESS, PIXEL_TILT, PIXEL_CURVE, PIXEL_FRACTION, PIXEL_DARK = 0.18, 0.05, 0.05, 0.08, 0.5
PIXEL_BACKSCATTER, PIXEL_ABSORPTION = 0.15, 0.08
MODEL_ERROR, NOISE_FLOOR = 0.015, 1.2e-4
LEAK, LEAK_MEAN = 0.04, 0.0
DEEP_COLOUR = 0.35

PLUMES = np.array([1.4, 2.0, 2.8, 4.0, 5.6, 8.0, 11.0, 16.0, 23.0, 32.0])
PLUME_ABSORPTION = 0.4
PLUME_SPREAD = 0.2
PLUME_PRIOR = 0.002
OUTLIER = -3.0
SEEN_SIGMAS = 2.0
ROUNDS = 3
PLUME_LEARN = 0.0
