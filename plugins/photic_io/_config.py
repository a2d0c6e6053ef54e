"""Config files: reading one under the flags, and writing the one that repeats a run."""

import logging
import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from photic_core import InputError, Settings
from photic_core._errors import unknown
from photic_core._settings import checked

from ._secrets import redact
from .tables._text import decode, read_bytes

log = logging.getLogger("photic")

CONFIG_VERSION = 1
PATHS = ("inputs", "out", "aoi", "tide_gauge", "soundings")
NAMES_OR_PATHS = ("bottoms", "catalog")
TEXTS = ("x_column", "y_column", "depth_column", "soundings_crs", "time", "dates", "datum")
# A flag from one of these groups also displaces the file's other ways of saying the same thing.
ALTERNATIVES = (("bbox", "aoi"), ("tide", "tide_gauge", "tide_model"))

SECRET_KEY = re.compile(
    r"(^|_)(token|password|secret|api_?key|credentials?|authorization|headers)$"
)
NOT_A_FILE = re.compile(r"/vsi|[A-Za-z][\w+.-]+:(//|[\"/])")
PATH_KEY = re.compile(r"(path|file|folder|directory|dir)$")
# Escapes that would be read back as part of a Windows path, and their longer forms.
UNMISTAKABLE = {e: f"\\u{ord(c):04x}" for e, c in zip("btnfr", "\b\t\n\f\r", strict=True)}
STRING_OR_COMMENT = re.compile(
    r""""{3}.*?"{3}|'[^'\n]*'|#[^\n]*|"(?:\\\\|\\"(?=[^\n]*")|[^"\n])*\"""", re.S
)


def resolve_settings(
    config: Path | None, overrides: dict[str, Any], assignments: Sequence[str] = ()
) -> Settings:
    """The file's settings, under `overrides` (None is not given), under `--set` assignments."""
    values = _read(Path(config)) if config is not None else {}
    given = {key: value for key, value in overrides.items() if value is not None}
    if isinstance(given.get("inputs"), list | tuple) and not given["inputs"]:
        del given["inputs"]
    if isinstance(given.get("options"), Mapping):
        given["options"] = {_key(str(name)): table for name, table in given["options"].items()}
    for group in ALTERNATIVES:
        if given.keys() & group:
            values = {key: value for key, value in values.items() if key not in group}
    for layer in (given, *map(_assignment, assignments)):
        values = _merged(values, layer)
    return checked(Settings, {key: _as_typed(key, value) for key, value in values.items()})


def public_settings(settings: Settings) -> dict[str, Any]:
    """The settings as JSON values, without secrets."""
    return dict(_without_secrets(settings.model_dump(mode="json")))


def dump_settings(settings: Settings) -> str:
    """The TOML that repeats a run from any working folder."""
    import tomli_w

    values = _absolute(public_settings(settings), Path.cwd())
    options = values.pop("options")
    kept = {k: v for k, v in values.items() if k not in ("overwrite", "scheduler") and v != []}
    for name, table in options.items():
        if name in Settings.model_fields:  # a plugin that shares its name with a setting
            kept.setdefault("options", {})[name] = table
        else:
            kept[name] = table
    text = tomli_w.dumps(_without_none({"format_version": CONFIG_VERSION, **kept}))
    text = re.sub(r"\\(.)", lambda escape: UNMISTAKABLE.get(escape[1], escape[0]), text)
    return "# To repeat this run: photic run --config config.toml --out NEW_FOLDER\n" + text


def _read(path: Path) -> dict[str, Any]:
    data = read_bytes(path)
    text = STRING_OR_COMMENT.sub(_keep_backslashes, decode(data, path))
    if b"\0" not in data and "\ufffd" in data.decode(errors="replace"):
        message = "%s is not UTF-8, so accents may be misread. Save it as UTF-8."
        log.warning(message, path, extra={"code": "config_encoding"})
    try:
        document = _normalised(tomllib.loads(text), path)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.{_advice(text, error)}") from None
    version = document.pop("format_version", CONFIG_VERSION)
    if str(version) != str(CONFIG_VERSION):
        raise InputError(
            f"{path} has format_version {version!r}, and this photic reads {CONFIG_VERSION}. "
            "Upgrade photic."
        )
    values: dict[str, Any] = {}
    for key, value in document.items():
        is_plugin = isinstance(value, dict) and key != "options"
        if not is_plugin and key not in Settings.model_fields:
            raise InputError(f"In {path}: {unknown('setting', key, Settings.model_fields)}")
        values = _merged(values, {"options": {key: value}} if is_plugin else {key: value})
    return _absolute(values, path.absolute().parent)


def _keep_backslashes(match: re.Match[str]) -> str:
    r"""TOML would read "data\new.csv" with a line break in it, and refuse "C:\Users"."""
    token = match[0]
    if not token.startswith('"') or token.startswith('"""'):
        return token
    unescaped = re.sub(r'\\(\\|"(?!$)|u[0-9a-fA-F]{4})', "", token)
    return token.replace("\\", "\\\\") if "\\" in unescaped else token


