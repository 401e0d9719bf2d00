"""What one user more or less may do to the rest.

The case is restated as a matrix of gains, in which the last rows can come and go while all the
other users keep their places, fading and packets.
"""

from dataclasses import dataclass
from functools import lru_cache
from statistics import fmean

import numpy as np

import netmimo
from benchmarks.properties.case import Case
from benchmarks.properties.draws import scenario_of
from benchmarks.properties.files import Keys
from netmimo.radio.network import noise_dbm

# Of one antenna in a burst. A far weaker user would take longer than a run to outbid the others.
_DEAF_SNR_DB = -30
_BURST_BUDGETS = 8
# As a list or a file, each of these depends on the number of users.
_BY_USER = ("traffic.packets_per_s", "traffic.weights", "traffic.xr.rate_bps", "traffic.classes")
_BY_USER += ("channel.replay", "policy.start_from")


@dataclass(frozen=True)
class Restated:
    settings: Keys
    gains_db: np.ndarray  # (users, stations)
    spare: int  # The last rows are one user each of the stations that have several.
    result: netmimo.Result


def a_deaf_user_costs_the_others_little(case: Case) -> bool:
    # Under `shannon` every user decodes something, and may claim its turn.
    if case.scenario.link.model != "nr" or (base := _restated(case)) is None:
        return False
    station = case.random.choice(base.result.users).station
    burst_w = np.minimum(_BURST_BUDGETS * case.setup.network.budget_w, case.setup.peak_w)
    row = _DEAF_SNR_DB + noise_dbm(case.scenario.network) - 30 - 10 * np.log10(burst_w)
    row[np.arange(row.size) != station] -= 30
    after = _run(base.settings, np.vstack([base.gains_db, row]))
    harm = _harm(base.result, after, len(base.gains_db))
    assert not harm, f"with a deaf user at station {station}, {harm}"
    return True


def removing_a_user_does_not_much_harm_the_rest(case: Case) -> bool:
    """One goes from every station that has several, so that a harm shows in the means."""
    if (base := _restated(case)) is None or not base.spare:
        return False
    after = _run(base.settings, base.gains_db[: -base.spare])
    if any("antennas on nulls" in warning for warning in after.warnings):
        return False  # The paper prescribes that selection, and the run names the way out.
    harm = _harm(base.result, after, len(after.users))
    assert not harm, f"with a user fewer at {base.spare} station(s), {harm}"
    return True


@lru_cache(maxsize=1)
def _restated(case: Case) -> Restated | None:
    if not case.long or any(isinstance(case.settings.get(key), list | dict) for key in _BY_USER):
        return None
    if case.scenario.channel.fading == "3gpp":
        return None  # A matrix of gains has no directions for rays.
    keys, network = case.scenario.network, case.setup.network
    home = (network.gain_per_w * network.budget_w).argmax(axis=1)
    shared = np.flatnonzero(np.bincount(home) > 1)
    spare = [case.random.choice(np.flatnonzero(home == station)) for station in shared]
    order = [user for user in range(network.users) if user not in spare] + spare
    gains_db = 10 * np.log10(network.gain_per_w[order] + 1e-30) + noise_dbm(keys) - 30
    gains_db = np.clip(gains_db, -220, -30)

    settings = case.settings | {
        # Without places, who may cooperate would follow from the users.
        "network.sites": {"content": network.cell_xy_m.tolist(), "crs": "local"},
        "network.power_dbm": (10 * np.log10(network.budget_w) + 30).tolist(),
    }
    for key in ("users", "wrap_around", "sectors", *["cooperation"] * (keys.sectors > 1)):
        settings.pop(f"network.{key}", None)
    return Restated(settings, gains_db, len(spare), _run(settings, gains_db))


def _run(settings: Keys, gains_db: np.ndarray) -> netmimo.Result:
    gains = {"content": gains_db.tolist(), "quantity": "gain_db", "rows": "users"}
    return netmimo.run(scenario_of(settings | {"network.gains": gains}))


def _harm(before: netmimo.Result, after: netmimo.Result, count: int) -> str:
    """What got much worse for the first `count` users, if anything did."""

    def means(key: str) -> list[float]:
        runs = before, after
        return [fmean(getattr(user, key) or 0 for user in run.users[:count]) for run in runs]

    def chance(key: str) -> float:
        """As a share of the mean. Without an interval it is taken to be a quarter."""
        widths = [(run.intervals[key], getattr(run, key)) for run in (before, after)]
        return sum(0.25 if width is None else min(width / (mean or 1), 1) for width, mean in widths)

    keys = "throughput_bps", "mean_queue_packets", "drop_rate", "satisfied"
    rates, queues, drops, satisfied = found = [means(key) for key in keys]
    worse = (
        rates[1] < (0.8 - min(chance("throughput_bps"), 0.2)) * rates[0],
        # Packets that are no longer dropped may rightly wait instead.
        queues[1] > (1.25 + chance("mean_queue_packets")) * queues[0] + 0.1
        and drops[1] >= drops[0] - 0.02,
        drops[1] > (1.25 + chance("drop_rate")) * drops[0] + 0.03,
        satisfied[0] - satisfied[1] > max(1 / 3, 1.5 / count),
    )
    return "; ".join(
        f"{key} goes from {first:.3g} to {second:.3g}"
        for key, (first, second), bad in zip(keys, found, worse, strict=True)
        if bad
    )
