"""A file's numbers as path gains in dB, with doubts about those that no path could have."""

import re

import numpy as np

from netmimo.arrays import Bools, Floats
from netmimo.inputs.gains.readings import Readings, is_coded
from netmimo.inputs.tables.sheet import Report, counted
from netmimo.scenario.file_keys import GainSource

MEANINGS = {
    "gain_db": "path gain in dB",
    "loss_db": "path loss in dB",
    "gain_linear": "linear power gain",
    "rsrp_dbm": "RSRP in dBm",
    "rsrp_w": "RSRP in watts",
}
RECEIVED = ("rsrp_dbm", "rsrp_w")
_POWER_WORDS = "rsrp|rss|dbm|power|watt"
_FAINTEST_DB = -300  # Below this, a value is a program's way to say "no path".
_UNMEASURABLE_DB = -200  # No receiver reports so weak a path.
_STRONGEST_DB = -25  # Free space takes more over one metre at 500 MHz.
_FEW_COLUMNS = 6


def find_quantity(files: list[Readings], source: GainSource, report: Report) -> str:
    values = np.concatenate([each.values.ravel() for each in files])
    coded = is_coded(values, source.codes)
    if source.codes:
        report.facts.append(f"{counted(int(coded.sum()), 'value')} taken for no path")
    if source.codes and not coded.any():
        report.warn(f"holds no value of {report.key}.missing, which has no effect")
    known = values[np.isfinite(values) & (values != 0) & ~coded]
    if not len(known) and not source.quantity:
        raise report.error("holds no values")
    quantity = source.quantity or _guess(known, files[0].words.lower(), source, report)
    report.facts.append(MEANINGS[quantity])
    if quantity in RECEIVED and source.reference_power_dbm is None:
        raise report.error(
            f"RSRP needs {report.key}.reference_power_dbm, the power sent in one resource "
            "element: 15.2 for 43 dBm spread over 600 subcarriers"
        )
    if quantity not in RECEIVED and source.reference_power_dbm is not None:
        report.warn(f"{report.key}.reference_power_dbm has no effect on {MEANINGS[quantity]}")
    return quantity


def _guess(known: Floats, words: str, source: GainSource, report: Report) -> str:
    typical = np.median(known)
    received = re.search(_POWER_WORDS, words)
    in_watts = (
        f"set {report.key}.quantity to rsrp_w for watts, as ns-3 writes them, and for milliwatts "
        "also add 30 to reference_power_dbm"
    )
    if source.reference_power_dbm is not None:
        if (known > 0).all() and typical < 1:
            raise report.error(f"holds linear numbers, not dBm; {in_watts}")
        if not received and (word := re.search("loss|gain", words)):
            report.warn(
                f"speaks of {word[0]}, but is read as RSRP, as {report.key}.reference_power_dbm is "
                "given; leave that out, or set quantity to rsrp_dbm to confirm this"
            )
        return "rsrp_dbm"
    if typical < 0 and re.search("rsrp|dbm", words):
        return "rsrp_dbm"
    if 0 < typical < 1 and received and "gain" not in words:
        report.warn(f"speaks of received power, but is read as linear power gain; {in_watts}")
        return "gain_linear"
    quantity = "gain_db" if typical < 0 else "gain_linear" if typical < 1 else "loss_db"
    stated = {"gain_db": "gain|loss", "gain_linear": "linear", "loss_db": "loss"}[quantity]
    if not re.search(stated, words):
        report.warn(
            f"does not say what its numbers are, so they are read as {MEANINGS[quantity]}; set "
            f"{report.key}.quantity to {quantity} to confirm this, or to rsrp_dbm for RSRP"
        )
    return quantity


def to_gain_db(readings: Readings, quantity: str, source: GainSource) -> Floats:
    """NaN where the file has no value, and minus infinity where it says that there is no path."""
    report, values = readings.report, readings.values
    coded = is_coded(values, source.codes)
    if quantity == "rsrp_dbm":
        gain_db = np.where(values < 0, values - (source.reference_power_dbm or 0), values)
    elif quantity in ("gain_linear", "rsrp_w"):
        with np.errstate(divide="ignore"):
            gain_db = np.where(values < 0, np.inf, 10 * np.log10(np.abs(values)))
        if quantity == "rsrp_w":
            gain_db += 30 - (source.reference_power_dbm or 0)
    else:
        gain_db = values if quantity == "gain_db" else -values
    gain_db = np.where(coded, -np.inf, gain_db)
    # Some programs write minus infinity for no power, whatever the scale.
    gain_db[np.isneginf(values) & (quantity != "loss_db")] = np.nan
    _refuse_amplifiers(readings, gain_db >= 0, quantity)
    gain_db[np.isinf(values)] = np.nan  # No path, like an empty cell.
    if not source.is_array:
        _doubt_codes(values, gain_db, report)
        if not readings.vouched:
            _doubt_columns(readings, gain_db)
    return np.where(gain_db <= _FAINTEST_DB, -np.inf, gain_db)