def _advice(text: str, error: Exception) -> str:
    place = re.search(r"line (\d+)", str(error))
    line = text.rstrip().split("\n")[int(place[1]) - 1 if place else -1 :][:1] or [""]
    causes = {
        r"^\s*[{<]": "Write TOML, not JSON or XML",
        r"^\s*```": "Remove the Markdown fences",
        r"[“”‘’]": "Use straight quotes",
        r"\xa0": "Replace the no-break space with a plain one",
        r"=\s*(True|False|TRUE|FALSE)\b": "Write true or false in lower case",
        r"=\s*-?\d+,\s*-?\d": "Use a decimal point, and put a list in [brackets]",
        r"^[^=]*:": "Write key = value, not key: value",
        r"=\s*[^\s\"'\[\d]": 'Put text in quotes: key = "value"',
    }
    fix = next((fix for sign, fix in causes.items() if re.search(sign, line[0])), "Correct it")
    if re.search("overwrite a value|twice", str(error)):
        fix = "Give each key and table once"
    return f" The line is: {redact(line[0].strip())[:120]}\n{fix}."


def _key(name: str) -> str:
    """`--Sun-Zenith` as a file or a program spells it: `sun_zenith`."""
    return re.sub(r"[\s-]+", "_", name.strip().lstrip("-").lower())


def _normalised(table: dict[str, Any], path: Path, levels: int = 2) -> dict[str, Any]:
    """Settings and plugins' options in one spelling. Deeper keys are data, and stay as typed."""
    result: dict[str, Any] = {}
    for name, value in table.items():
        key = _key(name)
        if key in result:
            raise InputError(f"{path} sets {key} twice, in different spellings. Keep one.")
        deeper = levels - (key != "options")
        result[key] = (
            _normalised(value, path, deeper) if isinstance(value, dict) and deeper else value
        )
    return result


def _assignment(text: str) -> dict[str, Any]:
    name, equals, typed = text.partition("=")
    keys = [key.strip() for key in name.split(".")]
    if not equals or len(keys) < 2 or not all(keys):
        flag = _key(name).replace("_", "-")
        hint = f" For this setting, use --{flag}." if _key(name) in Settings.model_fields else ""
        raise InputError(f"--set {redact(text)} is not of the form plugin.key=value.{hint}")
    try:
        value = tomllib.loads("value = " + STRING_OR_COMMENT.sub(_keep_backslashes, typed))["value"]
    except tomllib.TOMLDecodeError:
        value = typed.strip()
    for key in reversed([*map(_key, keys[:2]), *keys[2:]]):
        value = {key: value}
    return {"options": value}


def _merged(base: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for key, value in over.items():
        both = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = _merged(result[key], value) if both else value
    return result


def _as_typed(key: str, value: Any) -> Any:
    """Dates and numbers, where the setting is text as typed after a flag."""
    if key not in TEXTS:
        return value
    if isinstance(value, list | tuple):
        items = [_as_typed(key, item) for item in value]
        return "/".join(map(str, items)) if key == "dates" else items
    if isinstance(value, date):
        return value.isoformat()
    if type(value) is int:
        return f"EPSG:{value}" if key == "soundings_crs" else str(value)
    return value


def _absolute(values: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The values, with each relative path made absolute from `folder`."""

    def located(key: str, value: Any, in_plugin: bool) -> Any:
        if isinstance(value, dict):
            return {k: located(k, v, True) for k, v in value.items()}
        if isinstance(value, list):
            return [located(key, item, in_plugin) for item in value]
        if not isinstance(value, str) or not value or NOT_A_FILE.match(value):
            return value
        path = _from_folder(value, folder)
        named = PATH_KEY.search(key) if in_plugin else key in PATHS
        if key == "soundings" and re.fullmatch(r"[\w-]+", value) and not Path(path).exists():
            return value  # the name of a service
        if named and os.name != "nt" and re.match(r"[A-Za-z]:[\\/]|\\\\", value):
            raise InputError(f"{key} = {value} is a Windows path. Give its path on this system.")
        # Where a name is allowed too, only what is written as a path, and exists, is one.
        may_be = (in_plugin or key in NAMES_OR_PATHS) and re.search(r"[/\\.]\w|\w[/\\]", value)
        return path if named or (may_be and os.path.exists(path)) else value  # noqa: PTH110

    return {key: located(key, value, False) for key, value in values.items()}


def _from_folder(value: str, folder: Path) -> str:
    literal = folder / os.path.expanduser(value)  # noqa: PTH111 (Path's raises for ~nobody)
    if os.path.exists(literal):  # noqa: PTH110 (Path's raises for an over-long name)
        return str(literal)
    return str(literal if "\\" not in value else folder / value.replace("\\", "/"))


def _without_secrets(value: Any) -> Any:
    if isinstance(value, dict):
        return {k: _without_secrets(v) for k, v in value.items() if not SECRET_KEY.search(_key(k))}
    if isinstance(value, list):
        return [_without_secrets(item) for item in value]
    return redact(value) if isinstance(value, str) else value


def _without_none(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_none(item) for key, item in value.items() if item is not None}
    return value
