"""Distributions over the users, or the transmissions, of all drops together.

The mean of each drop's own 5th percentile is too high where a drop has few users. So the field
pools its drops, and takes percentiles of the whole. Users of one drop are not independent, so
intervals come from a bootstrap that draws whole drops.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from netmimo.arrays import Floats
from netmimo.results.fields import ResultFields
from netmimo.results.figure import DB
from netmimo.results.figures import SPREADS
from netmimo.results.record import CDF_PERCENTS, PERCENTS, Spread
from netmimo.studies.intervals import Estimate, t_quantile
from netmimo.studies.sweeps.fields import DISTRIBUTIONS, Row

_REPLICATES = 400
_GRID_POINTS = 1_001
_OF_USERS = {name: figure.spread_of for name, figure in SPREADS.items() if figure.spread_of}
_IN_DB = {name for name, figure in SPREADS.items() if figure.unit == DB}


def distributions(result: ResultFields) -> dict[str, Any]:
    """What a row keeps, so that drops can be pooled."""
    users = result.users
    return {
        "users": {
            "traffic_class": [user.traffic_class for user in users],
            **{name: [getattr(user, own) for user in users] for name, own in _OF_USERS.items()},
            "within_budget_share": [user.within_budget_share for user in users],
            "satisfied": [user.satisfied for user in users],
        },
        "sinr_percentiles_db": result.sinr_percentiles_db,
        "transmissions": result.transmissions,
    }


@dataclass(frozen=True)
class Pool:
    """One quantity. Arrays have a row for each drop."""

    percentiles: Floats  # of all drops together, at `CDF_PERCENTS`
    sums: Floats
    counts: Floats
    grid: Floats  # ascending values
    reached: Floats  # (drops, grid) how many are no greater

    @classmethod
    def of_values(cls, drops: Sequence[Sequence[float]]) -> "Pool":
        values = [np.sort(np.asarray(drop, dtype=np.float64)) for drop in drops]
        whole = np.concatenate(values)
        grid = np.unique(np.quantile(whole, np.linspace(0, 1, _GRID_POINTS), method="nearest"))
        return cls(
            np.percentile(whole, CDF_PERCENTS),
            np.array([drop.sum() for drop in values]),
            np.array([drop.size for drop in values], dtype=np.float64),
            grid,
            np.array([drop.searchsorted(grid, "right") for drop in values], dtype=np.float64),
        )

    @classmethod
    def of_percentiles(cls, drops: Sequence[Floats], means: Floats, counts: Floats) -> "Pool":
        """From each drop's values at `CDF_PERCENTS`, between which its CDF is taken as straight."""
        shares = np.array(CDF_PERCENTS) / 100
        levels = np.linspace(0, 1, _GRID_POINTS)
        grid = np.unique(np.quantile(np.concatenate(drops), levels, method="nearest"))
        reached = np.zeros((len(drops), grid.size))
        for row in np.flatnonzero(counts).tolist():
            reached[row] = counts[row] * np.interp(grid, drops[row], shares)
        whole = np.interp(shares, reached.sum(axis=0) / counts.sum(), grid)
        return cls(whole, means * counts, counts, grid, reached)

    def spread(self) -> dict[str, tuple[float, Floats]]:
        """Each part of the spread, and its bootstrap replicates. Equal numbers of drops are
        drawn alike, which pairs the replicates of two policies."""
        drops = self.counts.size
        random = np.random.default_rng(0)
        weights = random.multinomial(drops, np.full(drops, 1 / drops), _REPLICATES)
        counts = weights @ self.counts
        counts[counts == 0] = np.nan
        cdfs = weights @ self.reached / counts[:, None]
        parts = [(self.sums.sum() / self.counts.sum(), weights @ self.sums / counts)]
        for percent in PERCENTS:
            at = np.minimum((cdfs < percent / 100).sum(axis=1), self.grid.size - 1)
            replicates = np.where(np.isnan(counts), np.nan, self.grid[at])
            if max(percent / 100, 1 - percent / 100) ** self.counts.sum() > 0.05:
                # The true percentile may well lie beyond all these users, where no resample goes.
                replicates[:] = np.nan
            parts.append((self.percentiles[CDF_PERCENTS.index(percent)], replicates))
        return dict(zip(Spread.model_fields, parts, strict=True))


def pools_of(rows: Sequence[Row]) -> dict[str, Pool]:
    """By the name of each spread. Empty if some row is of a version that kept nothing."""
    if not rows or not all(row.get(DISTRIBUTIONS) for row in rows):
        return {}
    kept, pools = [row[DISTRIBUTIONS] for row in rows], {}
    counts = np.array([each["transmissions"] or 0 for each in kept], dtype=np.float64)
    if counts.any():
        drops = [np.array(each["sinr_percentiles_db"]) for each in kept]
        means = np.array([row["sinr_db.mean"] or 0.0 for row in rows])
        pools["sinr_db"] = Pool.of_percentiles(drops, means, counts)
    tables = [each["users"] for each in kept]
    names = dict.fromkeys(name for table in tables for name in table["traffic_class"])
    quantities = [each for each in _OF_USERS if all(each in table for table in tables)]
    for name in {None: None} | names:
        for quantity in quantities:
            values = [
                [
                    value
                    for value, own in zip(table[quantity], table["traffic_class"], strict=True)
                    if value is not None and name in (None, own)
                ]
                for table in tables
            ]
            if any(values):
                key = quantity if name is None else f"classes.{name}.{quantity}"
                pools[key] = Pool.of_values(values)
    return pools


def pooled_spreads(pools: dict[str, Pool]) -> dict[str, Estimate]:
    return {
        f"{name}.{part}": _estimate(value, replicates, pool.counts.size)
        for name, pool in pools.items()
        for part, (value, replicates) in pool.spread().items()
    }


def pooled_ratios(pools: dict[str, Pool], references: dict[str, Pool]) -> dict[str, Estimate]:
    """Both are of the same drops, in the same order. Decibels have no ratio."""
    ratios = {}
    for name, pool in pools.items():
        if name not in references or name.rpartition(".")[2] in _IN_DB:
            continue
        others = references[name].spread()
        for part, (value, replicates) in pool.spread().items():
            below, below_replicates = others[part]
            if below > 0:
                with np.errstate(divide="ignore", invalid="ignore"):
                    quotients = replicates / below_replicates
                ratios[f"{name}.{part}"] = _estimate(value / below, quotients, pool.counts.size)
    return ratios


def _estimate(value: float, replicates: Floats, drops: int) -> Estimate:
    known = replicates[~np.isnan(replicates)]
    if drops < 2 or known.size < 0.95 * replicates.size or not np.isfinite(known).all():
        return Estimate(mean=value, ci95=None, drops=drops)
    # A bootstrap's variance is short by the factor (n - 1) / n.
    error = known.std(ddof=1) * math.sqrt(drops / (drops - 1))
    return Estimate(mean=value, ci95=t_quantile(drops, 0.025) * error, drops=drops)
