"""Loading or compiling the kernels of one role, before its service takes work.

Each role plays a slot alone, on stand-ins for the others' messages. Services that start together
therefore compile different kernels at the same time.
"""

import sys

import numpy as np

from netmimo.engine.roles import Roles
from netmimo.messages import Outcome, Plan, Powers, Update
from netmimo.radio.serving import Serving
from netmimo.rpc.attempt import Attempt
from netmimo.scenario.loader import parse_scenario


def warm_up(role: str) -> None:
    _wire(_play(role))


def _play(role: str) -> Attempt[Roles]:
    attempt = Attempt(Roles(parse_scenario({"slots": 4, "network": {"cells": 3}})), 1, 1)
    {"bs": _stations, "cm": _manager, "bsc": _controller}[role](attempt)
    return attempt


def _wire(attempt: Attempt[Roles]) -> None:
    attempt.unpack_pattern(attempt.layouts.pattern.pack(attempt.everything))
    attempt.route()
    attempt.routes.follow_sets(Serving.empty(attempt.setup.network.users, 1))


def _stations(attempt: Attempt[Roles]) -> None:
    stations, layouts = attempt.roles.stations(*attempt.station_shares), attempt.layouts
    precoder, power_w = layouts.first_round.message
    stations.begin(0)
    stations.measure(layouts.pattern.message.pattern)
    stations.hear(Plan(precoder, Powers(power_w, settled=False)))
    stations.respond(Powers(power_w, settled=True))


def _manager(attempt: Attempt[Roles]) -> None:
    manager, layouts = attempt.roles.manager(attempt.cluster_shares[0]), attempt.layouts
    report = layouts.report.message
    report.channel[:, 0] = 1
    manager.plan(0, report)
    nothing = np.zeros(report.level.size)
    manager.learn(Outcome(nothing, report.level, nothing))


def _controller(attempt: Attempt[Roles]) -> None:
    _wire(attempt)  # It has the fewest kernels of its own, so it compiles those that all need.
    controller = attempt.roles.controller()
    controller.select(0, attempt.layouts.queues.message)
    controller.mean_potential()
    controller.absorb(0, Update(np.zeros(1, dtype=np.int64), np.zeros(1)))


if __name__ == "__main__":
    _play(sys.argv[1])
