"""`photic simulate` and `photic demo`."""

import inspect
import shlex
from dataclasses import Field, fields
from pathlib import Path
from typing import Annotated, Any

import typer

from ._recipe import Recipe


def simulate(out: Path, **options: Any) -> None:
    """Make scenes with known truth. A list gives one value for all dates, or one each."""
    from rich.console import Console
    from rich.progress import Progress

    from ._files import write

    recipe, console = Recipe.checked(options), Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Simulating")
        made = write(out, recipe, lambda done, total: bar.update(task, completed=done, total=total))
    command = ["photic", "run", *map(str, made.scenes), "--out", "out"]
    if any(made.tides):
        command.append("--tide=" + ",".join(f"{tide:g}" for tide in made.tides))
    typer.echo(f"Wrote simulated imagery and its truth to {out}. To map it:", err=True)
    typer.echo(shlex.join(command))


def _flag(option: Field[Any]) -> inspect.Parameter:
    """A flag that takes text, which `Recipe.checked` then parses as it does for Python."""
    default = option.default
    shown = ",".join(map(str, default)) if isinstance(default, tuple) else default
    flag = typer.Option(
        help=option.metadata["help"] + ("" if shown in (None, "") else f" Default: {shown}."),
        metavar=option.metadata["metavar"],
        show_default=False,
    )
    return _parameter(option.name, Annotated[str | None, flag], None)


def _parameter(name: str, kind: Any, default: Any = inspect.Parameter.empty) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind)


_out = Annotated[Path, typer.Option(metavar="DIR", help="Folder for the scenes and their truth.")]
_parameters = [_parameter("out", _out), *map(_flag, fields(Recipe))]
simulate.__signature__ = inspect.Signature(_parameters)  # type: ignore[attr-defined]
simulate.__annotations__ = {parameter.name: parameter.annotation for parameter in _parameters}


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the demo.")] = Path(
        "photic-demo"
    ),
) -> None:
    """Map a simulated reef, and compare the map with the truth."""
    from ._demo import run_demo

    run_demo(out)
