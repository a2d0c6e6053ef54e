"""Checks soundings that are largely dry against the image, before any method sees them."""

import numpy as np

from photic_core import Job, Soundings
from photic_io._plausibility import require_wet

GREEN_NM = 560.0


def check_sign(job: Job, points: Soundings) -> None:
    rows, cols = points.pixels(job.grid)
    brightness = np.full(len(points), np.nan)
    for which, tile in job.around(rows, cols):
        at = rows[which] - tile.window.row, cols[which] - tile.window.col
        each = []
        for scene, seen in zip(job.scenes, tile.observations, strict=True):
            green = scene.nearest(GREEN_NM)
            each.append(np.ma.array(seen.rrs[green][at] - scene.deep[green], mask=~seen.water[at]))
        brightness[which] = np.ma.median(np.ma.stack(each), 0).filled(np.nan)
    require_wet(points.depth, brightness, job.context)
