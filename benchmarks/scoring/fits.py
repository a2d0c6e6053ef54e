"""Spares photic from preparing and fitting the same scene twice.

Switches change neither step, and those two are most of a small run's time. This is the one place
where the checks reach into photic's private modules.
"""

import contextlib
import copy
import hashlib
import pickle
import pkgutil
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any
from unittest import mock

from photic import _pipeline
from photic_core import Context, Job

#: The functions to remember, each by the name under which its caller finds it.
FITS = (
    "photic_posterior.survey._regions.fit_hypotheses",
    "photic_posterior.survey._regions.refitted",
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


@contextlib.contextmanager
def remembered_preparations() -> Iterator[None]:
    """Within this, runs that differ only in their output and options share the first two stages."""
    prepare, kept = _pipeline.prepare, {}

    def remembered(context: Context) -> tuple[Job, Any]:
        key = context.settings.model_dump_json(exclude={"out", "options"})
        if key not in kept:
            kept[key] = *prepare(context), copy.deepcopy(_record(context))
        job, found, record = kept[key]
        vars(context).update(copy.deepcopy(record))
        return replace(job, context=context), found

    with mock.patch.object(_pipeline, "prepare", remembered):
        yield


def _record(context: Context) -> dict[str, Any]:
    """The warnings, verdicts and the like that a run has gathered, on which the method draws."""
    return {name: held for name, held in vars(context).items() if isinstance(held, list | dict)}
