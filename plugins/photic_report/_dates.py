"""The strip of dates: each scene's thumbnail, verdict and weight."""

from typing import Any

from photic_core import InputError, Job, PreparedScene
from photic_io import Result

from ._pictures import Stretch, colours

THUMBNAIL_PIXELS, THUMBNAIL_QUALITY = 128, 60


def heaviest(result: Result, job: Job) -> PreparedScene:
    """The scene that gave the map the most."""
    weights = [scene["weight"] for scene in result.summary["scenes"]]
    return job.scenes[weights.index(max(weights))]


def strip(result: Result, job: Job) -> list[dict[str, Any]]:
    """The summary's scenes in order of time, each with a `thumbnail`. Empty if only one."""
    if len(job.scenes) < 2:
        return []
    grid = result.grid.shrink(THUMBNAIL_PIXELS)
    # One stretch for all, so that a hazy or muddy date looks it.
    stretch = Stretch.of(colours(heaviest(result, job), grid))

    def thumbnail(scene: PreparedScene) -> str | None:
        try:
            return stretch.jpeg(colours(scene, grid), THUMBNAIL_QUALITY)
        except InputError:  # one lost file must not cost the whole report
            return None

    pairs = zip(result.summary["scenes"], job.map(thumbnail, job.scenes), strict=True)
    dates = [scene | {"thumbnail": picture} for scene, picture in pairs]
    return sorted(dates, key=lambda scene: (not scene["time"], scene["time"] or ""))
