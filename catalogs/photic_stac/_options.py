"""The plugin's own settings: the config file's `[stac]` table."""

from pydantic import Field

from photic_core import Context, Sensor, comma_list
from photic_io.web import WebOptions

NAME = "stac"


class Options(WebOptions):
    """docs/catalogues.md explains each. None holds a secret, since they are saved with a run."""

    table = NAME

    max_cloud: float = Field(95.0, ge=0, le=100)
    min_clear: float = Field(20.0, ge=0, le=100)
    candidates: int = Field(20, ge=1)
    max_items: int = Field(5000, ge=1)
    requester_pays: bool = False


def sensors_wanted(context: Context) -> list[Sensor]:
    """`--sensor`, which may list several."""
    names = comma_list(context.settings.sensor or "")
    return [context.registry.get("sensor", name) for name in names]
