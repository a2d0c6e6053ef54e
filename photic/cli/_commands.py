"""The command line. It imports nothing heavy until a command runs."""

import atexit
import gc
import json
import logging
import os
import sys
from collections.abc import Callable, Sequence
from importlib import metadata
from inspect import Parameter, signature
from pathlib import Path
from typing import Annotated, Any

import typer

from photic_core import InputError, Registry
from photic_core._registry import KINDS

from .._failures import Failure
from . import _console
from ._console import Voice
from ._help import Command, Group

Json = Annotated[bool, typer.Option("--json", help="Print the outcome as JSON.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print only errors.")]
Verbose = Annotated[bool, typer.Option("--verbose", "-v", help="Print every note and warning.")]
Config = Annotated[
    Path | None, typer.Option(metavar="FILE.toml", help="Settings, which flags override.")
]
Assignments = Annotated[
    list[str] | None, typer.Option("--set", metavar="PLUGIN.KEY=VALUE", help="A plugin option.")
]
#: The panel of flags that each command takes, where None is all of them.
PANELS = {
    "run": None,
    "batch": None,
    "mosaic": "Output",
    "inspect": "Imagery",
    "validate": "Soundings",
}
NOT_TAKEN = {"batch": ("bbox", "aoi"), "change": ("dates", "export", "layers")}
INTERRUPTED = 130
RESUMABLE = (["run"], ["batch"])


def run(
    inputs: Annotated[
        list[str] | None,
        typer.Argument(metavar="INPUT", help="Rasters, products, STAC items or a table of them."),
    ] = None,
    config: Config = None,
    assignments: Assignments = None,
    as_json: Json = False,
    quiet: Quiet = False,
    verbose: Verbose = False,
    **flags: Any,
) -> None:
    """Map depth from scenes, or from a place and dates."""
    from photic_core import Context

    voice = Voice.of(quiet, verbose)
    context = Context.configured(config, assignments or (), inputs=inputs or None, **flags)
    from .._pipeline import execute

    with _console.narrating(context, voice):
        result = execute(context)
    _print_outcome(result.path, result.summary, as_json, voice)


def batch(
    sites: Annotated[
        Path, typer.Argument(metavar="SITES", help="A GIS file of polygons or lines.")
    ],
    inputs: Annotated[
        list[str] | None, typer.Argument(metavar="INPUT", help="As for `photic run`.")
    ] = None,
    cell_size: Annotated[
        float | None, typer.Option(metavar="KM", help="Cut lines and large polygons into cells.")
    ] = None,
    config: Config = None,
    assignments: Assignments = None,
    as_json: Json = False,
    quiet: Quiet = False,
    verbose: Verbose = False,
    **flags: Any,
) -> None:
    """Map many sites, each into a folder of its own. A second call does what is left."""
    from photic_core import Context

    voice = Voice.of(quiet, verbose)
    context = Context.configured(config, assignments or (), inputs=inputs or None, **flags)
    from ..batch._stage import run_batch
    from ._batch import report_batch

    with _console.narrating(context, voice, held=(logging.INFO, logging.WARNING)):
        ended = run_batch(sites, cell_size, context)
    report_batch(ended, context, as_json, voice)


def mosaic(
    results: Annotated[
        list[Path], typer.Argument(metavar="RESULT", help="Folders of results, or of a batch.")
    ],
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Threads; every core if unset.")
    ] = None,
    assignments: Assignments = None,
    as_json: Json = False,
    quiet: Quiet = False,
    verbose: Verbose = False,
    **flags: Any,
) -> None:
    """Join results into one map."""
    from photic_core import Context

    voice = Voice.of(quiet, verbose)
    context = Context.configured(None, assignments or (), workers=workers, **flags)
    from ..mosaic._stage import make_mosaic

    with _console.narrating(context, voice):
        result = make_mosaic(results, context)
    _print_outcome(result.path, result.summary, as_json, voice)


def _print_outcome(folder: Path, summary: dict[str, Any], as_json: bool, voice: Voice) -> None:
    if as_json:
        print(json.dumps({"out": str(folder.resolve()), **summary}, indent=2))
    elif voice is not Voice.QUIET:
        _console.print_result(folder, summary, voice)


def inspect(
    inputs: Annotated[list[str], typer.Argument(metavar="INPUT", help="As for `photic run`.")],
    assignments: Assignments = None,
    as_json: Json = False,
    **flags: Any,
) -> None:
    """Say what each input is taken to be, and what looks wrong, without mapping."""
    from photic_core import Context

    context = Context.configured(None, assignments or (), inputs=inputs, **flags)
    from .._inspect import inspect_inputs

    _console.show_log(logging.ERROR)  # the report has it all, scene by scene
    report = inspect_inputs(context)
    if as_json:
        print(json.dumps(report, indent=2))
    else:
        _console.print_inspection(report)


def validate(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A result of `photic run`.")],
    soundings: Annotated[Path, typer.Argument(metavar="SOUNDINGS", help="Measured depths.")],
    assignments: Assignments = None,
    as_json: Json = False,
    **flags: Any,
) -> None:
    """Compare a result with measured depths."""
    import photic_io
    from photic_io._config import resolve_settings

    options = resolve_settings(None, {}, assignments or ()).options
    figures = photic_io.validate(folder, soundings, options=options, **flags)
    if as_json:
        print(json.dumps(figures, indent=2))
    else:
        _console.print_accuracy(figures)


