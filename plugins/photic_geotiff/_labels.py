"""What a band's description, or the name of its file, says that it holds."""

import re
from typing import Literal, NamedTuple

Level = Literal["toa", "surface", "rrs"]


def _word(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z0-9])(?:{pattern})(?![a-z0-9])", re.IGNORECASE)


# In a description, "Band 2" is as often a place in the stack as a band of the sensor.
DESCRIBED_BAND, NUMBERED_BAND = _word(r"b\d{1,2}a?"), _word(r"(?:b|band[ _-]?)\d{1,2}a?")
WAVELENGTH = re.compile(
    r"(?:(?<=rho[stw]_)|(?<=rrs_)|(?<=\brw)|(?<=\brtoa))\d{3,4}\b|\b\d{3,4}(?:\.\d+)? ?nm", re.I
)
COLOUR = _word(
    r"coastal(?:[ _-]?blue)?|blue|green(?:[ _-]ii?|[12])?|yellow|red(?:[ _-]?edge[1-3]?)?"
    r"|nir(?:0[89]|[12])?|near[ _-]?infra-?red|swir[ _-]?(?:1|2|16|22)"
)
ROLES = {
    "scl": _word("scl|(?:quality_)?scene_classification"),
    "qa_pixel": _word("qa_pixel"),
    "qa60": _word("qa60"),
    "valid": _word("data_?mask|^alpha$"),
    "sun": _word("(?:sun|solar)_zenith|sunZenithAngles|^sza$"),
    "view": _word("view_?zenith_?mean"),
    # Layers that SNAP and ESA name after the band that they describe.
    "other": re.compile("zenith|azimuth|footprint|thermal|^B_[a-z]+_|^MSK_"),
}
QUANTITIES: dict[Level, re.Pattern[str]] = {  # best first
    "surface": _word(r"sr|boa|rho_?[sw]|rw\d{3,4}"),
    "rrs": _word("rrs"),
    "toa": _word(r"r?toa|rhot|rtoa\d{3,4}"),
}
RESOLUTION = _word("[126]0m")
PLACE_IN_STACK = re.compile(r"(?i:band|layer)[ _-]?0*(\d+)|b(\d+)")


class Label(NamedTuple):
    """`role` is "band" or one of `ROLES`. `rest` is the text that all of a scene's bands share."""

    name: str
    role: str
    level: Level | None
    rest: str


def label_of(text: str, *, is_file: bool = False) -> Label:
    """A text with no known name in it is its own name, or for a file, its last word is."""
    level = next((level for level, word in QUANTITIES.items() if word.search(text)), None)
    names = [NUMBERED_BAND if is_file else DESCRIBED_BAND, WAVELENGTH, *[COLOUR] * is_file]
    for role, pattern in (*ROLES.items(), *(("band", each) for each in names)):
        if matches := list(pattern.finditer(text)):
            match = matches[-1 if is_file else 0]
            rest = text[: match.start()] + text[match.end() :]
            for word in (*QUANTITIES.values(), RESOLUTION):
                rest = word.sub("", rest)
            name = match[0] + " nm" * match[0].isdigit() if role == "band" else text
            return Label(name, role, level, "_".join(re.findall(r"[^\W_]+", rest)))
    return Label(re.split(r"[\s_.-]", text)[-1] if is_file else text, "band", None, "")


def names_a_band(stem: str) -> bool:
    return any(pattern.search(stem) for pattern in (NUMBERED_BAND, WAVELENGTH, COLOUR))


def only_count(descriptions: tuple[str, ...]) -> bool:
    """Whether they are blank or run "Band 1", "Band 2", or "b1", "b2", as programs make them up."""
    places = [int(m[1] or m[2]) for text in descriptions if (m := PLACE_IN_STACK.fullmatch(text))]
    return not any(descriptions) or places == list(range(1, len(descriptions) + 1))
