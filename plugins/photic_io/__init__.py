"""Tables, rasters, areas, config files and results: a library that any plugin may import.

The public names are those of ``__init__.pyi``. Each is imported on first use.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
