"""Reasons not to take a run's averages at face value.

Lists of names stand in brackets, which a sweep leaves out when it groups like warnings.
"""

import numpy as np

from netmimo.arrays import Bools
from netmimo.results.drift import drift_warnings
from netmimo.results.power_warnings import power_warnings
from netmimo.results.result import Result
from netmimo.results.stability import Backlogs
from netmimo.results.tally import User
from netmimo.results.totals import Totals
from netmimo.results.window import Window

_MOST_NAMES = 20


def run_warnings(result: Result, window: Window, backlogs: Backlogs, by_batch: Totals) -> list[str]:
    scenario, warnings = result.scenario, []
    if result.slots_run < scenario.slots:
        early = result.slots_run <= scenario.first_measured_slot
        ending = ", so its averages are of the warm-up" if early else ""
        warnings.append(
            f"The run stopped after {result.slots_run} of {scenario.slots} slots{ending}."
        )
    if not (window.users[:, User.ARRIVED].any() or result.saturated):
        warnings.append(
            "No packet arrived in the measured slots, so the figures say nothing of the policy. "
            "Check the traffic's rates and traffic.profile, or use more slots."
        )
    warnings += power_warnings(result, window)
    warnings += _growth(result, backlogs)
    warnings += drift_warnings(result, window, by_batch)
    warnings += _coverage(result)
    warnings += _starvation(result, backlogs)
    if result.drop_rate > 0.1:
        rest = "; delays are of the rest only" if result.p50_delay_s is not None else ""
        warnings.append(f"{result.drop_rate:.0%} of packets were dropped{rest}.")
    # One round is a design of its own, with no second round in which to see powers settle.
    share = result.qsiwfa.unsettled_slots / window.slots
    if share > 0.05 and scenario.backhaul.max_rounds > 1:
        warnings.append(f"Powers had not settled at backhaul.max_rounds in {share:.0%} of slots.")
    return warnings


def _growth(result: Result, backlogs: Backlogs) -> list[str]:
    scenario = result.scenario
    if backlogs.stable:
        if not backlogs.unsettled.any():
            return []
        return [
            f"The backlog of {_some(result, backlogs.unsettled)} rose markedly after the warm-up, "
            "so queues and delays may depend on the run's length. Use more slots to tell."
        ]
    passing = bool(scenario.traffic.profile or scenario.backhaul.outages)
    return [
        f"The run is not stable: the backlog of {_some(result, backlogs.growing)} was still "
        "growing. No mean delay exists, so delays are left out, and the mean queue grows with "
        "slots. Lower the load, add power, or use a smaller buffer and count the drops."
        + " If a peak of load or an outage is the cause, run on until it has drained."
        * passing
    ]


def _coverage(result: Result) -> list[str]:
    if not result.out_of_coverage_users:
        return []
    who = _some(result, np.array([bool(user.out_of_coverage) for user in result.users]))
    return [
        f"Out of coverage: {who} could decode nothing in most slots. They were served only when "
        "in range, and count in every figure. More power, antennas or link.harq_attempts reach "
        "further."
    ]


def _starvation(result: Result, backlogs: Backlogs) -> list[str]:
    silent = np.array([user.throughput_bps == 0 for user in result.users])
    kinds = (
        (backlogs.starved & silent, "no bit"),
        (backlogs.starved & ~silent & ~backlogs.cut_off, "no whole packet"),
        (backlogs.cut_off, "packets at first, but none towards the end"),
    )
    facts = [f"{_some(result, who)} received {what}" for who, what in kinds if who.any()]
    if not facts:
        return []
    effect = (
        " Their queued packets may never leave, so there is no mean delay, and percentiles count "
        "them as the slowest."
    )
    return [
        f"Starved: {'; '.join(facts)}." + effect * (backlogs.stable and backlogs.stuck_packets > 0)
    ]


def _some(result: Result, chosen: Bools) -> str:
    users = [result.users[user] for user in np.flatnonzero(chosen)]
    names = [
        f"user {user.user}" + f" {user.name!r}" * (user.name not in ("", str(user.user)))
        for user in users[:_MOST_NAMES]
    ]
    more = f" and {len(users) - len(names)} more in the table of users" * (len(users) > len(names))
    return f"{len(users)} of {len(result.users)} users ({', '.join(names)}{more})"
