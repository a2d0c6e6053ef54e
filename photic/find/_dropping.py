"""Leaves out scenes that cannot serve or that repeat another, and says so."""

from collections.abc import Callable, Hashable, Mapping
from typing import TypeVar

from photic_core import Context, InputError, Verdict
from photic_io import redact

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def each_usable(
    named: Mapping[str, Item], work: Callable[[Item], Outcome], context: Context
) -> dict[str, Outcome]:
    """`work` on each scene, by name. One that fails is dropped with a warning, unless all do."""
    outcomes, failures = {}, {}
    for name, item in named.items():
        try:
            outcomes[name] = work(item)
        except InputError as error:
            failures[name] = error
    if not outcomes:
        raise _refusal(list(failures.values()))
    for name, failure in failures.items():
        name, reason = redact(name), redact(str(failure))
        context.drop(name, reason)
        context.judge(name, Verdict("unusable", failure.code or "bad_input", reason))
        context.warn(f"Dropped {name}. {reason}", code="scene_dropped")
    return outcomes


def _refusal(failures: list[InputError]) -> InputError:
    if len(failures) == 1:
        return failures[0]
    reasons, codes = dict.fromkeys(map(str, failures)), {failure.code for failure in failures}
    message = f"None of the {len(failures)} scenes can be used. " + " ".join(list(reasons)[:3])
    return InputError(message, code=codes.pop() if len(codes) == 1 else None)


def without_repeats(
    named: Mapping[str, Item], key: Callable[[Item], Hashable], alike: str, context: Context
) -> dict[str, Item]:
    """The first scene of each `key`. `alike` says what they share, such as "pass".

    A copy would count as a second date that confirms every plume and error of the first.
    """
    firsts: dict[Hashable, str] = {}
    for name, item in named.items():
        if (first := firsts.setdefault(key(item), name)) != name:
            context.drop(name, f"The same {alike} as {first}.")
            context.warn(f"Dropped {name}: the same {alike} as {first}.", code="scene_repeated")
    return {name: named[name] for name in firsts.values()}
