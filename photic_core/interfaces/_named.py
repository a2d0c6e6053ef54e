"""What every interface shares.

Any plugin may set `options`, a pydantic model of its own settings, which are then checked before
a run starts and read with `Context.options`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar, Self

from .._context import Context

if TYPE_CHECKING:
    from pydantic import BaseModel


class Named:
    """What all interfaces share: the name users choose it by, and its own settings."""

    name: str
    options: ClassVar[type[BaseModel] | None] = None


class Configurable(Named):
    """A plugin whose work is done away from the context, so that it must carry its options."""

    def configured(self, context: Context) -> Self:
        """The object that a run uses: a plugin with `options` returns a copy that holds them.

        It is pickled for workers and called from many threads, so must not keep `context`.
        """
        return self
