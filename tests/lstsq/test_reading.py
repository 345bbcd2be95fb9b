"""Tables as people save them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lsqn.base.errors import InputError
from lsqn.lstsq.reading import read_matrix, read_vector

VALUES = [[1.5, -2.25], [3.0, 1250.5], [0.05, 6.0]]
PLAIN = "1.5,-2.25\n3,1250.5\n0.05,6\n"
EUROPEAN = "1,5;-2,25\n3;1250,5\n0,05;6\n"


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "X.csv"
        if isinstance(content, np.ndarray):
            np.save(path := tmp_path / "X.npy", content)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.rstrip(),
        "a,b\n" + PLAIN,
        "Results of 2019\n\na,b\nkg,m\n" + PLAIN,
        "Results,\n,\na,b\n" + PLAIN + ",\n\n",
        "# 1,2\n% 3,4\n" + PLAIN.replace("\n", "  # checked\n") + "# end",
        "sep=;\n" + EUROPEAN,
        "Größe;Höhe\n".encode("cp1252") + EUROPEAN.encode(),
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", ",\n\n"),
        PLAIN.replace(",", ", "),
        PLAIN.replace(",", ";"),
        PLAIN.replace(",", "|"),
        "Run 7\nfirst column  second column\n  " + PLAIN.replace(",", "   "),
        PLAIN.replace("-", "−").replace("0.05", "5D-2"),
        EUROPEAN.replace(";", "\t"),
        EUROPEAN.replace(";", " "),
        EUROPEAN.replace("1250", "1.250"),
        EUROPEAN.replace("1250", "1\u00a0250"),
        '"1,5","-2,25"\n3,"1250,5"\n"0,05",6\n',
        PLAIN.replace("1250.5", '"1,250.5"'),
        np.array(VALUES),
        np.asfortranarray(VALUES, ">f8"),
    ],
)
def test_each_form_gives_the_same_matrix(saved, content):
    numbers = read_matrix(saved(content))
    assert numbers.values.tolist() == VALUES
    assert numbers.warnings == []


@pytest.mark.parametrize(
    "content",
    [
        "1.5\n-2\n0.25\n",
        "y\n1,5\n-2\n0,25\n",
        "y (kg)\n1.5\n-2\n0.25\n",
        "1.500,\n-2.000,\n0.250,\n",
        "1.5,-2,0.25",
        "1,5;-2;0,25",
        "1.5 -2 0.25",
        np.array([1.5, -2, 0.25]),
    ],
)
def test_y_is_a_column_or_a_row(saved, content):
    numbers = read_vector(saved(content))
    assert (numbers.values.tolist(), numbers.warnings) == ([1.5, -2, 0.25], [])


@pytest.mark.parametrize("columns", ["2-3", "2,3", " 2 - 3 ", "a,b", "a,3"])
def test_columns_are_picked_and_the_others_may_hold_anything(saved, columns):
    path = saved('id,a,b,note\nx,1.5,-2.25,"good, new"\ny,3,1250.5,\nz,0.05,6,\n')
    assert read_matrix(path, columns).values.tolist() == VALUES


def test_pandas_numbered_header_is_skipped(saved):
    path = saved(",0,1\n0,1.5,-2.25\n1,3,1250.5\n2,0.05,6\n")
    assert read_matrix(path, "2-").values.tolist() == VALUES
    assert read_matrix(saved("0,1\n" + PLAIN), header=True).values.tolist() == VALUES


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("1,5\n2,25\n", "'1,5' was read as two columns"),
        ("1.234;2\n3;4\n", "'1.234' was read as 1.234"),
        ("1,5;1.234\n3;4\n", "'1.234' was read as 1234"),
        ("0,1\n" + PLAIN, "add --header"),
        ("".join(f"{i},0.5\n" for i in range(1, 7)), "add --columns 2-"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", "has 2 cells and the rows below have 4"),
    ],
)
def test_no_guess_is_silent(saved, content, warning):
    (shown,) = read_matrix(saved(content)).warnings
    assert warning in shown


def test_the_decimal_mark_can_be_stated(saved):
    def read(content, decimal):
        numbers = read_matrix(saved(content), decimal=decimal)
        assert numbers.warnings == []
        return numbers.values.tolist()

    assert read("1,5\n2,25\n", "comma") == [[1.5], [2.25]]
    assert read("1,5\n2,25\n", "point") == [[1, 5], [2, 25]]
    assert read("1,234;5\n", "comma") == [[1.234, 5]]
    assert read("1,234;5\n", "point") == [[1234, 5]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,2\n\n3,\n", r"line 4, column 2 \(b\): the cell is empty"),
        ("1\t\t3\n4\t5\t6\n", "line 1, column 2: the cell is empty"),
        ("a,b,c\n1,2,\n3,4,\n", r"line 2, column 3 \(c\): the cell is empty"),
        ("1.5,x\n3,4\n", "line 1, column 2: 'x' is not a number"),
        ("NA,NA\n3,4.5\n", "line 1, column 1: 'NA'"),
        ("1.5\n#N/A\n2.5\n", "line 2, column 1: '#N/A'"),
        ("1.5x\n2.5\n", "line 1, column 1: '1.5x'"),
        ("1.5,2\n3,nan\n", "line 2, column 2: 'nan' is not a finite number"),
        ("1.5,2\n3,1e999\n", "'1e999' is not a finite number"),
        ("1.5,2\n3,1_0\n", "'1_0' is not a number"),
        ("1.5,2\nTotal,2\n", "line 2, column 1: 'Total'"),
        ("1,2,3\n4,5\n6,7,8\n", "line 2: the row has 2 cells, but the table has 3 columns"),
        ("1,2\n3,4,5\n6,7,8\n", "line 1: the row has 2 cells"),
        ("1,2\n3,4\n5,6,7\n", "line 3: the row has 3 cells"),
        ("1,2\n3\n5,6\n", "line 2: the row has 1 cell,"),
        ("1,234;5\n", "could be 1.234 or 1234"),
        ("1,5;2\n3;4.5\n", "line 2, column 2: '4.5' does not fit the file's decimal mark"),
        ("", "no table of numbers"),
        ("a,b\n", "no table of numbers"),
        (b"PK\x03\x04\x00\x00\xff", "not a text table"),
        (b"\x93NUMPY\x01\x00broken", "damaged"),
        (np.array([{}]), "Python objects"),
        (np.ones((2, 2, 2)), r"shape \(2, 2, 2\)"),
        (np.array([[1j]]), "real numbers"),
        (np.array([[1, np.nan]]), r"not finite at index \[0, 1\]"),
    ],
)
def test_a_fault_is_named_with_its_place(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_matrix(saved(content))


@pytest.mark.parametrize("columns", ["0", "3", "2-1", "1-9", "", "1,,2", "c"])
def test_columns_that_are_not_there_are_refused(saved, columns):
    with pytest.raises(InputError, match="column"):
        read_matrix(saved("a,b\n" + PLAIN), columns)


PIECES = ["1", "0", "2.5", "234", "-", "e", "x", '"', "#", "sep=", "\u00a0", *",,;.| \t\n\n\n"]


@settings(max_examples=400)
@given(pieces=st.lists(st.sampled_from(PIECES), max_size=25), header=st.booleans())
def test_any_text_gives_finite_numbers_or_an_input_error(tmp_path_factory, pieces, header):
    path = tmp_path_factory.getbasetemp() / "scrambled.csv"
    path.write_text("".join(pieces), encoding="utf-8")
    for read in (read_matrix, read_vector):
        try:
            values = read(path, header=header).values
        except InputError:
            continue
        assert values.size
        assert np.isfinite(values).all()
