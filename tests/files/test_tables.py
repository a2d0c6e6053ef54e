import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from files_support import damaged, habits, seeded
from photic_core import InputError, read_table
from photic_io.tables import _table

NAN = np.nan
values = st.integers(-(10**9), 10**9).map(lambda n: n / 1000)


def numbers(table):
    return np.array([table.numbers(column) for column in table.numeric]).T


@seeded(200)
@given(habits, st.lists(st.tuples(values, values, values), min_size=2, max_size=9), st.booleans())
def test_every_way_of_saving_gives_the_same_numbers(save, habit, rows, header):
    table = read_table(save(habit.saved(["a", "b", "c"] * header, rows)))
    np.testing.assert_allclose(numbers(table), rows)
    if header:
        assert [name.lower() for name in table.names] == ["a", "b", "c"]


@seeded(300)
@given(damaged("name,a,b\nP,1.5,2\nQ,3.5,4\nR,5.5,6\n") | st.binary(max_size=60))
def test_damaged_files_are_read_or_refused(save, content):
    try:
        table = read_table(save(content))
        for column in range(len(table.names)):
            assert len(table.numbers(column)) == len(table.text(column)) == len(table)
    except InputError as error:
        assert "file.csv" in str(error)


@pytest.mark.parametrize(
    ("text", "names", "expected"),
    [
        ("a;b\n1.234,5;2,5\n12.000;3\n", "a b", [[1234.5, 2.5], [12000, 3]]),
        ('a,b\n"1,234.5",2.5\n"12,000",3\n', "a b", [[1234.5, 2.5], [12000, 3]]),
        ("a;b\n1\xa0234,5;−2,5\n1'000;(3)\n", "a b", [[1234.5, -2.5], [1000, -3]]),
        ("a;b\n1,299;2,500\n1,311;3,125\n", "a b", [[1.299, 2.5], [1.311, 3.125]]),
        ("sep=;\na;b\n1;2\n3;4", "a b", [[1, 2], [3, 4]]),
        ("# a b\n1 2\n# 9 9\n3 4", "a b", [[1, 2], [3, 4]]),
        ("a,b\ndeg,ft\n1,2\n3,4", "a (deg) b (ft)", [[1, 2], [3, 4]]),
        ("a,b\n1,2 ft\n3,4ft\n5,6 m", "a b (ft)", [[1, 2], [3, 4], [5, NAN]]),
        ("a (m)  b (ft)\n1 2\n3 4", "a (m) b (ft)", [[1, 2], [3, 4]]),
        ("a a   b b\n1 2\n3 4", "a a b b", [[1, 2], [3, 4]]),
        ("a,b,c\n#REF!,1,2\n3,4,5\n6,7,8", "a b c", [[NAN, 1, 2], [3, 4, 5], [6, 7, 8]]),
        ("a,b\n1,2\n3,\n5,6\nEnd of file", "a b", [[1, 2], [3, NAN], [5, 6], [NAN, NAN]]),
        ("a b c\n1 2 3\n4 6\n7 8 9", "a b c", [[1, 2, 3], [NAN] * 3, [7, 8, 9]]),
        ('a,b,c\n1,2,"x,\ny"\n3,4,z', "a b c", [[1, 2], [3, 4]]),
        ("Start,10,20\nid,a,b\nP,1,2\nQ,3,4", "id a b", [[1, 2], [3, 4]]),
        ("a\t\tb\n1\t2\n3\t4", "a b", [[1, 2], [3, 4]]),
        ("a,b,c\nlost,1,2\n3,4,5\n6,7,8", "a b c", [[NAN, 1, 2], [3, 4, 5], [6, 7, 8]]),
        ("id,a,b\n#1,1,2\n#2,3,4", "id a b", [[1, 2], [3, 4]]),
        ("nm,1,2\n400,3,4\n500,5,6", "nm 1 2", [[400, 3, 4], [500, 5, 6]]),
    ],
)
def test_particular_habits(save, text, names, expected):
    table = read_table(save(text))
    assert " ".join(table.names) == names
    np.testing.assert_array_equal(numbers(table), expected)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no table"),
        ("a,b\n", "no table"),
        ("a;b\n1.55;1,299\n2.55;1,311\n", "line 2, 1,299 could be a decimal or thousands"),
        ("a,b\n400,0,25\n410,0,26\n", "both decimals and columns"),
        ("a,b\n1.5,2.5\n1.5,2,5\n3.5,4.5\n", "line 3 has 3 values"),
        ('a,b,c\n1,2,x\n3,4,"y\n5,6,z\n7,8,z\n', "never closes"),
        (b"\xd0\xcf\x11\xe0" + bytes(50), "Save it as xlsx"),
        (b"PK\3\4broken", "not a readable xlsx"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_refusals_name_their_cause(save, content, cause):
    with pytest.raises(InputError, match=cause):
        numbers(read_table(save(content)))


def test_blocks_join_up_whether_tidy_or_not(save, monkeypatch):
    monkeypatch.setattr(_table, "BLOCK_CHARACTERS", 50)
    rows = [f"{i},{i / 4 if i % 37 else ''},P{i}" for i in range(200)]
    table = read_table(save("title\n\na,b,c\n" + "\n".join(rows)))
    expected = [[i, i / 4 if i % 37 else NAN] for i in range(200)]
    np.testing.assert_array_equal(numbers(table), expected)
    assert (table.text(2)[150], table.line(150), table.title) == ("P150", 154, ("title",))


def test_workbooks_use_the_only_sheet_with_a_table(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active.append(["Read me"])
    for row in (["Survey"], [], [None, "a", "b"], [None, 1.5, "2,5"], [None, 3, "4,25"]):
        (book["Data"] if "Data" in book else book.create_sheet("Data")).append(row)
    book.save(path)
    assert numbers(read_table(path)).tolist() == [[1.5, 2.5], [3, 4.25]]
    book.copy_worksheet(book["Data"])["B4"] = 7
    book.save(path)
    with pytest.raises(InputError, match=r"several sheets \(Data, Data Copy\)"):
        read_table(path)
    assert numbers(read_table(path, sheet="data copy"))[0, 0] == 7
