"""The method's one set of constants. docs/posterior.md gives the equations that use them.

Reflectances are Rrs in 1/sr. A spread is one standard deviation, of a logarithm unless it has
units, and a tilt is a logarithm's slope per 100 nm.
"""

import numpy as np

# The states: each depth in metres with each share of sand, then waters that show no seabed.
DEPTHS = np.geomspace(0.9, 30.8, 44) - 0.8
SAND_FRACTIONS = np.array([1.0, 0.7, 0.42, 0.2, 0.05])
PLUME_LOADS = 0.004 * (1.5 ** np.r_[1:12] - 1)  # backscatter added at 440 nm, 1/m
PLUME_STAINS = np.array([1.5, 4, 10, 25, 70])  # absorption over that: from milky to brown
SHADOWS = np.array([0.3, 0.5, 0.7])  # share of the light that a cloud takes
NODES = 4  # wavelengths a band
MOST_BOTTOM_TYPES = 8

# Spreads of the priors on what a scene shares.
SAND_BRIGHTNESS = 0.25
DARK_BRIGHTNESS = 0.55
SEABED_TILT = 0.1
SEABED_CURVE = 0.07
DEPTH_TILT = 0.08  # of the seabed's colour, between the shore and 10 m down
SCATTER_SCALE = 0.7  # of the noise, the leak into red, and the water's change between pixels
RED_GLOW = 0.015  # share of green's excess that shows in red
SHORE_HAZE = 4e-4  # between shallow water and the open sea
HIDDEN_DEEP = 0.0013  # of deep water's colour, where none is in view
DEEP_COLOUR = (1e-3, 0.25)  # how rough the atmosphere's residual may be: a floor, and a share of it

# What an image cannot tell from depth. These stay at zero, and make most of the shared error.
UNTOLD = {"unseen_tilt": 0.2, "gain_tilt": 0.04, "attenuation": 0.08}

# Sediment, after CSIRO's 262 water stations around Australia.
COASTAL_WATER = (0.004, 0.05)  # backscatter and absorption, 1/m, beyond those of clear seas
COASTAL_SPREAD = 1.2
SEDIMENT_STAIN = 3.0  # absorption over backscatter
STIRRED_METRES = 5.0  # the depth over which stirred-up sediment falls by a factor of e

# How one pixel may differ from its scene.
PIXEL_BRIGHTNESS = 0.22
PIXEL_TILT = 0.075
PIXEL_FRACTION = 0.08
PIXEL_DARK = 0.3
PIXEL_WATER = (0.15, 0.08)  # its backscatter, and its absorption
OPEN_SEA = 2.5  # times those, for deep water, whose drift must never pass for a seabed
SHADOW_HAZE = 8e-4
MODEL_ERROR = 0.015
NOISE_FLOOR = 1.2e-4  # also the haze of one pixel
LEAK = 0.09  # of green's excess, into red

# The chances of waters that show no seabed, before the image is seen.
PLUME_PRIOR = 0.04
SHADOW_PRIOR = 0.02
PLUME_TEXTURE = 0.012  # a plume's texture, as a share of its brightness
TEXTURE_ODDS = (0.135, 20.0)  # the least and most that texture can say for a plume
OUTLIER = -4.0  # log density of a pixel that is none of the states

# The fit.
SAMPLE_PIXELS = 800
EFFECTIVE_PIXELS = 40  # neighbours share their model error, so each counts for less than one
CLEAR_ODDS = 3.0  # for clear water against brown, where both fit as well
LEARNING = 0.7  # weight of the sample, against the prior, in how common each state is

# What is left blank. `invert/_decide.py` has the chances that decide it.
BRIGHTER_SIGMAS = 1.5  # than deep water, in some band, for a seabed to be looked for
SEEN_SIGMAS = 3.4  # by which a seabed's light must pass the open sea's own variation
SCEPTIC_WEIGHT = 0.25  # of its depth, against the plain reading's
WIDEST_GAP = 0.4  # between those two, over depth + 1 m: beyond it, neither is believed
MOST_VEIL = 0.7  # white light that was removed, over the green that is left for a seabed
CONFIRMED = (0.6, 0.8)  # share of a seabed that the sceptic sees: to be mapped, and to be good

# The rest of the uncertainty.
IMAGE_TRUST = 0.3  # share of the image's information on the scene that is believed
OWN_VARIANCE = 0.45  # share of a pixel's variance that its neighbours do not share or remove
UNKNOWN_SHARED = 0.15  # of depth, where the sample lacks it, or deep water is not as it should be
POSITION_METRES = 6.0  # each way, which is 15 m at 95%
SIGMA_FLOOR = 0.2  # metres
DEGREES = 4  # of the Student's t that errors follow, so that stray values lose their pull
