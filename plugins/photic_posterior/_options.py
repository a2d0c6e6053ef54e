"""What `--set posterior.KEY=` can change."""

from pydantic import BaseModel, ConfigDict, Field, field_validator

from photic_core import comma_list


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid")

    #: Side of the regions in which a large image's water is fitted.
    region_km: float = Field(25, gt=0)
    #: Whether to interpolate between soundings where the seabed cannot be seen.
    interpolate: bool = True
    #: Blanking rules, spatial steps and terms of σ to switch off, for study.
    without: tuple[str, ...] = ()

    @field_validator("without", mode="before")
    @classmethod
    def _known_switches(cls, value: object) -> object:
        from ._switches import SWITCHES

        names = comma_list(value) if isinstance(value, str) else value
        for name in names if isinstance(names, list | tuple) else ():
            if name not in SWITCHES:
                raise ValueError(f"{name!r} is none of {', '.join(SWITCHES)}")
        return names
