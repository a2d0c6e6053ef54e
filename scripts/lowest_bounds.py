"""Print pip constraints that hold each of photic's own dependencies at its lower bound."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
extras = (v for k, v in project["optional-dependencies"].items() if k not in ("dev", "test"))
bounds = (re.match(r"([\w-]+).*>=([\d.]+)", each) for each in sum(extras, project["dependencies"]))
print("\n".join(sorted({f"{bound[1]}=={bound[2]}" for bound in bounds if bound})))
