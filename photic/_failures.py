"""What a user, or a user's program, is told of any error."""

from typing import NamedTuple

from photic_core import InputError, PhoticError


class Failure(NamedTuple):
    """`message` holds no secrets, `code` is stable, and `status` is the command's exit status."""

    message: str
    code: str
    status: int

    @classmethod
    def of(cls, error: Exception) -> "Failure":
        from photic_io import redact

        message = redact(str(error))
        if isinstance(error, InputError):
            return cls(message, error.code or "bad_input", 2)
        if isinstance(error, PhoticError):
            return cls(message, error.code or "failed", 1)
        if isinstance(error, MemoryError):
            return cls("Memory ran out. Lower --tile-size or --workers.", "out_of_memory", 1)
        message = f"{type(error).__name__}: {message}. Add --debug to see where."
        return cls(message, "internal_error", 1)
