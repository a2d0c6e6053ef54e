"""Writes a layer of a GeoPackage, a block of features at a time."""

from collections.abc import Mapping

import numpy as np

from photic_io import Result

from ._legend import datum, statement


class Layer:
    """The one layer of NAME.gpkg. Each feature has `fields`, in order, and the vertical datum."""

    def __init__(
        self, result: Result, name: str, geometry: str, fields: Mapping[str, type], about: str
    ) -> None:
        self._result, self._name, self._geometry, self._fields = result, name, geometry, fields
        self._path = result.path / f"{name}.gpkg"
        self._path.unlink(missing_ok=True)
        self._write(
            np.empty(0, object),
            dict.fromkeys(fields, ()),
            # Older QGIS releases warn of any later version.
            dataset_options={"VERSION": "1.2"},
            layer_options={"DESCRIPTION": f"{about} {statement(result)}"},
        )

    def append(self, shapes: np.ndarray, **values: object) -> None:
        """Add shapely geometries. A field has one value for all, or one each."""
        if len(shapes):
            self._write(shapes, values, append=True)

    def _write(self, shapes: np.ndarray, values: Mapping[str, object], **options: object) -> None:
        import shapely
        from pyogrio import raw

        columns: dict[str, np.ndarray] = {
            name: np.asarray(values[name], kind) for name, kind in self._fields.items()
        }
        columns["vertical_datum"] = np.asarray(datum(self._result), object)
        # The first two have been the contours' fields since the first release.
        names = sorted(columns, key=lambda name: name not in ("depth_m", "vertical_datum"))
        raw.write(
            str(self._path),
            shapely.to_wkb(shapes),
            [np.broadcast_to(columns[name], len(shapes)).copy() for name in names],
            names,
            layer=self._name,
            driver="GPKG",
            geometry_type=self._geometry,
            crs=self._result.grid.crs,
            **options,
        )
