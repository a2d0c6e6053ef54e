"""The last stage: exporters add their files to the result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from photic_core import Exporter, Flag, Grid, Job, PreparedScene, Tile, Window
from photic_core.interfaces._job import Imagery
from photic_io import Result, redact

from ..find._extent import Extent


def export(exporters: Sequence[Exporter], result: Result, job: Job, extent: Extent) -> None:
    points = job.soundings
    on_map = points and points.take(extent.window.holds(*points.pixels(extent.grid)))
    job = replace(job, _stack=_Cropped(job._stack, extent), soundings=on_map or None)
    run_exporters(exporters, result, job)


def run_exporters(exporters: Sequence[Exporter], result: Result, job: Job) -> None:
    """A default exporter's fault must not cost the user a finished map."""
    for exporter in exporters:
        try:
            exporter.write(result, job)
        except Exception as error:
            if not exporter.default or isinstance(error, OSError):
                raise
            message = redact(f"The {exporter.name} exporter failed: {error!r}")
            job.context.warn(message, code="exporter_failed")


@dataclass(frozen=True)
class _Cropped:
    """The imagery on the result's grid, so that an exporter's windows fit them both."""

    whole: Imagery
    extent: Extent

    @property
    def grid(self) -> Grid:
        return self.extent.mapped_grid

    @property
    def scenes(self) -> tuple[PreparedScene, ...]:
        return self.whole.scenes

    @property
    def mapped_window(self) -> Window:
        return self.grid.window

    def read(self, window: Window, halo: int) -> Tile:
        tile = self.whole.read(window.shift(*self.extent.window[:2]), halo)
        outside = self.extent.outside(tile.window)
        for observation in tile.observations:
            observation.flags[outside] = Flag.NO_DATA
        return replace(tile, window=window.grow(halo))

    def only(self, index: int) -> Imagery:
        return replace(self, whole=self.whole.only(index))

    def sample_windows(self, region: Window, pixels: int) -> list[Window]:
        row, col = self.extent.window[:2]
        windows = self.whole.sample_windows(region.shift(row, col), pixels)
        return [window.shift(-row, -col) for window in windows]
