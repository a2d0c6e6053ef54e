"""The method's own settings: `[blake2020]` in a config file, or `--set blake2020.key=value`."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from photic_core import comma_list

Range = Annotated[tuple[float, float], BeforeValidator(comma_list)]
#: Bounds where the user gives none: H in m, and Δ in 1/sr either side of its start.
LIMITS = {"H": (0.05, 40.0), "B": (0.0, 1.0), "q": (0.001, 2.0), "delta": (-0.002, 0.002)}
#: What `preset=paper` sets in each table of options, unless the user does. The paper gives no
#: first step, so that is the one in the author's program.
PAPER: dict[str, dict[str, Any]] = {
    "blake2020": {
        "band_samples": 1,
        "anchor": False,
        "screen": False,
        "bottom_start": 4.0,
        "depth_step": 1.25,
    },
    "lut": {"match": "angle"},
}


class Options(BaseModel):
    """docs/blake2020.md explains each."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    preset: Literal["default", "paper"] = "default"
    radius: int = Field(1, ge=0, le=3)
    bottom_types: int | None = Field(None, ge=1, le=12)
    bottom_search: Literal["mixed", "pairs"] = "mixed"
    band_samples: int = Field(4, ge=1, le=24)
    kappa: float = Field(0.1, ge=0)
    continuity_weight: float = Field(0.15, ge=0, lt=1)
    backscatter_slope: float | None = Field(None, ge=0, le=2.5)
    ranges: dict[str, Range] = Field(default_factory=dict)
    anchor: bool = True

    first_depth: Literal["auto", "lyzenga", "posterior", "calibrated", "raster", "cold"] = "auto"
    raster: Path | None = None
    raster_error: float = Field(0.2, gt=0)
    lyzenga_dates: Literal["median", "mean"] = "median"
    lyzenga_starts: int = Field(8, ge=1, le=1000)
    screen: bool = True

    bottom_start: Literal["matched"] | Annotated[float, Field(gt=0)] = "matched"
    depth_step: float = Field(0.05, gt=0, le=10)
    hot_start_angle: float = Field(2.0, ge=0, le=180)
    max_evaluations: int = Field(1500, ge=1)
    tolerance: float = Field(0.01, ge=0)

    combination_sizes: Annotated[
        tuple[Annotated[int, Field(ge=1)], ...],
        BeforeValidator(comma_list),
        Field(min_length=1),
    ] = (1, 2, 3, 4)
    max_combinations: int = Field(64, ge=1)
    align: bool = True
    average: Literal["k", "parameters"] = "k"
    median_filter: bool = True
    trials: int = Field(8, ge=2, le=1000)
    sigma_scale: float = Field(1.0, gt=0)
    poor_fit: float = Field(15.0, gt=0)

    @model_validator(mode="before")
    @classmethod
    def _preset(cls, given: dict[str, Any]) -> dict[str, Any]:
        return PAPER["blake2020"] | given if given.get("preset") == "paper" else given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.first_depth == "raster" and self.raster is None:
            raise ValueError("first_depth=raster needs blake2020.raster=FILE")
        if self.raster and self.first_depth not in ("auto", "raster"):
            raise ValueError(f"raster cannot go with first_depth={self.first_depth}; drop one")
        for name, (low, high) in self.ranges.items():
            if low > high:
                raise ValueError(f"the range of {name} must be given as LOW,HIGH")
            if low <= 0 and name not in ("H", "delta") and (name != "B" or low < 0):
                raise ValueError(f"the range of {name} must be above zero")
        return self

    @property
    def as_written(self) -> bool:
        """Whether the steps that have no option of their own follow the paper."""
        return self.preset == "paper"

    def below(self, level: float) -> Self:
        """With a user's range of H measured from a water level in place of the datum."""
        if "H" not in self.ranges:
            return self
        low, high = (max(depth + level, LIMITS["H"][0]) for depth in self.ranges["H"])
        return self.model_copy(update={"ranges": {**self.ranges, "H": (low, high)}})

    def range(self, name: str) -> tuple[float, float]:
        """The bounds of H, B, q or delta."""
        return self.ranges.get(name, LIMITS[name])