def _refuse_amplifiers(readings: Readings, impossible: Bools, quantity: str) -> None:
    """Name every column at fault, so that one change to the scenario can settle them all."""
    report = readings.report
    for row, column in np.argwhere(impossible)[:1]:
        others = [readings.titles[c] for c in np.flatnonzero(impossible.any(axis=0)) if c != column]
        more = f" and {len(others) - 12:,} more" * (len(others) > 12)
        also = f", nor can values in {', '.join(others[:12])}{more}" * bool(others)
        other_column = (
            "name another column as columns.value"
            if readings.site_of_row
            else "the column in ignore_columns if it is no site"
        )
        raise report.error(
            f"{readings.values[row, column]:g} in column {readings.titles[column]} cannot be "
            f"{MEANINGS[quantity]}{also}; list it in {report.key}.missing if it means no path, or "
            f"{other_column}, or set {report.key}.quantity",
            readings.rows[row],
        )


def _doubt_codes(values: Floats, gain_db: Floats, report: Report) -> None:
    """A value that stands out by how often it comes, or a round one beyond any receiver."""
    path = gain_db > _FAINTEST_DB
    distinct, first, counts = np.unique(values[path], return_index=True, return_counts=True)
    if not len(distinct):
        return
    level_db = gain_db[path][first]
    weakest, commonest = level_db.argmin(), counts.argmax()
    beside = counts[np.argsort(level_db)[1:4]].max(initial=0)
    suspects = []
    if level_db[weakest] <= _UNMEASURABLE_DB and distinct[weakest] % 1 == 0:
        suspects.append(weakest)
    if len(counts) > 3 and counts[weakest] > max(3, 3 * beside):
        suspects.append(weakest)
    around = np.delete(counts, commonest)[max(commonest - 3, 0) : commonest + 3]
    usual = around.mean() if len(counts) > 3 else np.inf
    if counts[commonest] > max(2 * usual + 4 * np.sqrt(usual), counts.sum() / 20):
        suspects.append(commonest)
    for index in dict.fromkeys(suspects):
        report.warn(
            f"{distinct[index]:g}, in {counted(int(counts[index]), 'cell')}, looks like a code "
            f"for no signal, but is read as a path; if it is one, list it in "
            f"{report.key}.missing"
        )


def _in_step(readings: Readings, gain_db: Floats) -> Bools:
    """A few columns that all rise and fall together. Of two, only a far wider one is meant."""
    values = readings.values[np.isfinite(gain_db).all(axis=1)]
    rows, columns = values.shape
    doubted = np.zeros(columns, dtype=bool)
    if readings.in_parts or readings.transposed or not 1 < columns <= _FEW_COLUMNS or rows < 5:
        return doubted
    width = np.ptp(np.clip(values, -1e9, 1e9), axis=0)
    if not width.all() or np.corrcoef(values.argsort(axis=0).argsort(axis=0).T).min() <= 0.85:
        return doubted
    if columns == 2 and not readings.site_of_column:
        doubted = width > 2 * width[::-1]
    return doubted if doubted.any() or rows < 10 else ~doubted


def _doubt_columns(readings: Readings, gain_db: Floats) -> None:
    report, values = readings.report, readings.values
    path = np.isfinite(gain_db)
    highest = np.where(path, gain_db, -np.inf).max(axis=0)
    lowest = np.where(path, gain_db, np.inf).min(axis=0)
    # Programs write round codes for no path, so other values as faint are no gains at all.
    uneven = (
        path
        & (gain_db < _FAINTEST_DB)
        & (gain_db > -1e5)
        & (np.abs(values) > 1)
        & (np.modf(values)[0] != 0)
    )
    doubts = {
        "the same value throughout": (highest == lowest) & (path.sum(axis=0) >= 3),
        f"a gain above {_STRONGEST_DB} dB, as within a metre of an antenna": highest
        > _STRONGEST_DB,
        f"losses beyond {-_FAINTEST_DB} dB, as distances might give": uneven.any(axis=0),
        "values in step with another's, as are a link's distance and loss, or its two directions": (
            _in_step(readings, gain_db)
        ),
    }
    if readings.site_of_row:
        advice = f"check {report.key}.columns.value, quantity and missing"
    else:
        advice = (
            f"list what is no site in {report.key}.ignore_columns, or the sites in site_columns"
        )
    for doubt, columns in doubts.items():
        if titles := [readings.titles[column] for column in np.flatnonzero(columns)]:
            more = f" and {len(titles) - 5:,} more" * (len(titles) > 5)
            report.warn(f"column {', '.join(titles[:5])}{more} holds {doubt}; {advice}")
