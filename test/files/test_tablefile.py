"""Tables as people save them read like clean ones."""

import io

import pytest

from quat_control.errors import InputError
from quat_control.files.tablefile import MAX_LINE_CHARACTERS, Table, read_lines

CLEAN = "t,a,b\n0.5,-1.25,3\n1,2e-3,4\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def table_of(data, **options):
    data = data.encode() if isinstance(data, str) else data
    return Table(read_lines(io.BufferedReader(io.BytesIO(data)), "f"), "f", **options)


def numbers(table):
    return [table.numbers(row, range(table.width)) for row in table]


@pytest.mark.parametrize(
    "data",
    [
        *(CLEAN.replace(",", separator) for separator in (",", ", ", ";", "\t", "|", "   ")),
        *(GERMAN.replace(";", separator) for separator in (";", "\t", " ")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n,,\n", ",,\n", "\n# note\n")),
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        ("Flug 3 über Köln\n\n" + CLEAN).encode("cp1252"),
        "sep=;\nFlight 3;;\n" + GERMAN,
        "# " + CLEAN.strip(),
        "Run 3 of 12 May 2024\n2024 flights\n" + CLEAN,
        f"```csv\n{CLEAN}```\n",
        CLEAN + "t,a,b\n",
        CLEAN.replace("-1", "\u22121"),
        '"t","a","b"\n"0,5","-1,25","3"\n"1","2e-3","4"\n',
        "t,a,b\n[0.5, -1.25, 3],\n[1, 2e-3, 4]\n",
    ],
)
def test_it_reads_like_the_clean_one(data):
    table = table_of(data)
    assert table.header.cells == ["t", "a", "b"]
    assert numbers(table) == [[0.5, -1.25, 3], [1, 0.002, 4]]


@pytest.mark.parametrize("head", ["t,a,b\ns,rad,rad\n1,2,3", "t (s) a (rad) b (rad)\n1 2 3"])
def test_units_stay_with_their_names(head):
    assert table_of(head).header.cells == ["t (s)", "a (rad)", "b (rad)"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("\n", "f: is empty"),
        ("t,a,b\n", "f: has no row"),
        ("words\n" * 300, "first 200 lines"),
        (b"\x89MCAP\0\0", "f:1: holds binary"),
        ("1" * (MAX_LINE_CHARACTERS + 1), "f:1: is over"),
        (CLEAN + "\n1,2\n", "f:5: has 2 columns; expected 3"),
        (CLEAN + "1,2,3,5\n", "f:4: has 4 columns"),
        (CLEAN + "#N/A,2,3\n", "f:4: column 1: '#N/A' is not a number"),
        (CLEAN + "1,,3\n", "f:4: column 2: is empty"),
        ("1,oops,3\n1,2,3\n", "f:1: column 2: 'oops' is not a number"),
        ("1,234\t5\t6\n", "thousands"),
        ("1.234;0,5;6\n", "decimal mark"),
    ],
)
def test_a_fault_is_named_with_its_place(data, message):
    with pytest.raises(InputError, match=message):
        numbers(table_of(data))


def test_a_doubtful_comma_can_be_settled():
    assert numbers(table_of("1,234\t5\t6\n", decimal_comma=True)) == [[1.234, 5, 6]]
