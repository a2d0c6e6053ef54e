"""The settings that every plugin which makes requests has."""

from pathlib import Path
from typing import Annotated, ClassVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from photic_core import comma_list


class WebOptions(BaseModel):
    """A base for a plugin's options. `table` is the plugin's name, for messages and its cache."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    table: ClassVar[str]

    timeout: float = Field(30.0, gt=0, le=3600)
    retries: int = Field(4, ge=0, le=20)
    max_wait: float = Field(120.0, ge=0, le=3600)

    cache_dir: Path | None = None
    cache_mb: float = Field(4000.0, ge=0)

    token_hosts: Annotated[tuple[str, ...], BeforeValidator(comma_list)] = ()
    mirrors: dict[str, str] = Field(default_factory=dict)
