"""SlideRule's results, however they were saved, go through ATL24's filters."""

import numpy as np
import pyogrio
import pytest
import shapely
from affine import Affine

from photic_core import Grid, InputError
from soundings_support import SURFACE_H, altered, loaded, parquet, photons, split_geometry, together

GRID = Grid("EPSG:32755", Affine(10, 0, 330_000, 0, -10, 8_382_000), 100, 100)
SLOPE = np.linspace(0.2, 12, 100)[:, None] * np.ones(100)
GOOD = photons(GRID, SLOPE, [20, 50, 80])
MIXED = together(
    GOOD,
    altered(GOOD, slice(None), class_ph=41, ortho_h=SURFACE_H - 0.1),
    altered(GOOD, slice(0, 30), confidence=0.3),
    altered(GOOD, slice(0, 20), ortho_h=SURFACE_H + 0.2),
    altered(GOOD, slice(150, 400, 25), ortho_h=SURFACE_H - 1),  # noise in the water
)


def as_text(path, fields):
    rows = [list(fields), *zip(*fields.values(), strict=True)]
    path.write_text("\n".join(",".join(map(str, row)) for row in rows))


def save(path, fields):
    rest, points = split_geometry(fields)
    if path.suffix == ".parquet":
        path.write_bytes(parquet(fields, geo=path.stem == "geo"))
    elif path.suffix == ".csv":
        as_text(
            path, rest | {"geometry": shapely.to_wkt(points, 9)} if path.stem == "wkt" else fields
        )
    else:
        layout = {"crs": "EPSG:7912" if path.suffix == ".gpkg" else "EPSG:4326"}
        columns = shapely.to_wkb(points), list(rest.values()), list(rest)
        pyogrio.raw.write(path, *columns, geometry_type="Point", **layout)
    return path


@pytest.mark.parametrize(
    "name", ["a.parquet", "geo.parquet", "a.gpkg", "a.shp", "a.csv", "wkt.csv"]
)
def test_only_good_seabed_photons_are_kept(name, tmp_path):
    found, context = loaded(save(tmp_path / name, MIXED), GRID)
    np.testing.assert_allclose(found.depth, -GOOD["ortho_h"], atol=1e-5)
    np.testing.assert_allclose(found.lat, GOOD["lat_ph"], rtol=0, atol=1e-7)
    assert found.depth.min() == pytest.approx(-1) and "geoid" in found.datum  # wet all the same
    assert set(found.group) == {f"rgt {track} cycle 1 pair 1" for track in (20, 50, 80)}
    assert (
        "dropped 1,200 not classed as seabed, 30 with confidence under 0.6, 20 above the sea's "
        "surface, 10 unlike their neighbours." in context.inferences[0]
    )


@pytest.mark.parametrize(
    "retitle",
    [
        lambda name: name.replace("_", " ").title(),
        lambda name: name.upper().replace("_H", "_H (m)"),
        lambda name: {"class_ph": "Class", "ortho_h": "Ortho height"}.get(name, name),
    ],
)
def test_retitled_headings_keep_their_meaning(retitle, tmp_path):
    fields = {retitle(name): values for name, values in MIXED.items()}
    as_text(tmp_path / "a.csv", fields)
    found, _ = loaded(tmp_path / "a.csv", GRID)
    np.testing.assert_allclose(found.depth, -GOOD["ortho_h"], atol=1e-5)


def test_a_users_own_depth_column_is_still_filtered_by_class(tmp_path):
    path = save(tmp_path / "a.csv", MIXED | {"depth": MIXED["surface_h"] - MIXED["ortho_h"]})
    found, _ = loaded(path, GRID, depth_column="depth")
    np.testing.assert_allclose(found.depth, SURFACE_H - GOOD["ortho_h"], atol=1e-5)
    assert len(set(found.group)) == 3


def test_a_wall_a_steep_slope_and_thinned_photons_are_not_strays(tmp_path):
    wall = photons(GRID, np.where(SLOPE < 6, 2.0, 15.0), [20], per_pixel=14)
    steep = photons(GRID, 1 + 9 * np.abs(SLOPE % 2 - 1), [20], per_pixel=2)
    for fields in (wall, steep, altered(GOOD, slice(None, None, 20))):
        assert len(loaded(save(tmp_path / "a.csv", fields), GRID)[0]) == len(fields["gt"])


def test_folds_keep_each_track_whole(tmp_path):
    found = loaded(save(tmp_path / "a.parquet", GOOD), GRID)[0].per_pixel(GRID)
    assert len(found) == 300 and len(set(found.folds())) == 3
    assert len(set(zip(found.group, found.folds(), strict=True))) == 3
    alone = found.take(found.group == found.group[0])
    assert len(set(alone.folds())) == 5  # one track can only be cut into stretches


def test_a_damaged_parquet_file_is_named(tmp_path):
    whole = parquet(GOOD)
    for content in (b"", whole[:-99], whole[:99] + bytes(999) + whole[1098:]):
        (tmp_path / "a.parquet").write_bytes(content)
        with pytest.raises(InputError, match=r"Cannot read .*a\.parquet as Parquet"):
            loaded(tmp_path / "a.parquet", GRID)
