"""The checks that need no survey: open sea stays blank, and one seabed has one depth."""

import itertools
from collections.abc import Iterator

import numpy as np
from rasterio.windows import Window

from photic import Flag

from .figures import Row, is_hit, mean, median, within
from .layout import OPEN_WATER, SLOPE, Image, Site, is_geotiff
from .maps import Mapper
from .rasters import Raster
from .surveys import count_false_shoals, is_surveyed_image, stackings

USEFUL_SHARE = 0.3  # A map is useful if it covers this much of the slope.
TRIMMED, LEAST_PIXELS = 3, 1000
BOXES = 6


def ocean(site: Site, mapper: Mapper) -> Iterator[Row]:
    """The area given a depth in open water, and elsewhere."""
    if site.image is None or site.zones is None:
        return
    answered = np.isfinite(mapper.map(site, site.images).on(site.zones))
    open_water, pixel = site.zones.read() == OPEN_WATER, site.zones.pixel_km2()
    found = {
        "km2_in_open_water": answered[open_water].sum() * pixel,
        "km2_elsewhere": answered[~open_water].sum() * pixel,
    }
    yield Row(site.name, site.facts.held_out, found)


def year(site: Site, mapper: Mapper) -> Iterator[Row]:
    """Single dates and stacks on the slope, against the map from the clear dates.

    That map leaves out held-out dates, so that the other rows are the same without them.
    """
    clear = [date for date in next(site.parts(), []) if date.clear]
    if not clear or (zones := site.zones) is None:
        return
    slope = zones.read() == SLOPE
    reference = mapper.map(site, clear).on(zones)[slope]
    alone = [
        (f"{site.name}, each date", dates[0].held_out, [[date] for date in dates])
        for dates in site.parts()
    ]
    for label, held_out, groups in [*alone, *stackings(site)]:
        maps = [mapper.map(site, group) for group in groups]
        depths = np.array([each.on(zones)[slope] for each in maps])
        sigmas = np.array([each.on(zones, "depth_sigma")[slope] for each in maps])
        useful = np.isfinite(depths + reference).mean(axis=1) > USEFUL_SHARE
        depths, sigmas = depths[useful], sigmas[useful]
        ratios = np.array([median(depth / reference) for depth in depths])
        factors = np.maximum(ratios, 1 / ratios)
        found = {
            "maps": len(maps),
            "useful": useful.sum(),
            "within_25_percent": (factors < 1.25).sum(),
            "off_by_half": (factors > 1.5).sum(),
            "least_ratio": min(ratios, default=np.nan),
            "most_ratio": max(ratios, default=np.nan),
            "within_2_sigma": within(reference, depths, 2 * sigmas),
            "sigma_over_depth": median(sigmas / reference),
            "false_shoals": count_false_shoals(site, maps),
        }
        yield Row(label, held_out, found)


def repeats(site: Site, mapper: Mapper) -> Iterator[Row]:
    """Every pair of single dates, where a site has no survey."""
    if not site.dated or site.survey is not None:
        return
    for dates in site.parts():
        maps = [made for date in dates if (made := mapper.map(site, [date])).folder]
        if len(maps) < 2:
            continue
        grid = maps[0].raster("depth")
        layers = [(each.on(grid), each.on(grid, "depth_sigma")) for each in maps]
        agreeing, covered = [], []
        for (one, one_sigma), (other, other_sigma) in itertools.combinations(layers, 2):
            both = np.isfinite(one + other)
            gap, middle = (one - other)[both], (one + other)[both] / 2
            agreeing.append(is_hit(middle, middle + gap))
            covered.append(np.abs(gap) <= 2 * np.hypot(one_sigma, other_sigma)[both])
        found = {
            "pairs_agree": mean(np.concatenate(agreeing)),
            "within_2_sigma": mean(np.concatenate(covered)),
        }
        yield Row(site.name, dates[0].held_out, found)


def steady(site: Site, mapper: Mapper) -> Iterator[Row]:
    """Each surveyed image again with one count of noise, and again with three pixels trimmed."""
    if site.survey is None or site.facts.murky:
        return
    for images in site.parts():
        outcomes = [_steadiness(site, each, mapper) for each in images if is_geotiff(each.path)]
        if outcomes:
            counts = {key: sum(each[key] for each in outcomes) for key in outcomes[0]}
            yield Row(site.name, images[0].held_out, {"maps": len(outcomes)} | counts)


