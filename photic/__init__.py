"""Depth of shallow seas from satellite images.

`run` maps scenes and gives a `Result`, which `validate` compares with soundings. The public names
are those of ``__init__.pyi``. Each is imported on first use, so that the command line starts
quickly. The folders here are the engine's private stages, which `_pipeline.py` calls in turn.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
