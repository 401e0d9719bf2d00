"""A file of complex channel coefficients to fading, and perhaps to mean gains."""

import math
from dataclasses import dataclass, replace

import numpy as np

from netmimo.arrays import Floats
from netmimo.errors import InputError
from netmimo.inputs.contents import Replay, Sectors, Sites
from netmimo.inputs.gains.lists import match_sites, sector_rows
from netmimo.inputs.snapshots import Snapshots
from netmimo.inputs.tables.sheet import Report, counted
from netmimo.scenario.file_keys import REPLAY_AXES, ReplaySource

_STRONGEST_DB, _WEAKEST_DB, _FAINTEST_DB = -25, -200, -300  # As for a file of gains.
_FEW_SNAPSHOTS = 100
_MANY_ANTENNAS = 8
_WIDEST_SPREAD_DB = 8  # Rayleigh fading alone has a deviation of 5.6 dB.
_KEPT_SURVEYS = 8


@dataclass(frozen=True)
class _Survey:
    """What one pass over a file finds."""

    link_power: Floats  # (users, stations) the mean |h|²
    spread_db: dict[str, float]  # the median link's deviation between slots, and between antennas


_SURVEYS: dict[str, _Survey] = {}  # A sweep asks again for each of its runs.


def open_replay(source: ReplaySource, report: Report) -> Replay:
    """With only its shape checked, which is quick however long the file is."""
    file = Snapshots(source, report)
    snapshots, users, stations, antennas = file.shape
    report.facts.append(
        f"{counted(snapshots, 'snapshot')} of {counted(users, 'user')}, "
        f"{counted(stations, 'station')} and {counted(antennas, 'antenna')}"
    )
    if source.quantity is None:
        raise InputError.at(
            f"{report.key}.quantity",
            "is required: channel if the coefficients include path gain, as a ray tracer's do, "
            f"or fading if their mean power is 1. That of {report.label} is "
            f"{_survey(file, file.block, report).link_power.mean():.3g}",
        )
    if 1 < snapshots < antennas and antennas > _MANY_ANTENNAS and tuple(source.axes) == REPLAY_AXES:
        report.warn(
            f"is read as {antennas} antennas in only {snapshots} snapshots; if time is its last "
            f"axis, name the axes in order in {report.key}.axes"
        )
    return Replay(file, np.ones((users, stations)), np.arange(stations), source.hold_slots)


def match_stations(
    replay: Replay, sites: Sites | None, sectors: int, report: Report
) -> tuple[Replay, Sectors | None]:
    """Where a `channel`'s stations stand. None if each has a site of its own."""
    count = replay.shape[2]
    masts = len(sites.names) if sites else count if count % sectors else count // sectors
    if count == masts:
        return replay, None
    if sites and sector_rows(sites, count):
        order, _, stations = match_sites([], sites, (0, count), report)
        assert order is not None
        if (order != replay.station).any():
            report.warn("a site's sectors are not side by side, so stations are renumbered by site")
        return replace(replay, station=order), stations
    if sites and count != masts * sectors:
        rows = len(sites.rows.mast)
        way = "set network.sectors to 3" if count == 3 * masts else "give a row for each station"
        raise report.error(
            f"has {counted(count, 'station')}, but network.sites gives {counted(masts, 'site')} in "
            f"{counted(rows, 'row')}, to be matched in order; {way}, check {report.key}.axes, or "
            "leave that list out"
        )
    report.facts.append(f"each {sectors} stations in turn are the sectors of a site")
    azimuth_deg, downtilt_deg, height_m, power_dbm = np.full((4, count), np.nan)
    mast = np.arange(count) // sectors
    return replay, Sectors(mast, azimuth_deg, downtilt_deg, height_m, power_dbm)


def measure_replay(
    opened: Replay, source: ReplaySource, slots: int, report: Report
) -> tuple[Replay, Floats | None]:
    """Checks every coefficient. A `channel` also gives the (users, stations) mean gains in dB."""
    file = opened.file
    key = file.sha256 + source.model_dump_json(include={"variable", "imaginary", "axes"})
    survey = _SURVEYS.get(key) or _survey(file, file.shape[0], report)
    _SURVEYS[key] = survey
    for old in list(_SURVEYS)[:-_KEPT_SURVEYS]:
        _SURVEYS.pop(old, None)

    if not (gain := survey.link_power).any():
        raise report.error("holds only zeros")
    for axis, spread_db in survey.spread_db.items():
        if spread_db > _WIDEST_SPREAD_DB:
            report.warn(
                f"a link's power deviates by {spread_db:.0f} dB between {axis}, which is more "
                f"than fading gives, and a run has one mean gain for it; check {report.key}.axes"
            )
    _describe_loop(file.shape[0], source.hold_slots, slots, report)
    if source.quantity == "fading":
        scale = 10 ** (source.scale_db / 10)
        _check_fading(gain * scale, math.prod(file.shape), report)
        return replace(opened, factor=opened.factor * np.sqrt(scale)), None
    with np.errstate(divide="ignore"):
        gain_db = 10 * np.log10(gain) + source.scale_db
    gain_db[gain_db <= _FAINTEST_DB] = -np.inf
    _check_gains(gain_db, report)
    factor = 1 / np.sqrt(np.where(gain > 0, gain, 1))
    return replace(opened, factor=factor), gain_db[:, opened.station]


