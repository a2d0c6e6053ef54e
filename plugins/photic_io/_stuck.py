"""Finds the depths that an echo sounder repeats when it sticks, or loses the bottom."""

import numpy as np

from photic_core import Context, Grid, Soundings

FEWEST_DISTINCT = 6  # fewer depths are contours, or are rounded too coarsely to judge
FEWEST_PIXELS = 8  # in fewer, the boat may have lain still
LEAST_SHARE = 0.005
# Depths this near a suspect are its peers. The reach takes in the next whole metre or fathom,
# which is as common as the suspect where part of a survey was rounded.
PEERS_M, FEWEST_PEERS = 2.0, 3
EXCESS = 5  # times the count of its peers
JITTER_M = 0.1  # of a sounder at the end of its range
FEWEST_CONTOURS = 3


def without_stuck(soundings: Soundings, source: str, grid: Grid, context: Context) -> Soundings:
    """The soundings, less any at a depth that recurs far more often than the depths around it."""
    if soundings.optical:
        return soundings
    stuck = np.zeros(len(soundings), bool)
    accounts = []
    for rows in _suspects(soundings.depth):
        places = np.unique(soundings.take(rows & ~stuck).pixels(grid), axis=1)
        if places.shape[1] >= FEWEST_PIXELS:
            depths = soundings.depth[rows]
            how = "about" if np.ptp(depths) > 0.002 else "exactly"
            accounts.append(f"{(rows & ~stuck).sum():,} read {how} {np.median(depths):.2f} m")
            stuck |= rows
    if not accounts:
        return soundings
    trusted = context.settings.trust_soundings
    context.warn(
        f"Of the {len(soundings):,} soundings of {source}, {' and '.join(accounts[:4])}, as from "
        "a sounder that is stuck at one depth or has lost the bottom. "
        + (
            "They are used, as --trust-soundings says."
            if trusted
            else "They are left out, so the accuracy that is stated does not cover that ground. If "
            "the seabed is so level, give --trust-soundings."
        ),
        code="stuck_soundings",
    )
    return soundings if trusted else soundings.take(~stuck)


def _suspects(depth: np.ndarray) -> list[np.ndarray]:
    """For each depth that is too common, which soundings have it."""
    exact = np.round(depth, 3)
    repeated = _spikes(exact)
    if sum(map(_is_round, repeated)) >= FEWEST_CONTOURS:
        return []  # a chart's contours, among its spot depths
    suspects = [exact == value for value in repeated]
    # A limit that wavers is seen in coarser steps, and only as the deepest that the survey holds.
    coarse = np.round(depth / JITTER_M) * JITTER_M
    if not repeated:
        deepest = np.percentile(depth, 99)
        caps = [value for value in _spikes(coarse) if value > deepest - 1.5 * JITTER_M]
        suspects += [np.abs(depth - np.mean(caps)) <= JITTER_M] if caps else []
    return suspects


def _spikes(depth: np.ndarray) -> list[float]:
    values, counts = np.unique(depth, return_counts=True)
    if len(values) < FEWEST_DISTINCT:
        return []
    spikes = []
    for at in np.flatnonzero(counts >= max(FEWEST_PIXELS, LEAST_SHARE * len(depth))):
        first, last = np.searchsorted(values, values[at] + np.array([-PEERS_M, PEERS_M + 1e-3]))
        first, last = max(0, min(first, at - FEWEST_PEERS)), max(last, at + FEWEST_PEERS + 1)
        # The second commonest peer is the measure, since the commonest may be stuck too.
        peers = np.sort(np.r_[counts[first:at], counts[at + 1 : last]])
        if counts[at] > EXCESS * peers[-2]:
            spikes.append(float(values[at]))
    return spikes


def _is_round(metres: float) -> bool:
    """Whether a depth is a whole number of half metres or of feet."""
    return any(abs(metres - step * round(metres / step)) < 0.001 for step in (0.5, 0.3048))
