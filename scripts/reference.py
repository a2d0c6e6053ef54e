"""A MkDocs hook: `::: module.*` becomes an entry for each public name of the module.

The core's names are lazy, so reading its source does not find them.
"""

import importlib
import pkgutil
import re


def on_page_markdown(markdown: str, **_: object) -> str:
    described: set[str] = set()

    def entries(line: re.Match[str]) -> str:
        names = importlib.import_module(line[1]).__all__
        found = [entry(line[1], name) for name in names]
        new = [each for each in found if each not in described]
        described.update(new)
        return "\n\n".join(new)

    return re.sub(r"^::: (\S+)\.\*$", entries, markdown, flags=re.MULTILINE)


def entry(module: str, name: str) -> str:
    home = getattr(pkgutil.resolve_name(f"{module}:{name}"), "__module__", "")
    if not home.startswith("photic"):  # Constants and pluggy's marker have no docstring of ours.
        return ""
    return f"::: {home}.{name}"