def export(
    folder: Annotated[Path, typer.Argument(metavar="RESULT", help="A result of `photic run`.")],
    names: Annotated[
        list[str],
        typer.Argument(
            metavar="NAME,...",
            help="bag, chart_soundings, contours, model_grid, profiles, xyz, report, or any other "
            "exporter in `photic plugins`.",
        ),
    ],
    assignments: Assignments = None,
    as_json: Json = False,
) -> None:
    """Write further files into a finished result."""
    from photic_io import Result
    from photic_io._config import resolve_settings

    options = resolve_settings(None, {}, assignments or ()).options
    files = Result(folder).export(*names, options=options)
    if as_json:
        print(json.dumps({"files": [str(path.resolve()) for path in files]}, indent=2))
    else:
        print(*files, sep="\n")


def plugins(as_json: Json = False) -> None:
    """List the sensors, methods and other plugins that are installed."""
    registry = Registry()
    found = [registry.describe(kind, name) for kind in KINDS for name in sorted(registry.all(kind))]
    if as_json:
        print(json.dumps({"plugins": found, "problems": registry.problems}, indent=2))
    else:
        _console.print_plugins(found)


def _with_flags(command: Callable[..., None], panel: str | None = None) -> None:
    """Give a command an option for each field of `Settings`, or for those of one panel."""
    from photic_core import Settings

    own = signature(command)
    parameters = [p for p in own.parameters.values() if p.kind is not p.VAR_KEYWORD]
    for name, field in Settings.model_fields.items():
        extra: Any = field.json_schema_extra
        if not extra or panel not in (None, extra["panel"]) or name in own.parameters:
            continue
        if name in NOT_TAKEN.get(command.__name__, ()):
            continue
        option = typer.Option(
            "--" + name.replace("_", "-"),
            help=f"{field.description} Default: {field.default}."
            if field.default
            else field.description,
            metavar=extra["metavar"] or None,
            rich_help_panel=extra["panel"],
            show_default=False,
        )
        kind = bool | None if field.annotation is bool else str | None
        keyword = Parameter.KEYWORD_ONLY
        parameters.append(
            Parameter(name, keyword, default=None, annotation=Annotated[kind, option])
        )
    command.__signature__ = own.replace(parameters=parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}


def _print_version(asked: bool) -> None:
    if asked:
        print(f"photic {metadata.version('photic')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version)
    ] = False,
    debug: Annotated[bool, typer.Option("--debug", help="Show tracebacks.")] = False,
) -> None:
    """Depth of shallow seas from satellite images. Not for navigation."""


def _application(arguments: Sequence[str]) -> typer.Typer:
    app = typer.Typer(
        cls=Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )
    app.callback()(_options)
    own: dict[str, Any] = {
        each.__name__: each for each in (run, batch, mosaic, inspect, validate, export, plugins)
    }
    chosen = arguments[0] if arguments else None
    if chosen in PANELS:
        _with_flags(own[chosen], PANELS[chosen])
    commands = own if chosen in own else {**own, **Registry().all("command"), **own}
    for name, command in commands.items():
        # A plugin's command asks for the flags of `run` by taking `**flags`.
        last = list(signature(command).parameters.values())[-1:]
        wants_flags = name not in own and any(each.kind is each.VAR_KEYWORD for each in last)
        is_chosen = name.replace("_", "-") == chosen
        if is_chosen and wants_flags:
            _with_flags(command)
        if is_chosen or not (name in PANELS or wants_flags):
            app.command(name.replace("_", "-"), cls=Command)(command)
        else:  # listed only, which spares building its flags
            app.command(name.replace("_", "-"), help=command.__doc__)(lambda: None)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with 0 on success, 2 for bad input and 1 otherwise."""
    given = list(sys.argv[1:] if arguments is None else arguments)
    debug = "--debug" in given
    given = [argument for argument in given if argument != "--debug"]
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads slow the start
    if arguments is None:  # the process is ours
        # Libraries make objects by the million as they load. Searching them for garbage, then
        # and again at the end, takes longer than a small map does.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    _console.show_log(logging.DEBUG if debug else logging.INFO)
    try:
        _application(given)(given, prog_name="photic")
    except SystemExit as ending:  # typer has dealt with the cause, and this is all that it leaves
        if ending.code == INTERRUPTED:
            resumes = " The same command continues from finished work." * (given[:1] in RESUMABLE)
            print(f"Interrupted.{resumes}", file=sys.stderr)
            _print_json_error(Failure(f"Interrupted.{resumes}", "interrupted", INTERRUPTED), given)
        elif ending.code == 2 and hasattr(cause := ending.__context__, "format_message"):
            message = cause.format_message()  # type: ignore[union-attr]
            _print_json_error(Failure.of(InputError(message, code="bad_usage")), given)
        raise
    except Exception as error:
        if debug:
            raise
        failure = Failure.of(error)
        print(f"Error: {failure.message}", file=sys.stderr)
        _print_json_error(failure, given)
        sys.exit(failure.status)


def _print_json_error(failure: Failure, arguments: Sequence[str]) -> None:
    if "--json" in arguments:
        message, code, status = failure
        print(json.dumps({"error": message, "exit_code": status, "code": code}))
