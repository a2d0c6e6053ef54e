import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from files_support import damaged, habits, seeded
from photic_core import BottomLibrary, InputError, Sensor

NM = np.arange(400.0, 701, 50)
SPECTRA = np.array([np.linspace(0.2, 0.5, 7), [0.03, 0.04, 0.05, 0.09, 0.06, 0.04, 0.1]])
CLEAN = "nm,sand,weed\n" + "".join(f"{w:g},{a:g},{b:g}\n" for w, a, b in np.c_[NM, SPECTRA.T])


@seeded(150)
@given(habits, *[st.booleans()] * 4)
def test_units_order_and_orientation_do_not_matter(save, habit, microns, percent, back, turned):
    order = slice(None, None, -1 if back else 1)
    table = np.r_[[NM / (1000 if microns else 1)], SPECTRA * (100 if percent else 1)][:, order]
    names = ["wavelength", "sand", "weed"]
    if turned:
        content = habit.saved([], [[n, *row] for n, row in zip(names, table.tolist(), strict=True)])
    else:
        content = habit.saved(names, table.T.tolist())
    library = BottomLibrary.from_csv("mine", save(content))
    assert [name.lower() for name in library.types] == ["sand", "weed"]
    np.testing.assert_allclose(library.wavelengths, NM)
    np.testing.assert_allclose(library.reflectance, SPECTRA)


@seeded(200)
@given(damaged(CLEAN))
def test_a_damaged_library_is_physical_or_refused(save, text):
    try:
        library = BottomLibrary.from_csv("mine", save(text))
    except InputError as error:
        assert "file.csv" in str(error)
    else:
        assert (np.diff(library.wavelengths) > 0).all()
        assert ((library.reflectance >= 0) & (library.reflectance <= 1)).all()


@pytest.mark.parametrize("blank", ["", "NA", "-9999"])
def test_a_gap_is_filled_from_its_neighbours(save, blank):
    library = BottomLibrary.from_csv("mine", save(CLEAN.replace("0.3,", blank + ",")))
    np.testing.assert_allclose(library.reflectance, SPECTRA)


def test_row_numbers_and_notes_are_not_spectra(save):
    rows = [f"{i},{row},ok" for i, row in enumerate(CLEAN.split()[1:])]
    library = BottomLibrary.from_csv("mine", save("\n".join([",nm,sand,weed,note", *rows])))
    assert library.types == ("sand", "weed")


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("constant", np.ones(7)),
        ("grey", np.full(7, 0.5)),
        ("WR1", [0.9, 0.97, 1.02, 0.99, 0.95, 1.0, 0.98]),
        ("Spectralon", np.linspace(0.5, 0.6, 7)),
        ("sand_sd", SPECTRA[0] / 10),
    ],
)
@pytest.mark.parametrize("scale", [1, 100])
def test_a_column_that_is_no_seabed_is_left_out(save, caplog, name, values, scale):
    rows = np.c_[NM, scale * np.c_[values, SPECTRA.T]].tolist()
    text = "\n".join(",".join(map(str, row)) for row in [["nm", name, "white sand", "weed"], *rows])
    np.testing.assert_allclose(BottomLibrary.from_csv("mine", save(text)).reflectance, SPECTRA)
    assert f"The column {name} of" in caplog.text


def test_no_header_numbers_the_types(save):
    assert BottomLibrary.from_csv("mine", save(CLEAN.partition("\n")[2])).types == ("1", "2")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("nm,a\n700,.1\n800,.2\n900,.3", "covers 700 to 900 nm"),
        ("nm,a\n400,.1\n450,.2\n700,.3", "no values between 450 and 700"),
        ("nm,a\n400,1\n500,1\n600,1\n700,1", "holds no seabed"),
        ("nm,a\n1,.1\n20,.2\n300,.3", "no wavelengths"),
        (CLEAN + "500,0.9,0.05", "sand twice at 500 nm"),
        (CLEAN.replace("weed", "Sand"), "two spectra named"),
        ("nm,a\n400,2000\n500,2500\n600,3000\n700,3100", "scaled or normalised"),
        ("nm,a,b\n400,.5,.6\n500,.9,.8\n600,1,1\n700,1.1,.7", "scaled or normalised"),
        ("nm,a,b\n400,20,.1\n500,25,.1\n600,30,.2\n700,31,.2", "one scale"),
        ("nm,a\n400,.2\n500,-.5\n600,.3\n700,.3", "negative"),
        ("wl,a,wl 2,b\n400,.1,410,.2\n500,.1,510,.2", "several columns of wavelengths"),
    ],
)
def test_bad_libraries_name_their_cause(save, text, cause):
    with pytest.raises(InputError, match=cause):
        BottomLibrary.from_csv("mine", save(text))


def test_a_response_is_zero_outside_its_cells_and_bridges_a_blank_inside(save):
    text = "µm;blue;red\n0,44;50;\n0,45;;\n0,46;50;\n0,65;;80\n0,66;;80\n"
    blue, red = Sensor.from_csv("mine", save(text)).bands
    assert (blue.centre, red.centre) == pytest.approx((450, 655))
    assert blue.response.tolist() == [50, 50, 50]
