"""depth.bag: a Bathymetric Attributed Grid, written by GDAL's driver."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import rasterio
from affine import Affine

from photic_core import Exporter, InputError, Job, PhoticError
from photic_io import Result, quality, write_block

from ._legend import CAUTION, datum, printable

BLOCK = 1000
NO_DATA = 1e6  # The format fixes this.
SIGMAS_AT_95 = 1.96


class Bag(Exporter):
    """Elevation and uncertainty as a Bathymetric Attributed Grid."""

    name = "bag"

    def write(self, result: Result, job: Job) -> None:
        with rasterio.Env() as gdal:
            if "BAG" not in gdal.drivers():
                raise PhoticError("This GDAL has no BAG driver. Install rasterio from PyPI.")
        with rasterio.Env(GDAL_PAM_ENABLED="NO"):
            _write(result, result.path / "depth.bag", job)


def _write(result: Result, path: Path, job: Job) -> None:
    """Elevation, positive up, and its uncertainty at 95%, with north at the top."""
    grid, t = result.grid, result.grid.transform
    if t.b or t.d or t.a < 0:
        raise InputError(
            "A BAG cannot hold a rotated map. Warp the imagery to a north-up grid, and run again."
        )
    is_mirrored = t.e > 0
    if is_mirrored:
        grid = replace(grid, transform=Affine(t.a, 0, t.c, 0, -t.e, t.f + t.e * grid.height))
    blocks = list(grid.window.split(BLOCK))
    place = {"crs": grid.crs, "transform": grid.transform, "height": grid.height}
    layout = {"width": grid.width, "count": 2, "dtype": "float32", "nodata": NO_DATA}
    path.unlink(missing_ok=True)
    with rasterio.open(path, "w", "BAG", **place, **layout, **_metadata(result)) as bands:
        for done, block in enumerate(blocks, 1):
            top = grid.height - block.row - block.height if is_mirrored else block.row
            depth, sigma = (
                result.read(layer, window=block._replace(row=top))[:: -1 if is_mirrored else 1]
                for layer in ("depth", "depth_sigma")
            )
            values = np.nan_to_num([-depth, SIGMAS_AT_95 * sigma], nan=NO_DATA)
            write_block(bands, block, *values)
            job.context.progress("Writing the BAG", done, len(blocks))


def _metadata(result: Result) -> dict[str, str]:
    """Values for the fields of the driver's own template."""
    summary, name = result.summary, datum(result).replace('"', "'")
    stated = summary.get("quality") or quality(result)
    abstract = [
        "Satellite-derived bathymetry. Elevation is in metres, positive up, and its uncertainty is "
        f"at 95% confidence. Vertical datum: {name}."
    ]
    if stated["depth_limit_m"] is not None:
        basis = "held-out soundings" if stated["measured"] else "the estimated uncertainty alone"
        abstract.append(f"By {basis}, do not use depths beyond {stated['depth_limit_m']:g} m.")
    if interpolated := summary["pixels"]["by_flag"].get("interpolated"):
        abstract.append(
            f"{interpolated:,} nodes are interpolated between soundings; flags.tif marks them."
        )
    values = {
        "ABSTRACT": " ".join([*abstract, CAUTION]),
        "VERT_WKT": f'VERT_CS["{name}",VERT_DATUM["{name}",2000],UNIT["metre",1],AXIS["Up",UP]]',
        "VERTICAL_UNCERT_CODE": "productUncert",
        "PROCESS_STEP_DESCRIPTION": _lineage(result),
        "DATETIME": summary["created"],
        "RESTRICTION_OTHER_CONSTRAINTS": CAUTION,
    }
    # The driver would take "${" in a user's text for a field of its template.
    return {f"VAR_{key}": printable(text).replace("${", "$ {") for key, text in values.items()}


def _lineage(result: Result) -> str:
    summary = result.summary
    scenes = "; ".join(
        f"{scene['id']} ({scene['sensor']}, {scene['time'] or 'time unknown'})"
        for scene in summary["scenes"]
    )
    soundings = summary["soundings"]
    count = f"{soundings['used']:,} " if soundings and soundings["used"] else ""  # not in a mosaic
    fitted = soundings and f"Fitted to {count}soundings from {soundings['source']}."
    verdict = result.verdict
    return (
        f"Mapped by photic {summary['photic_version']} with its {summary['method']} method, from "
        f"{scenes}. {fitted or 'No soundings were used.'}"
        + (f" Verdict: {verdict.level}. {verdict.reason}" if verdict else "")
    )
