"""The method's one set of constants. docs/accuracy.md says how they were chosen.

Reflectances are Rrs in 1/sr. A spread is one standard deviation, of a logarithm unless it has
units, and a tilt is a logarithm's slope per 100 nm.
"""

import numpy as np

# The states: each depth in metres with each share of sand, then waters that show no seabed.
DEPTHS = np.geomspace(0.9, 30.8, 44) - 0.8
SAND_FRACTIONS = np.array([1.0, 0.7, 0.42, 0.2, 0.05])
# Sediment, and absorption that grows as some power of it, in multiples of their typical values.
PLUMES = np.array([(load, load**power) for power in (0, 0.35, 0.7) for load in 1.5 ** np.r_[1:12]])
SHADOWS = np.array([0.3, 0.5, 0.7])  # share of the light that a cloud takes
NODES = 6  # wavelengths a band
MOST_BOTTOM_TYPES = 8

# Spreads of the priors on what a scene shares.
SAND_BRIGHTNESS = 0.25
SAND_TILT = 0.1
SAND_CURVE = 0.06
DARK_BRIGHTNESS = 0.55
DARK_TILT = 0.1
DEPTH_TILT = 0.05  # of the seabed's colour, between the shore and 10 m down
NOISE_SCALE = 0.6
LEAK_SCALE = 0.7
WATER_SCALE = 0.7
RED_GLOW = 0.02  # share of green's excess that shows in red
SHORE_HAZE = 3e-4  # between shallow water and the open sea
HIDDEN_DEEP = 0.002  # of deep water's colour, where none is in view
GREENEST_DEEP = 0.005  # green minus red of deep water that is clear enough to show a seabed
DEEP_COLOUR = (1e-3, 0.25)  # how rough the atmosphere's residual may be: a floor, and a share of it

# What images alone cannot tell from depth. These stay at zero until soundings free them, and
# until then they are most of the error that all pixels share.
UNTOLD = {"unseen_tilt": 0.2, "gain_tilt": 0.04, "attenuation": 0.08}

# How one pixel may differ from its scene.
PIXEL_BRIGHTNESS = 0.22
PIXEL_TILT = 0.075
PIXEL_CURVE = 0.05
PIXEL_FRACTION = 0.08
PIXEL_DARK = 0.3
PIXEL_BACKSCATTER = 0.15
PIXEL_ABSORPTION = 0.08
OPEN_SEA = 2.5  # times those two, for deep water, whose drift must never pass for a seabed
PIXEL_HAZE = 1e-4
SHADOW_HAZE = 8e-4
MODEL_ERROR = 0.019
NOISE_FLOOR = 1.2e-4
LEAK = 0.07  # of green's excess, into red
BETWEEN_DEPTHS = 0.25  # of a step in the table

# Waters that show no seabed.
PLUME_SPREAD = 0.14
PLUME_PRIOR = 0.1
PLUME_RARITY = 0.7  # the prior falls as this power of the sediment
PLUME_LEARNING = 0.65  # of the share of plumes found in the sample, which is added to the prior
SHADOW_PRIOR = 0.02
PLUME_TEXTURE = 0.012  # a plume's texture, as a share of its brightness
TEXTURE_WEIGHT = 6.0
TEXTURE_LOG_ODDS = (-2.0, 3.0)
LEAST_TEXTURED = 0.25  # share of a region's seabed, below which plumes are
FEATURELESS_ODDS = 100.0  # this much likelier
REDDER = 1.2  # how much redder than the clearest date another may be,
REDDER_SIGMAS = 1.0  # beyond its noise
OUTLIER = -4.0  # log density of a pixel that is none of the states

# The fit.
SAMPLE_PIXELS = 800
EFFECTIVE_PIXELS = 40  # neighbours share their model error, so each counts for less than one
STRATA_POWER = 0.75
ROUNDS = 3
START_SEDIMENT, START_ABSORPTION = (1, 3), (0.4, 1, 2.5, 6)  # times the typical

# What is left blank. Those under one are chances.
BRIGHTER_SIGMAS = 1.5  # than deep water, in some band, for a seabed to be looked for
SHADOW_SIGMAS = 4.0
SEEN_SIGMAS = 3.5
MOST_UNSEEN = 0.5
MOST_STRAY = 0.9
SURE = 0.002
PLAIN_PLUME = 0.9  # near a pixel, which blanks it
MOST_MURK = 0.7  # far around a pixel, which blanks it if there is a trace near it
TRACE_OF_PLUME = 0.1
SUSPECT_PLUME = 0.3  # near a pixel, which flags it but keeps its depth
PLUME_DEEPENS = 0.3

# Neighbourhoods, as Gaussian σ in pixels.
BLUR = 0.8
NEIGHBOURHOOD = 1.5
SUPPORT = 2.0
PLUME_SUPPORT = 14.0
EDGE_SIGMAS = 0.75

# The rest of the uncertainty.
IMAGE_TRUST = 0.3  # share of the image's information on the scene that is believed
OWN_VARIANCE = 0.6  # share of a pixel's variance that its neighbours do not share or remove
UNKNOWN_SHARED = 0.15  # of depth, where the sample holds no such depth
NO_DEEP_SHARED = 0.1  # of depth, more, where no deep water is in view
DEPTH_STEP = 0.03  # of depth + 1 m
DOUBT = 0.06  # variance, over depth squared, if it may be no seabed at all
POSITION_METRES = 6.0  # each way, which is 15 m at 95%
SIGMA_FLOOR = 0.2  # metres

# Soundings inside the physics.
DATUM_SPREAD = 1.0  # metres
SOUNDING_DEGREES = 4  # of Student's t
EFFECTIVE_SOUNDINGS = 100  # the most that any number count for
