"""One or more files to path gains from every site to every user."""

import re
from dataclasses import dataclass, replace

import numpy as np

from netmimo.arrays import Floats, Ints
from netmimo.errors import InputError
from netmimo.inputs.contents import Sectors, Sites
from netmimo.inputs.gains.grid import read_grid
from netmimo.inputs.gains.lists import match_sites, match_users
from netmimo.inputs.gains.log import ROLES, find_pairs, read_log
from netmimo.inputs.gains.matrix import Matrix, joined, to_matrix
from netmimo.inputs.gains.meaning import RECEIVED, find_quantity, to_gain_db
from netmimo.inputs.gains.readings import Readings
from netmimo.inputs.gains.unused import doubt_unused
from netmimo.inputs.tables.archives import ZIP, Archive, file_bytes
from netmimo.inputs.tables.sheet import MAX_SHEET_CELLS, TOO_MANY_CELLS, Report, counted, listed
from netmimo.inputs.tables.table import Table
from netmimo.scenario.file_keys import GainSource
from netmimo.scenario.section import MAX_CELLS, MAX_USERS

_MOST_WARNINGS = 5  # From the files of a set.


@dataclass(frozen=True)
class Gains:
    gain_db: Floats  # (users, sites); minus infinity where there is no path
    users: tuple[str, ...]  # Empty unless the file names each one, and so are the sites.
    sites: tuple[str, ...]
    kept_users: Ints  # Which of the user list's these are.
    masts: Sites | None  # Those of the site list that have gains.
    stations: Sectors | None  # Each column, if a mast has several.


def read_gains(
    source: GainSource,
    report: Report,
    masts: Sites | None,
    user_names: tuple[str, ...] | None,
) -> Gains:
    """Gains in the order of the site and user lists, if there are any."""
    data = file_bytes(source, report)
    if members := _members(data, source, report):
        matrix = _from_several(*members, source, report)
    else:
        readings = _read(source, report, data)
        quantity = find_quantity([readings], source, report)
        matrix = to_matrix(readings, to_gain_db(readings, quantity, source))
        if quantity in RECEIVED and masts is None and not source.is_array:
            _doubt_single_column(readings)
    if masts is None:
        matrix = _without_unheard_sites(matrix, source, report)
    shape = matrix.gain_db.shape
    rows = columns = stations = None
    if user_names is not None:
        rows = match_users(matrix.users, user_names, shape, report)
    if masts is not None:
        columns, masts, stations = match_sites(matrix.sites, masts, shape, report)
    matrix = matrix.part(rows, columns)
    kept = _users_to_keep(matrix, user_names, source, report)
    matrix = matrix.part(kept)
    gain_db = np.ascontiguousarray(np.where(np.isnan(matrix.gain_db), -np.inf, matrix.gain_db))
    _describe(gain_db, source, report)
    users, sites = (
        tuple(names) if all(names) and not source.is_array else ()
        for names in (matrix.users, matrix.sites)
    )
    return Gains(gain_db, users, sites, kept, masts, stations)


def _read(source: GainSource, report: Report, data: bytes) -> Readings:
    table = Table(source, ROLES, report, data)
    if not source.site_columns and (pairs := find_pairs(table, source)):
        for key in ("beams", "rows"):
            if getattr(source, key) is not None:
                report.warn(f"has a row for each measurement, so {report.key}.{key} has no effect")
        readings = read_log(table, pairs, source)
    else:
        readings = read_grid(table, source)
    doubt_unused(table, readings, source)
    return readings


def _doubt_single_column(readings: Readings) -> None:
    """A phone logs whichever cell serves it, so a lone column of RSRP is seldom one site's."""
    report = readings.report
    settled = readings.vouched or readings.site_of_row or readings.in_parts or readings.transposed
    if len(readings.titles) == 1 and not settled:
        report.warn(
            f"column {readings.titles[0]} is read as one site's, so users meet no interference; "
            f"name the column of cells, if there is one, as {report.key}.columns.site, or list "
            "this one in site_columns to confirm it"
        )


def _members(data: bytes, source: GainSource, report: Report) -> tuple[Archive, list[str]] | None:
    """The files of an archive that are read together, if there are several."""
    if not data.startswith(ZIP) or (archive := Archive(data, report)).is_workbook:
        return None
    # The arrays of a NumPy archive are more often different things than different sites.
    plain_zip = (source.file or "").lower().endswith(".zip") or source.sheet
    if archive.holds_only_arrays and not (plain_zip or archive.is_of_loose_files):
        return None
    names = archive.matching(source.sheet)
    if not names and all(name.endswith(".xlsx") for name in archive.names):
        names = archive.names  # `sheet` then names a sheet of each.
    return (archive, names) if len(names) > 1 else None


