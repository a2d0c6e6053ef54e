"""The names that users need from the packages below this one."""

from importlib import metadata

from photic_core import Flag, InputError, PhoticError
from photic_io import Result, validate

__all__ = ["Flag", "InputError", "PhoticError", "Result", "__version__", "validate"]
__version__ = metadata.version("photic")
