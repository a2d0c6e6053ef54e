import json
import re
import zipfile

import h5py
import numpy as np
import pyogrio
import pytest
import rasterio
import shapely
from affine import Affine
from hypothesis import given
from hypothesis import strategies as st

from files_support import damaged, habits, seeded
from photic_core import Context, Grid, InputError, Settings
from photic_io._soundings import load_soundings

GRID = Grid("EPSG:32755", Affine(10, 0, 330_000, 0, -10, 8_382_000), 500, 500)
ROWS, COLS = np.random.default_rng(0).uniform(10, 490, (2, 12))
X, Y = GRID.xy(ROWS, COLS)
LON, LAT = GRID.lon_lat(ROWS, COLS)
DEPTH = np.linspace(1.25, 17.75, 12)


@pytest.fixture(scope="module")
def load(registry):
    def call(path, grid=GRID, **settings):
        context = Context(Settings(**settings), registry)
        return load_soundings(path, grid, context), " ".join(context.inferences)

    return call


def csv(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


def assert_clean(found):
    np.testing.assert_allclose([found.lon, found.lat], [LON, LAT], rtol=0, atol=2e-6)
    np.testing.assert_allclose(found.depth, DEPTH, atol=1e-5)


POSITIONS = [("lon", "lat", LON, LAT), ("x", "y", LON, LAT), ("easting", "northing", X, Y)]
DEPTHS = [("depth", 1), ("depth", -1), ("elevation", -1), ("z", -1), ("depth_ft", 1 / 0.3048)]


@seeded(120)
@given(
    habits,
    st.sampled_from(POSITIONS),
    st.sampled_from(DEPTHS),
    st.permutations(range(4)),
    st.booleans(),
)
def test_every_variant_gives_the_clean_result(load, save, habit, where, depth, order, header):
    names = [*where[:2], depth[0], "id"]
    columns = [*where[2:], DEPTH * depth[1], np.arange(12)]
    rows = zip(*(columns[i].tolist() for i in order), strict=True)
    path = save(habit.saved([names[i] for i in order] * header, rows))
    flags = {"depth_units": "ft"} if "ft" in depth[0] and not header else {}
    found, said = load(path, **flags)
    assert_clean(found)
    assert f"positive {'up' if depth[1] < 0 else 'down'}" in said
    assert "1.25 to 17.75 m" in said


@seeded(150)
@given(damaged(csv("lon,lat,depth", LON[:4].round(4), LAT[:4].round(4), DEPTH[:4])))
def test_damaged_files_are_read_or_refused(load, save, text):
    try:
        found, _ = load(save(text))
    except InputError as error:
        assert "file.csv" in str(error)
    else:
        assert np.isfinite([found.lon, found.lat, found.depth]).all()


def dms(values, letter):
    parts = ((int(v), int(v * 60 % 60), v * 3600 % 60) for v in np.abs(values))
    return [f"{d}°{m:02}'{s:06.3f}\"{letter}" for d, m, s in parts]


@pytest.mark.parametrize(
    ("text", "flags", "statement"),
    [
        (csv("Lon,Lat,Depth", dms(LON, "E"), dms(LAT, "S"), DEPTH), {}, "longitude from 'Lon'"),
        (csv("", dms(LAT, "S"), dms(LON, "E"), DEPTH), {}, "longitude from column 2"),
        (csv("lat,ns,lon,ew,z", -LAT, "S" * 12, LON, "E" * 12, DEPTH), {}, "latitude from 'lat'"),
        (csv("Lat (°S),Long (°E),Depth (m LAT)", -LAT, LON, DEPTH), {}, "in m,"),
        (csv("X,Y,Z", Y, X, DEPTH), {}, "easting from 'Y' .* only order .*EPSG:32755 .assumed"),
        (csv("E,N,Z", X, Y - 1e7, DEPTH), {"soundings_crs": "32655"}, "in EPSG:32655;"),
        (csv("x,y,lon,lat,depth,depth_sigma", X, Y, LON, LAT, DEPTH, DEPTH / 9), {}, "'lon'"),
        (csv("lon,lat,depth,elevation", LON, LAT, DEPTH, -DEPTH), {}, "depth from 'depth'"),
        (csv("Depths in fathoms\nlon,lat,z", LON, LAT, DEPTH / 1.8288), {}, "in fathom"),
        (csv("lon,lat,z,Unit", LON, LAT, DEPTH / 0.3048, ["feet"] * 12), {}, "in ft"),
        (csv("WKT,depth", shapely.to_wkt(shapely.points(X, Y)), DEPTH), {}, "'geometry_x'"),
        (csv("", range(100, 124, 2), Y, X, -DEPTH, ["BED"] * 12), {}, "depth from column 4"),
        (csv("lon,lat,z,tide_height", LON, LAT, DEPTH, DEPTH / 9), {}, "depth from 'z'"),
        (csv("Länge,Breite,Tiefe [cm]", LON, LAT, DEPTH * 100), {}, "in cm"),
        (csv("a,b,c,d", DEPTH, LAT, LON, X), {"depth_column": "1", "x_column": "C"}, "from 'b'"),
    ],
)
def test_particular_habits(load, save, text, flags, statement):
    found, said = load(save(text), **flags)
    assert_clean(found)
    assert re.search(statement, said)


def test_a_southern_survey_fits_an_image_in_the_northern_zone(load, save):
    landsat = Grid("EPSG:32655", Affine(10, 0, 330_000, 0, -10, 8_382_000 - 1e7), 500, 500)
    assert_clean(load(save(csv("x,y,z", X, Y, DEPTH)), landsat)[0])


def test_every_dropped_row_is_counted(load, save):
    here = f"{LON[0]},{LAT[0]}"
    extra = f"\n{here},-9999\n{here},\n,,3\n{here},-0.4\n0,0,5"
    found, said = load(save(csv("lon,lat,depth", LON, LAT, DEPTH) + extra))
    assert_clean(found)
    assert "Read 14 of 17 rows; dropped 1 with no usable position and 2 with no depth" in said
    assert "1 outside the image and 1 dry" in said


@pytest.mark.parametrize(
    ("text", "flags", "remedy"),
    [
        (csv("lon,lat,depth_raw,depth_cor", LON, LAT, DEPTH, DEPTH + 1), {}, "--depth-column"),
        (csv("lon,lat,depth,depth_tide", LON, LAT, DEPTH, DEPTH + 1), {}, "--depth-column"),
        (csv("", LON, LAT, DEPTH, DEPTH + 1), {}, "--depth-column 3"),
        (csv("lon,lat,temp", LON, LAT, DEPTH), {}, "--depth-column temp"),
        (csv("lon,lat,depth", LON, LAT, DEPTH), {"depth_column": "dpeth"}, "mean 'depth'"),
        (csv("lon,lat,depth", LAT, LON, DEPTH), {}, "--x-column lat --y-column lon"),
        (csv("lon,lat,z", LON, LAT, DEPTH - 9), {}, "--depth-positive"),
        (csv("lon,lat,elevation", LON, LAT, DEPTH), {}, "--depth-positive"),
        (csv("x,y,z", X + 9e4, Y, DEPTH), {}, "--soundings-crs"),
        (csv("x,y,z", X, Y, DEPTH), {"soundings_crs": "moon"}, "--soundings-crs"),
        (csv("Grid: US feet\nlon,lat,z", LON, LAT, DEPTH), {}, "--depth-units"),
        (csv("lon1,lat1,lon2,lat2,z", LON, LAT, LON, LAT, DEPTH), {}, "--x-column"),
    ],
)
def test_ambiguity_names_the_flag_that_settles_it(load, save, text, flags, remedy):
    with pytest.raises(InputError, match=remedy):
        load(save(text), **flags)


def test_latitude_and_longitude_are_not_guessed_where_both_orders_fit(load, save):
    grid = Grid("EPSG:4326", Affine(0.001, 0, 34, 0, -0.001, 35), 1000, 1000)
    path = save("34.2,34.7,5.5\n34.3,34.8,6.5\n")
    with pytest.raises(InputError, match="--x-column 1 --y-column 2 or --x-column 2"):
        load(path, grid)
    assert load(path, grid, x_column="2", y_column="1")[0].lon.tolist() == [34.7, 34.8]


def write(path, shapes, crs="EPSG:32755", layer=None, **fields):
    arrays = [np.asarray(field) for field in fields.values()]
    kind = shapes[0].geom_type + " Z" * shapes[0].has_z
    driver = "OpenFileGDB" if path.suffix == ".gdb" else None
    layout = {"crs": crs, "geometry_type": kind, "layer": layer, "driver": driver}
    pyogrio.raw.write(path, shapely.to_wkb(shapes), arrays, list(fields), **layout)
    return path


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson", "shp.zip"])
def test_vector_formats(load, tmp_path, suffix):
    path = write(tmp_path / f"s.{suffix}", shapely.points(X, Y), ID=X * 0, Depth=DEPTH)
    assert_clean(load(path)[0])


def test_depth_may_be_in_the_geometry_and_the_crs_missing(load, tmp_path):
    path = write(tmp_path / "s.shp", [shapely.multipoints(np.c_[X, Y, -DEPTH])], n=[7])
    path.with_suffix(".prj").unlink()
    found, said = load(path)
    assert_clean(found)
    assert "assumed, as they then fall in the image" in said


def test_several_layers_or_polygons_are_explained(load, tmp_path):
    path = write(tmp_path / "s.gpkg", shapely.points(X, Y), layer="boat", depth=DEPTH)
    write(path, [shapely.box(0, 0, 1, 1)], layer="area", depth=[1.0])
    assert_clean(load(path)[0])
    write(path, shapely.points(X, Y), layer="kayak", depth=DEPTH + 1)
    with pytest.raises(InputError, match=r"boat, kayak\. Choose one with --set vector\.layer"):
        load(path)
    with pytest.raises(InputError, match="polygons"):
        load(path, options={"vector": {"layer": "area"}})
    assert_clean(load(path, options={"vector": {"layer": "Boat"}})[0])


def zipped(folder, name, inside):
    with zipfile.ZipFile(folder.parent / name, "w") as archive:
        for file in folder.rglob("*"):
            archive.write(file, inside(str(file.relative_to(folder))))
        archive.writestr("__MACOSX/._s.shp", "")
    return folder.parent / name


@pytest.mark.parametrize(
    ("file", "name", "inside"),
    [
        ("s.shp", "SURVEY.ZIP", str.upper),
        ("s.shp", "a b.zip", "2024/boat survey/{}".format),
        ("s.gpkg", "a.zip", "data/{}".format),
        ("s.gdb", "a.zip", "data/{}".format),
        ("s.gdb", "a.gdb.zip", str),
    ],
)
def test_zips_are_searched_for_their_data(load, tmp_path, file, name, inside):
    (folder := tmp_path / "in").mkdir()
    write(folder / file, shapely.points(X, Y), depth=DEPTH)
    assert_clean(load(zipped(folder, name, inside))[0])


def test_the_soundings_of_all_chart_cells_in_a_zip_are_joined(load, tmp_path):
    """GDAL knows a file by its content, so GeoJSON can stand in for a cell."""
    (folder := tmp_path / "in").mkdir()
    for cell, rows in (("AU1", slice(5)), ("AU2", slice(5, None))):
        points = {"type": "MultiPoint", "coordinates": np.c_[LON, LAT, DEPTH][rows].tolist()}
        features = [{"type": "Feature", "properties": {"SCAMIN": 9}, "geometry": points}]
        layer = {"type": "FeatureCollection", "name": "SOUNDG", "features": features}
        (folder / f"{cell}.000").write_text(json.dumps(layer))
    found, said = load(zipped(folder, "charts.zip", "ENC_ROOT/{}".format))
    assert_clean(found)
    assert "SOUNDG of 2 chart cells" in said


def table(header, depths, *more):
    columns = zip(np.resize(LON, len(depths)), np.resize(LAT, len(depths)), depths, *more)  # noqa: B905
    return header + "".join("\n" + " ".join(map(str, row)) for row in columns)


@pytest.mark.parametrize(
    ("header", "fill"),
    [
        ("lon lat depth", -99.9999),
        ("lon lat depth", 99999.9),
        ("# Lagoon depth survey", -999999),
        ("# NoData value: -1\n# lon lat depth\n# Surveyed last March", -1),
        ("% -5 = no data\nlon lat depth\n# by R V", -5),
    ],
)
def test_fill_values_and_comments_are_neither_depths_nor_names(load, save, header, fill):
    assert_clean(load(save(table(header, [*DEPTH, *[fill] * 30])))[0])


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("lon lat depth valid", "true", "false"),
        ("lon lat depth rejected", 0, 1),
        ("lon lat depth status", "accepted", "Rejected"),
        ("lon lat depth depth_qc", 1, 4),
        ("# flag: 0 = good, 2 = no bottom or suspect\nlon lat depth flag", 0, 2),
    ],
)
def test_rows_that_the_file_marks_as_bad_are_dropped(load, save, header, good, bad):
    path = save(table(header, [*DEPTH, 30, 31], [good] * 12 + [bad] * 2))
    found, said = load(path)
    assert_clean(found)
    assert "Dropped 2 rows" in said and len(load(path, trust_soundings=True)[0]) == 14


