"""The errors that photic raises on purpose."""

import difflib
from collections.abc import Iterable


class PhoticError(Exception):
    """A failure with a message meant for the user. The command line exits with 1.

    `code`, if given, is a stable name for the cause, on which a program can act.
    """

    code: str | None = None

    def __init__(self, *args: object, code: str | None = None) -> None:
        super().__init__(*args)
        if code:
            self.code = code


class InputError(PhoticError):
    """Bad input: the message names the cause and the remedy. The command line exits with 2."""


def unknown(what: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a mistyped name, with the nearest known one and the whole list."""
    names = sorted(known)
    close = difflib.get_close_matches(name.lower(), names, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return InputError(f"Unknown {what} {name!r}.{hint} Known: {', '.join(names) or 'none'}.")
