"""Water levels from a harmonic tide model, through pyTMD."""

import difflib
import os
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from photic_core import Context, InputError, TideSource

FOLDER_VARIABLES = ("PHOTIC_TIDE_MODELS", "EO_TIDES_TIDE_MODELS")
PYTMD_EPOCH = datetime(1992, 1, 1, tzinfo=UTC)
CHUNK_CELLS = 512


class ModelOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    directory: Path | None = None
    max_distance_km: float = Field(15.0, ge=0, le=100)


class TideModel(TideSource):
    name = "model"
    options = ModelOptions

    def levels(
        self, times: Sequence[datetime], lon: float, lat: float, context: Context
    ) -> tuple[Sequence[float], str]:
        options = context.options(self.name, ModelOptions)
        if find_spec("pyTMD") is None:
            raise InputError("--tide-model needs pyTMD. Install it: pip install 'photic[tides]'.")
        model = _find(context.settings.tide_model or "", options)
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="pyproj")  # about pyTMD's use of it
                levels, extrapolated = _predict(model, times, lon, lat, options.max_distance_km)
        except (OSError, ValueError, KeyError) as error:
            raise InputError(
                f"Cannot use the tide model {model.name} in {model.directory} at {lon:.3f}, "
                f"{lat:.3f}: {error}. Check that its files are whole and cover the image."
            ) from error
        if not np.isfinite(levels).all():
            raise InputError(
                f"The tide model {model.name} has no sea within {options.max_distance_km:g} km of "
                f"the image's centre ({lon:.3f}, {lat:.3f}). Use a finer model or a gauge, or "
                "reach further with --set model.max_distance_km=KM."
            )
        if extrapolated:
            context.warn(
                f"The image's centre is off the sea cells of {model.name}, so the nearest one, "
                f"within {options.max_distance_km:g} km, is used. Tides in a lagoon may differ.",
                code="tide_extrapolated",
            )
        for time, level in zip(times, levels, strict=True):
            context.infer(f"Tide at {time:%Y-%m-%d %H:%M} UTC: {level:.2f} m, from {model.name}.")
        return levels.tolist(), f"mean sea level ({model.name})"


def _find(typed: str, options: ModelOptions) -> Any:
    from pyTMD import io

    heights = (name for name, entry in io.load_database().items() if "z" in entry)
    # The others are the solid Earth's response to the tide, a few centimetres.
    ocean = (name for name in heights if not name.endswith(("_load", "_SAL")))
    known = {name.lower(): name for name in ocean}
    if typed.lower() not in known:
        close = difflib.get_close_matches(typed.lower(), known, n=1)
        hint = f" Did you mean {known[close[0]]!r}?" if close else ""
        raise InputError(f"Unknown tide model {typed!r}.{hint} Known: {', '.join(known.values())}.")
    name = known[typed.lower()]
    folder = options.directory or next(filter(None, map(os.environ.get, FOLDER_VARIABLES)), None)
    try:
        model = io.model(Path(folder).expanduser() if folder else None)
        return model.from_database(name, group="z")
    except FileNotFoundError as error:
        missing = Path(str(error).removesuffix(".gz"))
        raise InputError(
            f"The tide model {name} needs {missing}. Download the model from its provider, then "
            f"give the folder above it with --set model.directory=DIR or {FOLDER_VARIABLES[0]}."
        ) from None


def _predict(
    model: Any, times: Sequence[datetime], lon: float, lat: float, reach_km: float
) -> tuple[np.ndarray, bool]:
    """Metres at each time, and whether they come from a cell nearby rather than the place."""
    # In chunks, only the neighbourhood of a global model of many gigabytes is read.
    with model.open_dataset(group="z", chunks=CHUNK_CELLS if find_spec("dask") else None) as whole:
        x, y = whole.tmd.coords_as(np.array([lon]), np.array([lat]), type="time series", crs=4326)
        near = whole
        if whole.tmd.crs.is_geographic:
            # A clip may count longitudes from -180 where the whole model counts them from 0.
            middle = float(whole.x.min() + whole.x.max()) / 2
            x = x - 360 * np.round((x - middle) / 360)
            east, north = float(x.item()), float(y.item())
            near = whole.tmd.crop([east, east, north, north], buffer=3).compute()
            if 0 in near.sizes.values():
                raise ValueError("its grid does not reach there")
        local = near.tmd.interp(x, y).compute()
        extrapolated = bool(local.to_dataarray().isnull().any())
        if extrapolated and reach_km:
            local = near.tmd.interp(x, y, extrapolate=True, cutoff=reach_km).compute()
    # Days are counted here because pyTMD's own clock fetches tables from the internet, for a
    # correction (TT - UT1) that moves a tide's phase by hundredths of a degree.
    days = np.array([(time - PYTMD_EPOCH) / timedelta(days=1) for time in times])
    major = local.tmd.predict(days, corrections=model.corrections)
    minor = local.tmd.infer(days, corrections=model.corrections, minor=model.minor)
    return np.asarray(major + minor, float).ravel(), extrapolated