def _survey(file: Snapshots, snapshots: int, report: Report) -> _Survey:
    """Of the first so many snapshots, which are whole blocks or else all."""
    room = np.empty((file.block, *file.shape[1:]), dtype=np.complex128)
    total = np.zeros(file.shape[1:])
    total_db, total_db2 = np.zeros((2, *file.shape[1:3]))
    # A link that is ever silent gets a spread of NaN.
    with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
        for first in range(0, snapshots, file.block):
            block = file.read(first, room)
            power = np.square(block.real) + np.square(block.imag)
            if not (usable := power < 1e100).all():
                slot, user, station, *_ = np.unravel_index(usable.argmin(), usable.shape)
                raise report.error(
                    f"has a coefficient that is not finite, or is huge, at snapshot {first + slot} "
                    f"of user {user} and station {station}, counted from 0; write 0 for no path"
                )
            total += power.sum(axis=0)
            link_db = 10 * np.log10(np.einsum("...a->...", power))
            total_db += link_db.sum(axis=0)
            total_db2 += np.square(link_db).sum(axis=0)
        variance = total_db2 / snapshots - np.square(total_db / snapshots)
        spreads_db = {
            "slots": np.sqrt(np.maximum(variance, 0)),
            "antennas": (10 * np.log10(total)).std(axis=-1),
        }
    known = {axis: each[np.isfinite(each)] for axis, each in spreads_db.items()}
    medians_db = {axis: float(np.median(each)) for axis, each in known.items() if each.size}
    return _Survey(total.mean(axis=-1) / snapshots, medians_db)


def _describe_loop(snapshots: int, hold_slots: int, slots: int, report: Report) -> None:
    passes = slots / (snapshots * hold_slots)
    if passes < 1:
        report.facts.append(f"the run uses the first {-(-slots // hold_slots):,}")
    else:
        report.facts.append("played once" if passes == 1 else f"played {passes:,.1f} times")
    if passes > 1 and snapshots < _FEW_SNAPSHOTS:
        report.warn(
            f"has only {counted(snapshots, 'snapshot')}, which the run repeats, so its means and "
            "intervals hold for these channels alone; only a longer file can mend that"
        )


def _check_fading(link_power: Floats, count: int, report: Report) -> None:
    with np.errstate(divide="ignore"):
        mean_db = 10 * np.log10(link_power.mean())
    report.facts.append(f"fading with a mean power of {link_power.mean():.3g}")
    problem = f"has a mean power of {mean_db:+.1f} dB, where fading has 0 dB"
    chance_db = 20 / np.sqrt(count)
    if abs(mean_db) > 10 + chance_db:
        raise report.error(
            f"{problem}; set {report.key}.quantity to channel if it includes path gain, or else "
            "correct it with scale_db"
        )
    if abs(mean_db) > 1 + chance_db:
        report.warn(
            f"{problem}, and that adds to every path gain; {report.key}.scale_db offsets it"
        )
    heard = link_power[link_power > 0]
    if (spread_db := (10 * np.log10(heard)).std()) > _WIDEST_SPREAD_DB:
        report.warn(
            f"its links' mean powers deviate by {spread_db:.0f} dB, as if they included path "
            f"gain; if so, set {report.key}.quantity to channel, with scale_db for their unit"
        )


def _check_gains(gain_db: Floats, report: Report) -> None:
    strongest_db = gain_db.max()
    problem = f"its strongest link has a mean gain of {strongest_db:.1f} dB"
    advice = (
        f"set {report.key}.quantity to fading if it was normalised, or scale_db if |h|² is not "
        "the received over the sent power"
    )
    if not _FAINTEST_DB < strongest_db < 0:
        raise report.error(f"{problem}, which no path has; {advice}")
    if not _WEAKEST_DB < strongest_db < _STRONGEST_DB:
        report.warn(f"{problem}, which is hardly a path's; {advice}")
    paths = gain_db[np.isfinite(gain_db)]
    report.facts.append(f"channels with mean gains from {paths.min():.1f} to {strongest_db:.1f} dB")
    if gaps := gain_db.size - paths.size:
        report.facts.append(f"{counted(gaps, 'pair')} with no path")
