"""`queue-aware-plus`, `max-weight` and `wmmse`."""

import numpy as np
import pytest

import netmimo
from netmimo.policies.numerics.bellman import Queues, improve_priorities
from netmimo.policies.numerics.outlook import _fades
from netmimo.studies.optimum.per_user import UserQueue, solve_per_user
from tests.helpers import engine, network_wide, open_slot, scenario

BUSY = {"traffic.packets_per_s": 25}


@pytest.mark.parametrize("snr_price", [0.01, 0.3, 3.0])
def test_solved_priorities_are_the_slopes_of_value_iteration(snr_price):
    cost, fades, priority = np.arange(10.0), _fades(4), np.linspace(0, 9, 10)[None].copy()
    one = np.ones(1)

    most_nats = np.full(10, 50.0)
    queues = Queues(cost[None], 180 * one, 0.05 * one, snr_price * one, most_nats, fades, 0.03)

    improve_priorities(priority, queues, 30)

    exact = solve_per_user(UserQueue(cost, 0.05, 0.03, 180), fades[0] / snr_price, "birth-death")
    np.testing.assert_allclose(priority[0, 1:], 0.03 * np.diff(exact.potential), rtol=1e-4)


def worth(local, slot):
    """Σ priority · rate - Σ multiplier · power, from the messages alone."""
    wide = network_wide(local.roles.setup, slot.report.pattern, slot.precoder)
    station_w = (slot.power_w @ np.abs(wide) ** 2).reshape(-1, 4).sum(axis=1)
    return slot.report.level @ slot.outcome.rate_nats - slot.report.multiplier @ station_w


def test_each_better_precoder_gains_on_the_same_slots():
    source = engine(BUSY | {"policy.name": "max-weight"}, slots=100)
    rivals = [
        engine(BUSY | {"policy.name": name, "policy.options": options})
        for name, options in (
            ("max-weight", {"precoder": "minimum-norm"}),
            ("max-weight", {"precoder": "weighted"}),
            ("max-weight", {}),
            ("wmmse", {}),
        )
    ]
    totals = np.zeros(len(rivals))
    for _ in range(60):
        source.step()
        for number, rival in enumerate(rivals):
            rival.restore(source.checkpoint())
            totals[number] += worth(rival, open_slot(rival))

    assert (np.diff(totals) > 0).all(), totals


@pytest.mark.slow
def test_plus_is_told_no_arrival_rate_and_tracks_a_change():
    def stepped(nominal, first, then):
        profile = [{"start_slot": 0, "scale": first}, {"start_slot": 2000, "scale": then}]
        settings = {"traffic.packets_per_s": nominal, "traffic.profile": profile, "slots": 12_000}
        return settings | {"policy.name": "queue-aware-plus", "network.cells": 3}

    one, other = engine(stepped(4, 1, 3), slots=2500), engine(stepped(8, 0.5, 1.5), slots=2500)
    assert one.result().digest == other.result().digest

    while one.slot < 12_000:
        one.step()
    assert one.manager.policy.outlook.arrivals.mean() == pytest.approx(12 * 0.005, rel=0.15)


@pytest.mark.parametrize("options", [{"precoder": "best"}, {"bulletin_slots": 0}, {"gain": 1}])
def test_a_bad_option_is_named(options):
    with pytest.raises(netmimo.InputError, match=f"policy.options.{next(iter(options))}"):
        netmimo.run(scenario({"policy.name": "queue-aware-plus", "policy.options": options}))
