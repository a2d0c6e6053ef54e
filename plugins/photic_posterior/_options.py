"""What `--set posterior.KEY=` can change."""

from pydantic import BaseModel, ConfigDict, Field


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid")

    #: Side of the regions in which a large image's water is fitted.
    region_km: float = Field(25, gt=0)
    #: Whether to interpolate between soundings where the seabed cannot be seen.
    interpolate: bool = True
