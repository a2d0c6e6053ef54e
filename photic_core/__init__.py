"""Depth of shallow seas from satellite images.

The public names are those of ``__init__.pyi``. Each is imported on first use, so that
importing the package, and every plugin with it, stays quick.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
