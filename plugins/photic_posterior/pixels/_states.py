"""The states of the mixture model: everything that a water pixel may be.

They are numbered in this order: each depth with each seabed, deep water, plumes, and shadows.
"""

import numpy as np

#: Water columns in metres, from 0.1 to 30. The steps grow with depth, as errors do.
DEPTHS = np.geomspace(0.9, 30.8, 44) - 0.8
#: The share of sand in each seabed. The rest is the library's darker types.
SAND_FRACTIONS = np.array([1.0, 0.7, 0.42, 0.2, 0.05])
#: The backscatter and absorption of coastal water beyond those of clear seas, in 1/m at 440 nm.
COASTAL_WATER = (0.004, 0.05)
#: The backscatter that each plume adds at 440 nm, in 1/m.
PLUME_LOADS = COASTAL_WATER[0] * (1.5 ** np.arange(1, 12) - 1)
#: The absorption that it adds, over that backscatter: from milky to brown.
PLUME_STAINS = np.array([1.5, 4, 10, 25, 70])
#: The share of the light that a cloud's shadow takes.
SHADOW_LOSSES = np.array([0.3, 0.5, 0.7])

SEABED_STATES = slice(0, len(DEPTHS) * len(SAND_FRACTIONS))
DEEP_STATE = SEABED_STATES.stop
PLUME_STATES = slice(DEEP_STATE + 1, DEEP_STATE + 1 + len(PLUME_STAINS) * len(PLUME_LOADS))
SHADOW_STATES = slice(PLUME_STATES.stop, PLUME_STATES.stop + len(SHADOW_LOSSES))
STATE_COUNT = SHADOW_STATES.stop

#: The depth and the share of sand of each seabed state.
STATE_DEPTHS = np.repeat(DEPTHS, len(SAND_FRACTIONS))
STATE_SAND = np.tile(SAND_FRACTIONS, len(DEPTHS))
