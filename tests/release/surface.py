"""Describes classes and functions in the form that each `surface.json` records them."""

import dataclasses
import inspect

import pydantic


def parameters(function):
    """Name, kind and whether it is required; None if callers cannot supply them all."""
    found = [
        [p.name, p.kind.name, p.default is p.empty and not p.kind.name.startswith("VAR")]
        for p in inspect.signature(function).parameters.values()
    ]
    if any(name.startswith("_") and required for name, _, required in found):
        return None
    return [each for each in found if not each[0].startswith("_")]


def describe_class(cls):
    own = [base for base in cls.__mro__ if base.__module__.startswith("photic")]
    names = {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    names = sorted(n for n in names if not n.startswith(("_", "model_")))
    methods = [name for name in names if inspect.isroutine(getattr(cls, name, None))]
    methods = [name for name in methods if callable(getattr(cls, name))]
    record = dataclasses.is_dataclass(cls) or issubclass(cls, tuple)
    built = not issubclass(cls, pydantic.BaseModel) and (record or "__init__" in vars(cls))
    return {
        "constructor": parameters(cls) if built else None,
        "tuple": list(cls._fields) if issubclass(cls, tuple) else None,
        "dataclass": dataclasses.is_dataclass(cls),
        "attributes": names,
        "methods": {name: parameters(getattr(cls, name)) for name in methods},
        "abstract": sorted(getattr(cls, "__abstractmethods__", ())),
    }
