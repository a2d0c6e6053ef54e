"""What a survey's vertical CRS says of its heights."""

from typing import NamedTuple

from rasterio.crs import CRS


class Vertical(NamedTuple):
    """None stands for what is not said. `quantity` is what a table would call the column."""

    unit: str | None = None
    quantity: str | None = None
    datum: str | None = None

    @classmethod
    def of(cls, crs: CRS | None) -> "Vertical":
        """From a vertical CRS, or from the vertical part of a compound one."""
        whole = crs.to_dict(projjson=True) if crs else {}
        part = whole.get("components", [whole])[-1]
        part = part.get("source_crs", part)  # a CRS that is bound to a geoid's grid
        if part.get("type") != "VerticalCRS":
            return cls()
        [axis] = part["coordinate_system"]["axis"]
        unit = axis["unit"]["name"] if isinstance(axis["unit"], dict) else axis["unit"]
        datum = (part.get("datum") or part.get("datum_ensemble") or {}).get("name")
        quantity = "depth" if axis["direction"] == "down" else None
        return cls(unit, quantity, None if datum == "unknown" else datum)

    def over(self, other: "Vertical") -> "Vertical":
        return Vertical(*(own or theirs for own, theirs in zip(self, other, strict=True)))
