"""Notices an input that is replaced while a run is reading it."""

import contextlib
from collections.abc import Iterable, Iterator

from photic_core import InputError, Layer, Scene
from photic_io import redact


class InputWatch:
    """Remembers the state of some scenes' files, from before any of their pixels are read."""

    def __init__(self, scenes: Iterable[Scene]) -> None:
        self._first_seen = {scene.id: (scene, _fingerprints(scene)) for scene in scenes}

    def keep_only(self, scenes: Iterable[Scene]) -> None:
        """Stop watching the other scenes, since what was dropped cannot harm the map."""
        self._first_seen = {scene.id: self._first_seen[scene.id] for scene in scenes}

    def check(self) -> None:
        """Raise `InputError` if what was learned from a scene may no longer fit its pixels."""
        for scene, fingerprints in self._first_seen.values():
            if _fingerprints(scene) != fingerprints:
                raise InputError(
                    f"{redact(scene.source)} changed while it was being mapped, so the map would "
                    "mix two images. Wait until nothing is writing to it, and run again.",
                    code="input_changed",
                )

    @contextlib.contextmanager
    def checked(self) -> Iterator[None]:
        """Check after a block, even one that fails: a change is then the likelier cause."""
        try:
            yield
        except Exception:
            self.check()
            raise
        self.check()


def _fingerprints(scene: Scene) -> list[str]:
    """A layer with no fingerprint of its own gives its `repr`, which says nothing of its file."""
    layers = [band.layer for band in scene.bands] + ([scene.cloud] if scene.cloud else [])
    return [each.fingerprint() for each in layers if type(each).fingerprint != Layer.fingerprint]
