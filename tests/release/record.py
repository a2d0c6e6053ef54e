"""Records the installed photic's public surface, for the tests that hold later versions to it.

    python tests/release/record.py > tests/release/vX_Y/surface.json

Run it once for each release, with that release installed.
"""

import importlib
import inspect
import json
import re
import subprocess
import sys
from importlib import metadata

from surface import describe_class, parameters

import photic_core

MODULES = ("photic_core", "photic_core.testing", "photic_io", "photic_io.web", "photic_simulate")
HOOK_PREFIX = "register_"


def names():
    """Classes, functions and other public objects, each by its dotted name."""
    found = {"classes": {}, "functions": {}, "constants": []}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            member, dotted = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(member):
                found["classes"][dotted] = describe_class(member)
            elif inspect.isroutine(member):
                found["functions"][dotted] = parameters(member)
            else:
                found["constants"].append(dotted)
    return found


def plugins():
    """The shipped plugins' names by kind, and the default options of each."""
    from photic_core import _hooks

    registry = photic_core.Registry()
    kinds = [name[len(HOOK_PREFIX) : -1] for name in vars(_hooks) if name.startswith(HOOK_PREFIX)]
    options = {
        name: plugin.options().model_dump(mode="json")
        for kind in kinds
        for name, plugin in registry.all(kind).items()
        if getattr(plugin, "options", None)
    }
    return {"plugins": {kind: sorted(registry.all(kind)) for kind in kinds}, "options": options}


def flags(command):
    """Each flag in a command's help, and whether it takes a value."""
    line = [sys.executable, "-m", "photic_core", command, "--help"]
    printed = subprocess.check_output(line, text=True, env={"COLUMNS": "300"})
    rows = re.findall(r"^\W+(--[\w-]+)(?: +(\S+))?", printed, re.MULTILINE)
    # A flag with a value is followed by a placeholder, such as DIR or toa|surface|rrs.
    # One without is followed by the first word of its description.
    return {
        flag: not re.fullmatch(r"[A-Z][a-z]*[a-z,.]|A|", following)
        for flag, following in rows
        if flag != "--help"
    }


def main():
    surface = names() | plugins()
    commands = ["run", "inspect", "validate", "plugins", *surface["plugins"]["command"]]
    entries = metadata.distribution("photic").entry_points
    surface |= {
        "entry_points": [[entry.group, entry.name] for entry in entries],
        "settings": photic_core.Settings().model_dump(mode="json"),
        "flag_bits": {flag.name: flag.value for flag in photic_core.Flag},
        "commands": {command: flags(command) for command in commands},
    }
    sections = []
    for section, content in surface.items():
        text = json.dumps(content)
        if isinstance(content, dict):  # One entry a line keeps the file short and readable.
            lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
            text = "{\n" + ",\n".join(lines) + "\n}"
        sections.append(f'"{section}": {text}')
    print("{\n" + ",\n".join(sections) + "\n}")


if __name__ == "__main__":
    main()
