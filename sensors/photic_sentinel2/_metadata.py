"""What a SAFE product's two metadata files say."""

from dataclasses import dataclass
from datetime import UTC, datetime
from math import isfinite
from statistics import fmean
from xml.etree.ElementTree import Element

from photic_core import InputError, fold_name

from ._safe import PRODUCT_XML, REMEDY, Safe
from ._sensors import DESCRIPTIONS, FAMILY

# In the order of `band_id`, which counts from zero.
BANDS = ("B01", "B02", "B03", "B04", "B05", "B06", "B07", "B08", "B8A", "B09", "B10", "B11", "B12")
FIRST_OFFSET_BASELINE = 4.0
USER_BASELINE = 99.0  # Sen2Cor writes 99.99 when a user runs it
USUAL_OFFSET = -1000.0


@dataclass(frozen=True)
class Metadata:
    """Reflectance is (stored + `offsets[band]`) / `quantification`.

    `other_offsets` are those that the pixels may carry instead. The angles are None without the
    tile's own metadata.
    """

    product: str
    sensor: str
    surface: bool
    baseline: str
    quantification: float
    offsets: dict[str, float]
    other_offsets: tuple[float, ...]
    time: datetime
    sun_zenith: float | None
    view_zenith: float

    @classmethod
    def read(cls, safe: Safe) -> "Metadata":
        found = safe.find(PRODUCT_XML)[0]
        tiles = safe.find(r"GRANULE/[^/]+/MTD_TL\.xml")
        if len(tiles) > 1:
            raise InputError(f"{safe.source} mixes several tiles. Unpack each product on its own.")
        tile = safe.xml(tiles[0][0]) if tiles else None
        try:
            return cls._from_xml(safe.xml(found[0]), tile, surface=found[1] == "2A")
        except ValueError as error:
            raise InputError(f"The metadata of {safe.source} is bad: {error}. {REMEDY}") from error

    @classmethod
    def _from_xml(cls, product: Element, tile: Element | None, surface: bool) -> "Metadata":
        baseline = _text(product, "PROCESSING_BASELINE")
        offsets, other_offsets = _offsets(product, float(baseline), surface)
        # Level 2A products from before 2018 prefix some of their tags.
        tags = ("BOA_QUANTIFICATION_VALUE", "L2A_BOA_QUANTIFICATION_VALUE")
        quantification = _number(product, *(tags if surface else ("QUANTIFICATION_VALUE",)))
        if quantification <= 0:
            raise ValueError(f"its quantification value is {quantification:g}")
        sensor = fold_name(_text(product, "SPACECRAFT_NAME"))
        # The product's own time is when the whole datatake began, minutes before this tile.
        time = _text(product, "PRODUCT_START_TIME") if tile is None else _text(tile, "SENSING_TIME")
        return cls(
            product=_text(product, "PRODUCT_URI", "PRODUCT_URI_2A").removesuffix(".SAFE"),
            sensor=sensor if sensor in DESCRIPTIONS else FAMILY,
            surface=surface,
            baseline=baseline,
            quantification=quantification,
            offsets=offsets,
            other_offsets=other_offsets,
            time=datetime.fromisoformat(time).replace(tzinfo=UTC),
            sun_zenith=None if tile is None else _number(tile, "Mean_Sun_Angle/ZENITH_ANGLE"),
            view_zenith=0.0 if tile is None else _view_zenith(tile),
        )


def _offsets(
    product: Element, baseline: float, surface: bool
) -> tuple[dict[str, float], tuple[float, ...]]:
    """The stated offsets, or else the baseline's. Never the date's: old scenes are reprocessed."""
    elements = product.iter("BOA_ADD_OFFSET" if surface else "RADIO_ADD_OFFSET")
    stated = {int(item.get("band_id", "")): float(item.text or "") for item in elements}
    usual = USUAL_OFFSET if FIRST_OFFSET_BASELINE <= baseline < USER_BASELINE else 0.0
    offsets = {band: stated.get(band_id, usual) for band_id, band in enumerate(BANDS)}
    if any(offsets.values()):
        return offsets, (0.0,)  # some tools take the offset out and leave the metadata alone
    return offsets, (USUAL_OFFSET,) if baseline >= USER_BASELINE and not stated else ()


def _view_zenith(tile: Element) -> float:
    elements = tile.iterfind(".//Mean_Viewing_Incidence_Angle/ZENITH_ANGLE")
    angles = [float(element.text or "nan") for element in elements]
    return fmean([angle for angle in angles if isfinite(angle)] or [0.0])


def _text(root: Element, *tags: str) -> str:
    for tag in tags:
        if text := root.findtext(f".//{tag}", "").strip():
            return text
    raise ValueError(f"it has no {tags[0]}")


def _number(root: Element, *tags: str) -> float:
    if not isfinite(value := float(_text(root, *tags))):
        raise ValueError(f"its {tags[0]} is {value}")
    return value
