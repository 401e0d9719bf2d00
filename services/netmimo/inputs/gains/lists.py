"""Matches the rows and columns of gains to a list of users, and to the masts or sectors of one."""

from dataclasses import replace

import numpy as np

from netmimo.arrays import Ints
from netmimo.inputs.contents import Sectors, Sites
from netmimo.inputs.tables.sheet import Report, counted, listed


def match_users(
    names: list[str], wanted: tuple[str, ...], shape: tuple[int, ...], report: Report
) -> Ints | None:
    """Which row goes with each user of the list. None if they are in order."""
    index = _index(names)
    found = [index[name.casefold()] for name in wanted if name.casefold() in index]
    if len(index) == len(names) and len(set(found)) == len(wanted):
        report.facts.append("users matched by name")
        _warn_of_spare(names, found, "user", report)
        return np.array(found)
    _require_order(names, wanted, shape, 0, report)
    return None


def match_sites(
    names: list[str], sites: Sites, shape: tuple[int, ...], report: Report
) -> tuple[Ints | None, Sites, Sectors | None]:
    """The columns by mast, the masts that have one, and the sectors if a mast has several."""
    rows, columns, labels = _by_name(names, sites)
    masts = len(np.unique(sites.rows.mast[rows]))
    if columns and (masts == len(sites.names) or len(columns) == len(names)):
        report.facts.append("sites matched by name")
        _warn_of_spare(names, columns, "site", report)
        matched = {name.casefold() for name in names} | {""}
        unheard = [label for label in dict.fromkeys(labels) if label.casefold() not in matched]
        if unheard and (masts < len(sites.names) or masts < len(rows)):
            report.warn(
                f"has no gains for {listed(unheard)} of network.sites, which are left out; "
                "network.sites.where keeps some rows"
            )
    elif shape[1] != len(sites.names) and (rows := sector_rows(sites, shape[1])):
        columns = list(range(len(rows)))
        labels = next((each for each in sites.labels if _tell_apart(each, rows)), ())
        report.facts.append("sectors matched in order")
        if shape[0] == len(sites.names):
            report.warn(
                "its columns are read as the sectors of network.sites; if its rows are the masts, "
                f"set {report.key}.rows to sites"
            )
    else:
        _require_order(names, sites.names, shape, 1, report)
        return None, sites, None
    order = np.argsort(sites.rows.mast[rows], kind="stable")
    stations = replace(sites.rows, names=labels).only(np.array(rows)[order])
    kept, mast = np.unique(stations.mast, return_inverse=True)
    several = replace(stations, mast=mast) if len(mast) > len(kept) else None
    return np.array(columns)[order], sites.only(kept), several


def _index(names: list[str]) -> dict[str, int]:
    return {name.casefold(): position for position, name in enumerate(names)}


def _by_name(names: list[str], sites: Sites) -> tuple[list[int], list[int], tuple[str, ...]]:
    """Rows of the list, their columns of gains, and the list's names that match the most."""
    index = _index(names)
    best: tuple[list[int], list[int], tuple[str, ...]] = [], [], ()
    masts = sites.rows.mast
    for labels in (tuple(sites.names[mast] for mast in masts), *sites.labels):
        row_of: dict[int, int] = {}
        distinct = len(index) == len(names)
        for row, label in enumerate(labels):
            if label and (column := index.get(label.casefold())) is not None:
                distinct &= masts[row_of.setdefault(column, row)] == masts[row]
        if distinct and len(row_of) > len(best[0]):
            best = list(row_of.values()), list(row_of), labels
    return best


def sector_rows(sites: Sites, count: int) -> list[int]:
    """The first row of each sector, or else every row, if there are that many."""
    rows = sites.rows
    pairs = np.column_stack([rows.mast, np.nan_to_num(rows.azimuth_deg, nan=-1)])
    firsts = np.sort(np.unique(pairs, axis=0, return_index=True)[1]).tolist()
    return next((each for each in (firsts, list(range(len(pairs)))) if len(each) == count), [])


def _tell_apart(labels: tuple[str, ...], rows: list[int]) -> bool:
    return len({labels[row] for row in rows} - {""}) == len(rows)


def _warn_of_spare(names: list[str], found: list[int], noun: str, report: Report) -> None:
    kept = set(found)
    if spare := [name for position, name in enumerate(names) if position not in kept]:
        report.leave_out(spare)
        report.warn(
            f"left out {counted(len(spare), noun)} that network.{noun}s does not give: "
            f"{listed(spare)}"
        )


def _require_order(
    names: list[str], wanted: tuple[str, ...], shape: tuple[int, ...], axis: int, report: Report
) -> None:
    noun, index = ("user", "site")[axis], _index(names)
    if shape[axis] != len(wanted):
        turned = f", or set {report.key}.rows if it is transposed"
        raise report.error(
            f"has {counted(shape[axis], noun)}, but network.{noun}s gives {len(wanted):,}, and "
            f"their names do not match; set network.{noun}s.columns.name, or leave that list out"
            + (turned if shape[1 - axis] == len(wanted) else "")
        )
    if any(index.get(name.casefold(), place) != place for place, name in enumerate(wanted)):
        report.warn(f"only some {noun} names match network.{noun}s, so they are matched in order")
    else:
        report.facts.append(f"{noun}s matched in order")
