"""The plugin's own settings: the config file's `[stac]` table."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from photic_core import Context, Sensor

NAME = "stac"


def _listed(value: Any) -> Any:
    return [part.strip() for part in value.split(",")] if isinstance(value, str) else value


class Options(BaseModel):
    """docs/catalogues.md explains each. None holds a secret, since they are saved with a run."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    max_cloud: float = Field(95.0, ge=0, le=100)
    min_clear: float = Field(20.0, ge=0, le=100)
    candidates: int = Field(20, ge=1)
    max_items: int = Field(5000, ge=1)

    timeout: float = Field(30.0, gt=0, le=3600)
    retries: int = Field(4, ge=0, le=20)
    max_wait: float = Field(120.0, ge=0, le=3600)

    cache_dir: Path | None = None
    cache_mb: float = Field(4000.0, ge=0)

    requester_pays: bool = False
    token_hosts: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()
    mirrors: dict[str, str] = Field(default_factory=dict)


def sensors_wanted(context: Context) -> list[Sensor]:
    """`--sensor`, which may list several."""
    names = filter(None, map(str.strip, (context.settings.sensor or "").split(",")))
    return [context.registry.get("sensor", name) for name in names]
