"""Files of sites, for the tests of batches."""

import csv
import json

import shapely

from photic_core import Window


def sites_file(folder, *features, field="name"):
    """A GeoJSON file of pairs of a name and a shapely geometry."""
    listed = [
        {
            "type": "Feature",
            "properties": {field: name},
            "geometry": shape and shape.__geo_interface__,
        }
        for name, shape in features
    ]
    path = folder / "sites.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": listed}))
    return path


def outline(grid, *window):
    return shapely.box(*grid.crop(Window(*window)).bbox)


def table(out):
    with (out / "sites.csv").open(encoding="utf-8-sig", newline="") as file:
        return {row["folder"]: row for row in csv.DictReader(file)}
