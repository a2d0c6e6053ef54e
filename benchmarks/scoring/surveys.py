"""The checks that compare maps with measured depths."""

from collections.abc import Iterator, Sequence

import numpy as np

from . import peers
from .figures import Row, is_hit, mean, median, score, within
from .layout import OPEN_WATER, Image, Site, Survey, in_stacks, is_geotiff
from .maps import Map, Mapper
from .rasters import Raster

SOUNDING_COUNTS, SPLITS = (10, 30, 100), 9
MAPPED_SHARE = 0.05  # A date is mapped if it answers this much of the survey.
SHOAL_DEPTH, SHOAL_SHARE = 5.0, 0.01  # False shoals are this shallow on this much open water.


def is_surveyed_image(site: Site) -> bool:
    """Whether a site is one image, with a survey of a seabed that can be seen."""
    return site.image is not None and site.survey is not None and not site.facts.murky


def sites(site: Site, mapper: Mapper) -> Iterator[Row]:
    """One image, with no soundings."""
    if is_surveyed_image(site):
        (depth,), (sigma,) = _sampled([mapper.map(site, site.images)], site.survey)
        yield Row(site.name, site.facts.held_out, score(site.survey.depth, depth, sigma))


def soundings(site: Site, mapper: Mapper) -> Iterator[Row]:
    """Photic and its peers, given the same soundings and scored on other blocks of the survey."""
    if not is_surveyed_image(site):
        return
    survey = site.survey
    others = peers.Peers(site, survey) if is_geotiff(site.image.path) else None
    for count in SOUNDING_COUNTS:
        trials = []
        for seed in range(SPLITS):
            fitted, scored = peers.split(survey, count, seed)
            if not len(fitted) or not len(scored):
                continue
            path = mapper.new_path(".csv")
            points = np.column_stack(survey.take(fitted))
            np.savetxt(path, points, "%.8f", ",", header="lon,lat,depth", comments="")
            made = mapper.map(site, site.images, soundings=path)
            (depth,), (sigma,) = _sampled([made], survey.take(scored))
            found = score(survey.depth[scored], depth, sigma)
            if not found["answered"]:
                found["rmse"] = np.inf  # A refusal counts as the worst score in the median.
            for name, depths in others.depths(fitted).items() if others else ():
                theirs = score(survey.depth[scored], depths[scored])
                found |= {f"{name}_hits": theirs["hits"], f"{name}_rmse": theirs["rmse"]}
            trials.append(found)
        if trials:
            medians = {key: median([trial[key] for trial in trials]) for key in trials[0]}
            yield Row(site.name, site.facts.held_out, {"soundings": count} | medians)


def dark(site: Site, mapper: Mapper) -> Iterator[Row]:
    """Mapped over measured depth on the darkest fifth of the seabed, over that on the brightest."""
    if not is_surveyed_image(site) or not is_geotiff(site.image.path):
        return
    survey = site.survey
    green = peers.reflectance(site, peers.GREEN)[
        Raster(site.image.path).pixels(survey.lon, survey.lat)
    ]
    used = np.flatnonzero((survey.depth > 3) & (survey.depth < 15) & np.isfinite(green))
    if len(used) < 20:
        return
    # Brightness is ranked among points of like depth, after removing its trend with depth.
    by_depth, rank = used[np.argsort(survey.depth[used])], np.full(len(green), np.nan)
    for group in np.array_split(by_depth, np.clip(len(used) // 40, 2, 12)):
        design = np.column_stack([survey.depth[group], np.ones(len(group))])
        residual = green[group] - design @ np.linalg.lstsq(design, green[group])[0]
        rank[group[np.argsort(residual)]] = np.arange(len(group)) / len(group)
    depth = mapper.map(site, site.images).at(survey)
    darkest, brightest = (
        median(depth[fifth] / survey.depth[fifth]) for fifth in (rank < 0.2, rank > 0.8)
    )
    yield Row(site.name, site.facts.held_out, {"dark_over_bright": darkest / brightest})


def singles(site: Site, mapper: Mapper) -> Iterator[Row]:
    """Each date alone. It is confidently wrong if under half of its depths are within 2σ."""
    if not site.dated or site.survey is None:
        return
    measured = site.survey.depth
    for dates in site.parts():
        maps = [mapper.map(site, [date]) for date in dates]
        depths, sigmas = _sampled(maps, site.survey)
        mapped = np.isfinite(depths).mean(axis=1) >= MAPPED_SHARE
        covered = [within(measured, d, 2 * s) for d, s in zip(depths, sigmas, strict=True)]
        wrong = mapped & (np.array(covered) < 0.5)
        good = np.array([each.verdict == "good" for each in maps])
        found = {
            "maps": len(maps),
            "mapped": mapped.sum(),
            "called_good": good.sum(),
            "confidently_wrong": wrong.sum(),
            "wrong_and_good": (wrong & good).sum(),
            "false_shoals": count_false_shoals(site, maps),
            "hits_of_ten_best": mean(np.sort(is_hit(measured, depths).mean(axis=1))[-10:]),
        }
        yield Row(site.name, dates[0].held_out, found | score(measured, depths, sigmas))


def stacks(site: Site, mapper: Mapper) -> Iterator[Row]:
    """Disjoint stacks of ten or more dates taken as they come, and all dates together."""
    if not site.dated or site.survey is None:
        return
    for label, held_out, groups in stackings(site):
        maps = [mapper.map(site, group) for group in groups]
        found = score(site.survey.depth, *_sampled(maps, site.survey))
        yield Row(label, held_out, {"maps": len(maps)} | found)


def murky(site: Site, mapper: Mapper) -> Iterator[Row]:
    """Water whose bed cannot be seen should stay blank, or have a σ that covers the truth."""
    if site.facts.murky and site.survey is not None:
        (depth,), (sigma,) = _sampled([mapper.map(site, site.images)], site.survey)
        wrong = np.abs(depth - site.survey.depth) > 2 * sigma
        found = {"answered": mean(np.isfinite(depth)), "beyond_2_sigma": mean(wrong)}
        yield Row(site.name, any(image.held_out for image in site.images), found)


def stackings(site: Site) -> Iterator[tuple[str, bool, list[list[Image]]]]:
    """The ways to stack a site's dates: a label, whether any is held out, and the stacks."""
    parts = list(site.parts())
    for dates in parts:
        if len(groups := in_stacks(dates)) > 1:
            yield f"{site.name}, in stacks of ten", dates[0].held_out, groups
    if len(parts[0]) > 1:
        yield f"{site.name}, {len(parts[0])} dates", parts[0][0].held_out, [parts[0]]
    if len(parts) > 1:
        yield f"{site.name}, all {len(site.images)} dates", True, [list(site.images)]


def count_false_shoals(site: Site, maps: Sequence[Map]) -> float:
    """How many maps show a shoal in open water; NaN if the site does not say where that is."""
    if site.zones is None:
        return np.nan
    open_water = site.zones.read() == OPEN_WATER
    return sum(mean(each.on(site.zones)[open_water] < SHOAL_DEPTH) > SHOAL_SHARE for each in maps)


def _sampled(maps: Sequence[Map], survey: Survey) -> tuple[np.ndarray, np.ndarray]:
    """Depth and σ, each as (maps, points)."""
    depth = np.array([each.at(survey) for each in maps])
    return depth, np.array([each.at(survey, "depth_sigma") for each in maps])