def test_a_sounders_own_quality_codes_are_not_taken_for_faults(load, save):
    assert_clean(load(save(table("lon lat depth quality", DEPTH, [3, 4, 1] * 4)))[0])


def granule(path):
    """The twelve points, and four photons to reject: surface, unsure, flagged and fill."""
    with h5py.File(path, "w") as file:
        for beam, rows in (("gt1l", slice(12)), ("gt3r", slice(4))):
            good = beam == "gt1l"
            file[f"{beam}/lon_ph"], file[f"{beam}/lat_ph"] = LON[rows], LAT[rows]
            file[f"{beam}/ortho_h"] = np.float32(-DEPTH if good else [0.5, -3, -3, 3.4e38])
            file[f"{beam}/surface_h"] = np.full(12, 0.5, "f4")[rows]
            file[f"{beam}/class_ph"] = np.int8([40] * 12 if good else [41, 40, 40, 40])
            file[f"{beam}/confidence"] = np.float32([0.9] * 12 if good else [0.9, 0.2, 0.9, 0.9])
        file["gt3r/sensor_depth_exceeded"] = [0, 0, 1, 0]
    return path


def test_atl24_keeps_trusted_seabed_photons(load, tmp_path):
    found, said = load(granule(tmp_path / "a.h5"))
    assert_clean(found)
    assert "geoid" in found.datum
    assert "dropped 1 with confidence under 0.6, 1 flagged as doubtful, 1 with no" in said
    granule(tmp_path / "b.h5")
    both, _ = load(tmp_path, options={"atl24": {"reference": "surface"}})
    np.testing.assert_allclose(both.depth, np.tile(DEPTH + 0.5, 2))


def test_other_hdf5_files_are_explained(load, tmp_path, save):
    with h5py.File(tmp_path / "atl03.h5", "w") as file:
        file["gt1l/heights/h_ph"] = [1.0]
    with pytest.raises(InputError, match="is not ATL24"):
        load(tmp_path / "atl03.h5")
    with pytest.raises(InputError, match="Download it again"):
        load(save("<html>Log in</html>", "page.h5"))


def test_the_real_surveys(load, shared):
    def survey(site, name, **flags):
        with rasterio.open(shared / "sites" / site / "image.tif") as image:
            return load(shared / "sites" / site / name, Grid.of(image), **flags)[0]

    lizard = survey("lizard", "survey_no_header.csv")
    assert (len(lizard), lizard.lat[0], lizard.depth[0]) == (1000, -14.6814572, 1.299)
    with pytest.raises(InputError, match="--depth-column Z_Koreksi"):
        survey("seribu", "survey/depth_sample.shp")
    assert len(survey("seribu", "survey/depth_sample.shp", depth_column="Z_Koreksi")) == 4634
