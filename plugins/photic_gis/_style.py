"""depth.qml, which QGIS applies when it opens the depth.tif beside it."""

from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np

from photic_core import Exporter, Job
from photic_io import Result

from ._legend import COLOURS, datum, scale_end, statement


class QgisStyle(Exporter):
    """A QGIS style for depth.tif."""

    name = "qgis"
    default = True

    def write(self, result: Result, job: Job) -> None:
        end = scale_end(result.read("depth", longest=512))
        root = Element("qgis", version="3.22", styleCategories="Symbology|Notes")
        SubElement(root, "userNotes", value=_as_html(statement(result)))
        renderer = SubElement(
            SubElement(root, "pipe"),
            "rasterrenderer",
            type="singlebandpseudocolor",
            band="1",
            opacity="1",
            alphaBand="-1",
            classificationMin="0",
            classificationMax=str(end),
        )
        shader = SubElement(
            SubElement(renderer, "rastershader"),
            "colorrampshader",
            colorRampType="INTERPOLATED",
            classificationMode="1",
            clip="0",
            minimumValue="0",
            maximumValue=str(end),
        )
        for depth, colour in zip(np.linspace(0, end, len(COLOURS)), COLOURS, strict=True):
            value = f"{depth:g}"
            SubElement(shader, "item", value=value, color=colour, alpha="255", label=f"{value} m")
        SubElement(
            shader,
            "rampLegendSettings",
            useContinuousLegend="1",
            orientation="2",  # upright
            direction="1",  # shallow at the top
            minimumLabel=f"0 m: {datum(result)}",
            maximumLabel=f"{end} m or deeper",
        )
        indent(root)
        ElementTree(root).write(result.path / "depth.qml", encoding="utf-8")


def _as_html(text: str) -> str:
    """QGIS shows a layer's notes as rich text."""
    return text.replace("&", "&amp;").replace("<", "&lt;")