def _steadiness(site: Site, image: Image, mapper: Mapper) -> dict[str, bool]:
    """A map has moved if its median depth changes by 5%, or its area by 15%."""
    grid = Raster(image.path)
    height, width = grid.shape
    noisy = mapper.copy(image, Window(0, 0, width, height), noisy=True)
    trimmed = mapper.copy(image, Window(TRIMMED, TRIMMED, width - TRIMMED, height - TRIMMED))
    maps = [mapper.map(site, [each]) for each in (image, noisy, trimmed)]
    first, *others = depths = [each.on(grid)[TRIMMED:, TRIMMED:] for each in maps]
    areas = [np.isfinite(depth).sum() for depth in depths]
    ratios = [median(depth[first != 0] / first[first != 0]) for depth in others]
    shifted = any(ratio > 1.05 or ratio < 1 / 1.05 for ratio in ratios)
    mapped, verdicts = max(areas) >= LEAST_PIXELS, {each.verdict for each in maps}
    return {
        "mapped": mapped,
        "moved": mapped and (shifted or min(areas) < 0.85 * max(areas)),
        "verdict_changed": len(verdicts) > 1,
        "good_and_unusable": verdicts >= {"good", "unusable"},
    }


def crops(site: Site, mapper: Mapper) -> Iterator[Row]:
    """The share of a map that --bbox gives again within 0.2 m + 5%, over six boxes."""
    if not is_surveyed_image(site):
        return
    if (grid := mapper.map(site, site.images).raster("depth")) is None:
        return
    whole, shares = grid.read(), []
    reach = np.array(grid.shape) // 8
    for centre in np.random.default_rng(0).permutation(np.argwhere(np.isfinite(whole)))[:BOXES]:
        top, left = np.maximum(centre - reach, 0).tolist()
        bottom, right = np.minimum(centre + reach, grid.shape).tolist()
        window = Window.from_slices((top, bottom), (left, right))
        again = mapper.map(site, site.images, bbox=grid.box(window)).on(grid)[window.toslices()]
        first = whole[window.toslices()]
        shares.append(mean((np.abs(again - first) <= 0.2 + 0.05 * first)[np.isfinite(first)]))
    yield Row(site.name, site.facts.held_out, {"given_again": mean(shares)})


def banks(site: Site, mapper: Mapper) -> Iterator[Row]:
    """A window with no deep water, as a file of its own, against the whole image's map."""
    if site.image is None or site.facts.bank is None:
        return
    row, col, height, width = site.facts.bank
    bank = mapper.copy(site.image, Window(col, row, width, height))
    grid, made = Raster(bank.path), mapper.map(site, [bank])
    whole = mapper.map(site, site.images).on(grid)
    compared = np.isfinite(whole) & (whole != 0)
    depth, sigma = made.on(grid)[compared], made.on(grid, "depth_sigma")[compared]
    found = {
        "answered": mean(np.isfinite(depth)),
        "called_deep": mean(made.flagged(grid, Flag.DEEP)[compared]),
        "ratio": median(depth / whole[compared]),
        "within_2_sigma": within(whole[compared], depth, 2 * sigma),
        "called_good": int(made.verdict == "good"),
    }
    yield Row(site.name, site.facts.held_out, found)


def reasons(site: Site, mapper: Mapper) -> Iterator[Row]:
    """How much is flagged land, cloud or deep where there is none."""
    if not site.facts.absent:
        return
    images = next(site.parts())
    made = mapper.map(site, images)
    if (grid := made.raster("flags")) is None:
        return
    for name in site.facts.absent:
        flagged = made.flagged(grid, Flag[name.upper()])
        if name == "land" and site.zones is not None:
            flagged = flagged[site.zones.on(grid) == OPEN_WATER]
        found = {"flagged": mean(flagged), "km2_flagged": flagged.sum() * grid.pixel_km2()}
        yield Row(f"{site.name}, as {name}", images[0].held_out, found)
