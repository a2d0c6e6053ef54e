from ._pipeline import run as run
from ._public import Flag as Flag
from ._public import InputError as InputError
from ._public import PhoticError as PhoticError
from ._public import Result as Result
from ._public import __version__ as __version__
from ._public import validate as validate
