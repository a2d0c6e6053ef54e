"""Gathers a run's facts and fills in the page."""

import base64
import hashlib
import json
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from photic_core import Exporter, Job
from photic_io import Result

from . import _words
from ._dates import imagery, strip
from ._earlier import complete_summary
from ._map import map_data
from ._tracks import tracks
from ._validation import validation

if TYPE_CHECKING:
    import jinja2

HERE = Path(__file__).parent
SCRIPTS = "layers.js", "charts.js", "profile.js", "map.js", "main.js"


class Report(Exporter):
    """One offline page with the map, its accuracy and how it was made."""

    name = "report"
    default = True

    def write(self, result: Result, job: Job) -> None:
        summary, checked, scenes = complete_summary(result), validation(result), imagery(job)
        fit, flags = summary.get("fit") or {}, _words.flag_rows(summary)
        data = {
            "map": map_data(result, job, scenes),
            "flags": flags,
            "bottomTypes": summary["layers"].get("bottom", {}).get("bands", []),
            "spectra": _without_nan(fit.get("spectra", [])),
            "validation": checked,
            "tracks": tracks(job),
        }
        leaflet = _asset("leaflet/leaflet.js").partition("//# sourceMappingURL")[0]
        script = leaflet + "".join(_asset(f"page/{name}") for name in SCRIPTS)
        notes = [note for scene in summary["scenes"] for note in scene["notes"]]
        page = _template().generate(
            run=summary,
            verdicts=result.verdicts,
            place=_words.place(*result.grid.centre),
            simulated=any(note.startswith("Simulated") for note in notes),
            pixel_area=result.grid.pixel_metres**2,
            thinning=result.grid.width / data["map"]["width"],
            dates=strip(result, job, scenes),
            flags=flags,
            fit=fit,
            water_columns=_water_columns(fit.get("water", []), job),
            levels=_words.LEVELS,
            validation=checked,
            tracks=data["tracks"],
            data=_inert_json(data),
            style=_asset("leaflet/leaflet.css") + _asset("page/report.css"),
            licence=_asset("leaflet/LICENSE"),
            script=script,
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        )
        # A file name need not be valid Unicode.
        with (result.path / "report.html").open("w", encoding="utf-8", errors="replace") as file:
            file.writelines(page)


@cache
def _template() -> "jinja2.Template":
    import jinja2

    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    for words in (_words.number, _words.percent, _words.plain, _words.area, _words.when):
        environment.filters[words.__name__] = words
    return environment.from_string(_asset("page/report.html"))


def _asset(name: str) -> str:
    return (HERE / name).read_text("utf-8")


def _without_nan(values: Any) -> Any:
    return json.loads(json.dumps(values), parse_constant=lambda _: None)


def _inert_json(data: Any) -> str:
    """JSON that cannot end the element that holds it."""
    return json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")


def _water_columns(rows: list[dict[str, Any]], job: Job) -> list[dict[str, str]]:
    units = {parameter.name: parameter.units for parameter in job.iop.parameters}
    names = dict.fromkeys(name for row in rows for name in row if name != "scene")
    return [
        {"name": name, "units": units.get(name, ""), "meaning": _words.PARAMETERS.get(name, "")}
        for name in names
    ]
