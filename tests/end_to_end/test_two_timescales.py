"""A controller that works while the stations do, against the local engine, where it cannot."""

import io
import random

import numpy as np
import pytest

import netmimo
from netmimo.engine.callbacks import Callbacks
from netmimo.engine.local import LocalEngine
from netmimo.engine.roles import Roles
from tests.helpers import LINKS

PERIOD, DELAY = "policy.pattern_period_slots", "backhaul.bsc_to_bs.delay_slots"
SHORT = {"network.cells": 7, "slots": 47, "output.samples": 7, "traffic.packets_per_s": 40}
OUTAGES = [
    {"role": "bs", "station": 2, "start_slot": 6, "slots": 9},
    {"role": "cm", "station": 0, "start_slot": 17, "slots": 9},
    {"role": "bsc", "start_slot": 28, "slots": 9},
]
FAULTS = {f"backhaul.{link}": {"delay_slots": 2, "loss": 0.2} for link in LINKS}
BULLETINS = {"policy.options": {"bulletin_slots": 4}}
CASES = {
    "the preset": {},
    "a delay of one period": {DELAY: 10},
    "a delay past the period": {PERIOD: 3, DELAY: 8},
    "a pattern in every slot": {PERIOD: 1, DELAY: 1},
    "no delay": {DELAY: 0},
    "one slot": {"slots": 1},
    "many rounds": {"backhaul.max_rounds": 30},
    "faults": FAULTS | {PERIOD: 4, "backhaul.outages": OUTAGES},
    "bulletins": BULLETINS | {"policy.name": "queue-aware-plus"},
    "channels at the controller": {"policy.name": "greedy"},
    "one pattern": {"policy.name": "static"},
    "sets": BULLETINS | {"policy.name": "user-centric", "backhaul.outages": OUTAGES},
}


def realtime(settings):
    return netmimo.load_scenario("realtime", SHORT | settings)


def learned(result):
    return {name: array.tobytes() for name, array in np.load(io.BytesIO(result.learned)).items()}


def measured(result):
    of_the_engine = {"engine", "slots_per_s", "latency", "wire", "processes", "recoveries"}
    return result.model_dump(exclude=of_the_engine), result.series, learned(result)


@pytest.mark.quick_cases(3)
@pytest.mark.parametrize("case", CASES)
def test_the_result_is_the_local_one_and_signalling_is_what_was_sent(stack, case):
    chosen = realtime(CASES[case])

    result = stack.client.run(chosen)

    assert measured(result) == measured(netmimo.run(chosen))
    for link in set(LINKS) - ({"bs_to_cm"} if case == "sets" else set()):  # Managers share copies.
        sent = result.wire[link].payload_bytes_per_slot if link in result.wire else 0
        assert sent == pytest.approx(result.signalling[link].bytes_per_slot), link


def test_messages_are_counted_as_sent_where_each_role_has_its_own_process(stack):
    chosen = realtime({"network.cells": 2, "slots": 83, "warmup_slots": 3})

    result = stack.client.run(chosen, callbacks=Callbacks(checkpoint_every_s=0))

    # Each of two stations reports in every slot, and sends one outcome in ten alone.
    for load in (result.wire, result.signalling):
        assert load["bs_to_cm"].messages_per_slot == pytest.approx(2.2)
        assert load["bs_to_bsc"].messages_per_slot == pytest.approx(0.2)
        assert load["bsc_to_bs"].messages_per_slot == pytest.approx(0.2)
    assert 0 < result.signalling["cm_to_bsc"].messages_per_slot <= 0.2


def test_a_run_moves_between_the_engines_at_any_slot(stack):
    chosen = realtime({PERIOD: 4, DELAY: 2, "slots": 15})
    local, whole = LocalEngine(Roles(chosen)), netmimo.run(chosen)
    for slot in range(8):
        if slot >= 4:
            assert learned(stack.client.run(chosen, resume=local.checkpoint())) == learned(whole)
        local.step()
    saved = []

    stack.client.run(
        chosen, callbacks=Callbacks(on_checkpoint=saved.append, checkpoint_every_s=1e-9)
    )

    assert len(saved) > 1
    for checkpoint in saved:
        assert LocalEngine(Roles(chosen), checkpoint).run(Callbacks()).digest == whole.digest


def test_a_stopped_run_ends_as_the_local_one_stands_at_that_slot(stack):
    chosen, seen = realtime({"slots": 35_000, "output.samples": 5_000, "warmup_slots": 0}), []

    callbacks = Callbacks(on_sample=seen.append, should_stop=lambda: len(seen) > 1)
    stopped = stack.client.run(chosen, callbacks=callbacks)

    assert stopped.slots_run == seen[-1].slot < 35_000
    local = LocalEngine(Roles(chosen))
    for _ in range(stopped.slots_run):
        local.step()
    assert (stopped.digest, learned(stopped)) == (local.result().digest, learned(local.result()))


def test_slow_paced_slots_are_ordered_one_by_one(stack):
    slow = {"policy.name": "static", "output.paced": True, "slot_s": 0.11, "slots": 5}

    wire = stack.client.run(realtime(slow | {DELAY: 0, "warmup_slots": 1})).wire

    assert wire["tick"].messages_per_slot == 3  # Or a stop would wait for them all.


@pytest.mark.slow
def test_large_messages_in_both_directions_do_not_block_each_other(stack):
    large = {"network.cells": 61, "network.antennas": 32, "network.users_per_cell": 4, "slots": 5}
    chosen = realtime(large | {PERIOD: 2, DELAY: 2, "network.max_cluster_size": 2})

    result = stack.client.run(chosen, callbacks=Callbacks(checkpoint_every_s=1e-9))

    assert result.digest == netmimo.run(chosen).digest


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_any_timetable_gives_the_local_result(stack, seed):
    draw = random.Random(seed)
    settings = {PERIOD: draw.randint(1, 9), DELAY: draw.randint(0, 12), "seed": seed}
    settings |= {"slots": draw.randint(2, 50), "output.samples": draw.randint(1, 30)}
    settings |= {"backhaul.max_rounds": draw.randint(1, 3), "network.cells": draw.randint(1, 9)}
    settings |= {"backhaul.bsc_to_bs.loss": draw.choice([0, 0.4])}
    settings |= {"backhaul.cm_to_bsc.delay_slots": draw.choice([0, 3])}
    if name := draw.choice([None, "queue-aware-joint", "queue-aware-plus", "user-centric"]):
        settings |= {"policy.name": name} | ({} if name.endswith("joint") else BULLETINS)
    chosen = realtime(settings)

    result = stack.client.run(chosen, callbacks=Callbacks(checkpoint_every_s=0.01))

    assert measured(result) == measured(netmimo.run(chosen))


@pytest.mark.slow
@pytest.mark.parametrize(
    "role", ["cm", *(pytest.param(role, marks=pytest.mark.slow) for role in ("bs", "bsc"))]
)
def test_a_killed_process_changes_nothing(stack, role):
    chosen = realtime({"slots": 153, "output.samples": 14, "output.paced": True})
    victim = stack.live(role)[0]

    def kill(checkpoint):
        if checkpoint.slot > 20 and victim.poll() is None:
            victim.kill()
            victim.wait()
            stack.start(role)

    result = stack.client.run(
        chosen, callbacks=Callbacks(on_checkpoint=kill, checkpoint_every_s=0.01)
    )

    stack.mend()
    assert measured(result) == measured(netmimo.run(chosen))
    assert result.recoveries[0].role == role
    assert result.recoveries[0].resumed_slot > 20