def _from_several(archive: Archive, names: list[str], source: GainSource, report: Report) -> Matrix:
    """Each file is one site, unless it is a log that names its own."""
    if len(names) > MAX_CELLS:
        raise report.error(f"holds more than the limit of {MAX_CELLS:,} files, one for each site")
    inner = source.model_copy(update={"sheet": None}) if archive.matching(source.sheet) else source
    choice = f"{report.key}.sheet chooses among {listed(names)}, by name or by a pattern"
    files: list[Readings] = []
    values = 0
    for name in names:
        try:
            files.append(_read(inner, Report(report.key, name), archive.read(name)))
        except InputError as error:
            raise InputError.at(report.key, f"{error.problems[0][1]}. {choice}") from None
        if (values := values + files[-1].values.size) > MAX_SHEET_CELLS:
            raise report.error(TOO_MANY_CELLS)
    report.facts.append(f"{len(names):,} files: {listed(names)}")
    quantity = find_quantity(files, source, report)
    parts = []
    for readings, site in zip(files, _site_names(names), strict=True):
        part = to_matrix(readings, to_gain_db(readings, quantity, source))
        if not readings.site_of_row and part.gain_db.shape[1] > 1:
            raise readings.report.error(
                f"has {part.gain_db.shape[1]:,} columns of gains, but each of several files is "
                f"one site; set {report.key}.beams to true for its best beam, rays to true for "
                f"their sum, or site_columns to one column. {choice}"
            )
        parts.append(part if readings.site_of_row else replace(part, sites=[site]))
    _gather([readings.report for readings in files], report)
    return joined(parts, report)


def _site_names(paths: list[str]) -> list[str]:
    """The files' names without folder and ending, unless only those tell them apart."""
    stems = [re.sub(r"(\.[A-Za-z]\w{0,4}){1,2}$", "", path) for path in paths]
    forms = ([stem.rpartition("/")[2] for stem in stems], stems, paths)
    return next(names for names in forms if len(set(names)) == len(names))


def _gather(reports: list[Report], whole: Report) -> None:
    whole.members = reports
    warnings = [warning for each in reports for warning in each.warnings]
    whole.warnings += warnings[:_MOST_WARNINGS]
    if len(warnings) > _MOST_WARNINGS:
        whole.warn(f"its files draw {counted(len(warnings) - _MOST_WARNINGS, 'more warning')}")


def _without_unheard_sites(matrix: Matrix, source: GainSource, report: Report) -> Matrix:
    """A column that holds only codes for no path is a receiver that was off, not a station."""
    unheard = np.isneginf(matrix.gain_db).any(axis=0) & ~np.isfinite(matrix.gain_db).any(axis=0)
    if not source.codes or unheard.all() or not unheard.any():
        return matrix
    names = [matrix.sites[c] if matrix.sites else str(c + 1) for c in np.flatnonzero(unheard)]
    report.leave_out(names)
    report.warn(
        f"left out {counted(len(names), 'site')} with no path: {listed(names)}; "
        f"{report.key}.ignore_columns confirms this"
    )
    return matrix.part(sites=np.flatnonzero(~unheard))


def _users_to_keep(
    matrix: Matrix, listed_names: tuple[str, ...] | None, source: GainSource, report: Report
) -> Ints:
    reached = np.asarray(np.isfinite(matrix.gain_db).any(axis=1))
    kept = np.flatnonzero(reached | (not source.drop_unreached))
    if not reached.any():
        raise report.error("has no path from any site to any user")
    if not reached.all():
        name = (listed_names or matrix.users or range(1, len(reached) + 1))[int(reached.argmin())]
        users = f"{counted(int((~reached).sum()), 'user')} with no path to any site"
        if source.drop_unreached:
            report.facts.append(f"left out {users}")
        elif source.is_array:
            raise report.error(
                f"has {users}, the first {name!r}; remove those, or set drop_unreached"
            )
        else:
            report.warn(
                f"has {users}, the first {name!r}; set {report.key}.drop_unreached to leave "
                "such users out"
            )
    if source.count is not None and source.count < len(kept):
        report.facts.append(f"kept {source.count:,} of {len(kept):,}, evenly spread in the file")
        kept = kept[np.arange(source.count) * len(kept) // source.count]
    elif source.count is not None and source.count > len(kept):
        report.warn(f"has only {counted(len(kept), 'user')} for {report.key}.count")
    return kept


def _describe(gain_db: Floats, source: GainSource, report: Report) -> None:
    users, sites = gain_db.shape
    if users > MAX_USERS or sites > MAX_CELLS:
        raise report.error(
            f"has {users:,} users by {sites:,} sites, past the limits of {MAX_USERS:,} by "
            f"{MAX_CELLS:,}; {report.key}.count keeps some users, site_columns or where some "
            "sites, and rows turns a matrix round"
        )
    if gain_db.max() >= 0:
        raise report.error(
            f"its rays add up to a gain of {gain_db.max():.1f} dB, which no path has; check "
            f"{report.key}.rays and quantity"
        )
    report.facts.append(f"{counted(users, 'user')} by {counted(sites, 'site')}")
    paths = np.isfinite(gain_db)
    if gaps := int((~paths).sum()):
        report.facts.append(f"{counted(gaps, 'pair')} with no path")
    if sites > 1 and np.median(paths.sum(axis=1)) == 1 and not source.is_array:
        report.warn(
            "most users have a path to one site only, as in a log of the serving cell alone, and "
            "so meet no interference; only a file with the neighbours' gains can mend that"
        )
