"""The strip of dates: each scene's thumbnail, verdict and weight."""

from collections.abc import Sequence
from typing import Any

from photic_core import InputError, Job, PreparedScene
from photic_io import Result

from ._pictures import Stretch, colours

THUMBNAIL_PIXELS, THUMBNAIL_QUALITY = 128, 60


def imagery(job: Job) -> Sequence[PreparedScene]:
    """The scenes to draw. A finished result's may be gone, and the page then does without."""
    try:
        return job.scenes
    except InputError as error:
        job.context.warn(f"The report has no true-colour pictures. {error}", code=error.code)
        return ()


def heaviest(result: Result, scenes: Sequence[PreparedScene]) -> PreparedScene:
    """The scene that gave the map the most."""
    weights = [scene.get("weight", 0) for scene in result.summary["scenes"]]
    return scenes[weights.index(max(weights))]


def strip(result: Result, job: Job, scenes: Sequence[PreparedScene]) -> list[dict[str, Any]]:
    """The summary's scenes in order of time, each with any `thumbnail`. Empty if only one."""
    dates = result.summary["scenes"]
    if len(dates) < 2 or "weight" not in dates[0]:  # Photic 0.1 did not weigh them.
        return []
    if scenes:
        pictures = _thumbnails(result, job, scenes)
        dates = [date | {"thumbnail": each} for date, each in zip(dates, pictures, strict=True)]
    return sorted(dates, key=lambda scene: (not scene["time"], scene["time"] or ""))


def _thumbnails(result: Result, job: Job, scenes: Sequence[PreparedScene]) -> list[str | None]:
    grid = result.grid.shrink(THUMBNAIL_PIXELS)
    # One stretch for all, so that a hazy or muddy date looks it.
    stretch = Stretch.of(colours(heaviest(result, scenes), grid))

    def thumbnail(scene: PreparedScene) -> str | None:
        try:
            return stretch.jpeg(colours(scene, grid), THUMBNAIL_QUALITY)
        except InputError:  # one lost file must not cost the whole report
            return None

    return list(job.map(thumbnail, scenes))
