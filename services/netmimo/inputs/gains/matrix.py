"""Gains by user and site: repeats averaged, rays added, the best beams taken, and files joined."""

from dataclasses import dataclass

import numpy as np

from netmimo.arrays import Floats, Ints
from netmimo.inputs.gains.readings import Readings, require_size
from netmimo.inputs.tables.sheet import Report, counted

_WIDEST_REPEATS_DB = 30  # Fading and shadowing at one place stay within this.


@dataclass(frozen=True)
class Matrix:
    gain_db: Floats  # (users, sites); NaN with no value, minus infinity with no path
    users: list[str]  # Empty if the file names none, and so are the sites.
    sites: list[str]

    def part(self, users: Ints | None = None, sites: Ints | None = None) -> "Matrix":
        gain_db, names = self.gain_db, [self.users, self.sites]
        for axis, kept in enumerate((users, sites)):
            if kept is not None:
                gain_db = gain_db.take(kept, axis)
                names[axis] = names[axis] and [names[axis][index] for index in kept]
        return Matrix(gain_db, *names)


def to_matrix(readings: Readings, gain_db: Floats) -> Matrix:
    if readings.site_of_row:
        return _from_pairs(readings, gain_db[:, 0])
    matrix = Matrix(gain_db, readings.users, readings.site_of_column)
    if readings.transposed:
        readings.report.facts.append("a row for each site")
        matrix = Matrix(gain_db.T, matrix.sites, matrix.users)
    return _by_site(matrix, readings.adds) if readings.in_parts else matrix


def joined(parts: list[Matrix], report: Report) -> Matrix:
    """Several files' sites side by side. Users are matched by name if all have one."""
    named = all(part.users and len(set(part.users)) == len(part.users) for part in parts)
    if not named and len({len(part.gain_db) for part in parts}) > 1:
        raise report.error(
            "its files differ in length, and their rows have no distinct names to be matched by; "
            f"set {report.key}.columns.user to a column that names them"
        )
    report.facts.append(f"users joined {'by name' if named else 'in order'}")
    users, rows = _numbered([name for part in parts for name in part.users] if named else [])
    sites, columns = _numbered([name for part in parts for name in part.sites])
    shape = (len(users) or len(parts[0].gain_db), len(sites))
    require_size(*shape, report)
    cells = []
    for part in parts:
        height, width = part.gain_db.shape
        own_rows = rows[:height] if named else np.arange(height)
        cells.append((own_rows[:, None] * len(sites) + columns[:width]).ravel())
        rows, columns = rows[height:], columns[width:]
    gain_db = np.concatenate([part.gain_db.ravel() for part in parts])
    return Matrix(_averaged(np.concatenate(cells), gain_db, shape, report), users, sites)


def _from_pairs(readings: Readings, gain_db: Floats) -> Matrix:
    report = readings.report
    beams = readings.beam_of_row or [""] * len(gain_db)
    users, rows = _numbered(readings.users)
    pairs = [f"{site}\n{beam}" for site, beam in zip(readings.site_of_row, beams, strict=True)]
    sources, columns = _numbered(pairs)
    shape = (len(users), len(sources))
    require_size(*shape, report)
    means_db = _averaged(rows * len(sources) + columns, gain_db, shape, report, readings.adds)
    if readings.beam_of_row:
        report.facts.append(f"each site at its best beam ({report.key}.columns.beam)")
    return _by_site(Matrix(means_db, users, [pair.rpartition("\n")[0] for pair in sources]))


def _averaged(
    cells: Ints, gain_db: Floats, shape: tuple[int, int], report: Report, adds: bool = False
) -> Floats:
    """The mean power of each cell's values, or their sum. Those without a path do not count."""
    means_db = np.full(shape[0] * shape[1], np.nan)
    means_db[cells[np.isneginf(gain_db)]] = -np.inf
    path = np.isfinite(gain_db)
    held, group, counts = np.unique(cells[path], return_inverse=True, return_counts=True)
    highest, lowest = np.full(len(held), -np.inf), np.full(len(held), np.inf)
    np.maximum.at(highest, group, gain_db[path])
    np.minimum.at(lowest, group, gain_db[path])
    shares = 10 ** ((gain_db[path] - highest[group]) / 10)  # A lone value stays exact.
    totals = np.bincount(group, shares, len(held))
    means_db[held] = highest + 10 * np.log10(totals if adds else totals / counts)
    if adds:
        report.facts.append(f"a link's rows added as powers ({report.key}.rays)")
    elif repeated := int((counts > 1).sum()):
        report.facts.append(f"repeats averaged as powers, for {counted(repeated, 'pair')}")
        if (spread_db := (highest - lowest).max()) > _WIDEST_REPEATS_DB:
            report.warn(
                f"repeats of one user and site differ by up to {spread_db:.0f} dB, and are "
                f"averaged; if they are other places, bands or beams, set {report.key}.columns "
                "or where"
            )
    return means_db.reshape(shape)


def _by_site(matrix: Matrix, adds: bool = False) -> Matrix:
    """The best of each site's columns, or the sum of their powers."""
    sites, site_of_part = _numbered(matrix.sites)
    gain_db = np.full((len(sites), len(matrix.gain_db)), np.nan)
    with np.errstate(invalid="ignore"):
        np.fmax.at(gain_db, site_of_part, matrix.gain_db.T)
        if adds:
            shares = np.nan_to_num(10 ** ((matrix.gain_db.T - gain_db[site_of_part]) / 10))
            np.add.at(totals := np.zeros(gain_db.shape), site_of_part, shares)
            gain_db += 10 * np.log10(np.maximum(totals, 1))
    return Matrix(gain_db.T, matrix.users, sites)


def _numbered(names: list[str]) -> tuple[list[str], Ints]:
    """The distinct names in their order, and each name's place among them."""
    places: dict[str, int] = {}
    numbers = [places.setdefault(name, len(places)) for name in names]
    return list(places), np.array(numbers, dtype=np.int64)
