"""Spares the default method from fitting the same pixels twice.

Neither soundings nor switches change a scene's fit, and the fit is most of a small run's time.
This is the one place where the checks reach into the method.
"""

import contextlib
import hashlib
import pickle
import pkgutil
import sys
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

#: The functions to remember, each by the name under which its caller finds it.
FITS = (
    "photic_posterior.survey._regions.fit_image",
    "photic_posterior.survey._regions.fit_region",
)


@contextlib.contextmanager
def remembered_fits() -> Iterator[None]:
    """Within this, a fit whose arguments have been seen before gives its earlier answer."""
    with contextlib.ExitStack() as patches:
        for name in FITS:
            try:
                fit = pkgutil.resolve_name(name)
            except (ImportError, AttributeError):
                print(f"{name} has moved, so fits are repeated. See {__file__}.", file=sys.stderr)
            else:
                patches.enter_context(mock.patch(name, _remembering(fit)))
        yield


def _remembering(fit: Callable[..., Any]) -> Callable[..., Any]:
    answers: dict[bytes, Any] = {}

    def remembered(*arguments: Any, **keywords: Any) -> Any:
        try:
            key = hashlib.sha256(pickle.dumps((arguments, keywords))).digest()
        except (pickle.PicklingError, AttributeError, TypeError):  # Not every optimiser pickles.
            return fit(*arguments, **keywords)
        if key not in answers:
            answers[key] = fit(*arguments, **keywords)
        return answers[key]

    return remembered
