"""Whatever Python's csv module writes is read, cell for cell."""

import csv
import io
from random import Random

import numpy as np
import pytest

from tests.inputs.reading import read, said

PIECES = [
    *",;\t|\"'  \n",
    "\r\n",
    "\n\n",
    "\n# ",
    "1, 2, 3",
    "4;5;6",
    "\n7,8,9",
    "é",
    "site",
    "12.5",
]


def written(seed):
    """A list of users with notes of any kind, and the positions and names that it holds."""
    random = Random(seed)

    def note():
        return "".join(random.choices(PIECES, k=random.choice([0, 1, 3, 8])))

    count = random.choice([1, 2, 3, 7, 30, 230 if seed % 20 == 0 else 4])
    xy = [[random.randint(-9999, 9999) / random.choice([1, 4]) for _ in "xy"] for _ in range(count)]
    names = [f"u{row}{note()}." for row in range(count)]
    columns = [("x_m", [x for x, _ in xy]), ("y_m", [y for _, y in xy]), ("name", names)]
    for title in random.sample(["note", "2024", "a, b", "c;d", "", "e\nf", 'g"'], seed % 4):
        same = note()
        columns.append((title, [same if seed % 3 else note() for _ in range(count)]))
    random.shuffle(columns)
    writer = csv.writer(
        text := io.StringIO(),
        delimiter=random.choice(",,,;\t|"),
        quoting=random.choice([csv.QUOTE_MINIMAL] * 2 + [csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC]),
    )
    writer.writerows(zip(*([title, *cells] for title, cells in columns), strict=True))
    return text.getvalue(), xy, [name.replace("\r\n", "\n") for name in names], len(columns)


def test_valid_csv_is_always_read():
    for seed in range(400):
        text, xy, names, width = written(seed)

        found = read("users", text)

        np.testing.assert_array_equal(found.users.xy_m, xy, f"seed {seed}")
        assert (list(found.users.names), len(found.accounts[0].uses)) == (names, width), seed


@pytest.mark.parametrize(
    "cell", ["x" * 200_000, "POLYGON ((" + "1.5 2.5, " * 30_000 + "1 2))"], ids=len
)
def test_a_cell_may_be_long(cell):
    assert len(read("sites", f'x_m,y_m,area\n0,0,"{cell}"\n500,0,\n').sites.names) == 2


def test_quotes_around_what_looks_like_rows_are_obeyed_and_doubted():
    found = read("users", 'name,x,y\n"A,1,2\nB,3,4\nC",5,6\n')

    assert found.users.xy_m.tolist() == [[5, 6]]
    assert said(found, "lines 2 to 4 are one row")


@pytest.mark.parametrize("above", ["", "Masts of 2026\n\n", "Site;;Where\n"])
@pytest.mark.parametrize("form", ["48.8{}00, 2.3300", "48°5{}'N 2°20'E", "POINT (2.330 48.8{}0)"])
def test_a_table_needs_no_plain_number(above, form):
    rows = "".join(f"T{row};Été;{form.format(row)}\n" for row in range(3))

    found = read("sites", f"{above}Code site;Opérateur;geo_point_2d\n{rows}")

    assert len(found.sites.names) == 3
    assert dict(found.accounts[0].uses)["Opérateur"] is None
