"""A MkDocs hook: `::: module.*` becomes an entry for each public name of the module.

The core's names are lazy, so reading its source does not find them.
"""

import importlib
import pkgutil
import re


def on_page_markdown(markdown: str, **_: object) -> str:
    def entries(line: re.Match[str]) -> str:
        names = importlib.import_module(line[1]).__all__
        return "\n\n".join(entry(line[1], name) for name in names)

    return re.sub(r"^::: (\S+)\.\*$", entries, markdown, flags=re.MULTILINE)


def entry(module: str, name: str) -> str:
    home = pkgutil.resolve_name(f"{module}:{name}").__module__
    if not home.startswith("photic"):  # pluggy's marker, which the page itself explains
        return ""
    return f"::: {home}.{name}"
