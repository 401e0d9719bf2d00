"""Three station and two manager processes, against the local engine."""

import signal
import time

import pytest

import netmimo
from netmimo.engine import distributed as client
from netmimo.engine.callbacks import Callbacks
from netmimo.engine.local import LocalEngine
from netmimo.engine.roles import Roles
from netmimo.policies.registry import BUILT_IN
from netmimo.rpc import transport
from tests.helpers import LINKS, scenario

SHORT = {"slots": 60, "output.samples": 4, "traffic.packets_per_s": 30}
OUTAGES = [
    {"role": "bs", "station": 2, "start_slot": 10, "slots": 9},
    {"role": "cm", "station": 0, "start_slot": 25, "slots": 9},
    {"role": "bsc", "start_slot": 40, "slots": 9},
]
SETS = {"policy.name": "user-centric", "policy.options": {"bulletin_slots": 5}}
FAULTS = {
    **{f"backhaul.{link}": {"delay_slots": 2, "loss": 0.2} for link in LINKS},
    "backhaul.outages": OUTAGES,
    "backhaul.max_rounds": 2,
    "policy.pattern_period_slots": 3,
}
CASES = {
    **{name: {"policy.name": name} for name in BUILT_IN},
    "paper": {"network.cells": 19},
    "one cell": {"network.cells": 1},
    "uneven": {"network.users_per_cell": [0, 0, 0, 6, 1, 2, 0], "output.packet_records": True},
    "xr": {"traffic.model": "xr", "policy.name": "queue-aware-plus", "network.peak_power_dbm": 31},
    "38.901": {
        "channel": {"path_loss": "umi", "speed_m_per_s": 3, "estimation_error": 0.1},
        "network.interference": "sparse",
        "network.near_stations": 3,
        "network.max_cluster_size": 2,
    },
    "backhaul": FAULTS,
    "csi": FAULTS
    | {"policy.name": "proportional-fair", "link.model": "nr", "channel.speed_m_per_s": 0.3}
    | {"csi": {"source": "srs", "period_slots": 3, "delay_slots": 2, "predictor_taps": 4}},
    "csi, sets": SETS
    | {"channel": {"fading": "3gpp", "path_loss": "umi", "speed_m_per_s": 0.3}}
    | {"csi": {"source": "type-2", "beams": 2, "period_slots": 3, "predictor_taps": 4}},
    "sets, backhaul": SETS | FAULTS | {"network.peak_power_dbm": 31, "link.model": "nr"},
    "sets, sparse": SETS
    | {"network": {"cells": 19, "interference": "sparse", "near_stations": 4}}
    | {"network.max_cluster_size": 2, "traffic.model": "xr"},
    "sets, a manager each": SETS | {"network.cells": 2, "network.users_per_cell": 5},
    "full cooperation, backhaul": FAULTS | {"policy.name": "full-cooperation"},
    "long ticks": {"policy.pattern_period_slots": 7, "backhaul.cm_to_bsc.delay_slots": 1},
    "long ticks, bulletins": {
        "policy.name": "queue-aware-plus",
        "policy.options": {"bulletin_slots": 4},
        "policy.pattern_period_slots": 7,
    },
    "nr": {"link.model": "nr", "traffic.model": "xr", "backhaul.max_rounds": 1},
    "one round": {"backhaul.max_rounds": 1},
    "past the flow-control window": {
        "network.cells": 61,
        "network.antennas": 32,
        "network.users_per_cell": 4,
        "policy.name": "static",
        "slots": 4,
    },
    "greedy, late": {"policy.name": "greedy", "backhaul.bs_to_bsc.delay_slots": 3},
}

# One case of each kind of exchange. The others are slow tests.
QUICK = {
    "queue-aware",
    "wmmse",
    "uneven",
    "backhaul",
    "sets, backhaul",
    "long ticks, bulletins",
    "nr",
    "csi",
}


def measured(result):
    of_the_engine = {"engine", "slots_per_s", "latency", "wire", "processes", "recoveries"}
    return result.model_dump(exclude=of_the_engine), result.series


@pytest.mark.parametrize(
    "case", [pytest.param(case, marks=[pytest.mark.slow] * (case not in QUICK)) for case in CASES]
)
def test_the_result_is_the_local_one_and_signalling_is_what_was_sent(stack, case):
    chosen = scenario(SHORT | CASES[case])

    result = stack.client.run(chosen)

    assert measured(result) == measured(netmimo.run(chosen))
    for link in LINKS:
        sent = result.wire.get(link)
        payload = sent.payload_bytes_per_slot if sent else 0
        counted = result.signalling[link].bytes_per_slot
        if link == "bs_to_cm" and chosen.policy.name == "user-centric" and chosen.network.cells > 2:
            assert 0.2 * counted < payload < counted  # Managers in one process share their copies.
        else:
            assert payload == pytest.approx(counted), link
        assert not sent or payload <= sent.bytes_per_slot <= payload + 40 * sent.messages_per_slot


def test_only_queue_lengths_reach_the_controller_and_rounds_cross_the_wire(stack):
    result = stack.client.run(scenario(SHORT))

    assert result.processes == {"bsc": 1, "cm": 2, "bs": 3}
    assert result.wire["bs_to_bsc"].payload_bytes_per_slot == 4 * len(result.users)
    assert result.wire["cm_to_bs"].messages_per_slot >= 3 * result.qsiwfa.mean_rounds > 6


def test_no_tick_without_a_decision_and_no_outcome_without_learning(stack):
    static = {"policy.name": "static", "backhaul.max_rounds": 1, "network.max_cluster_size": 1}

    wire = stack.client.run(scenario(SHORT | static | {"slots": 200})).wire

    assert wire["tick"].messages_per_slot < 3
    assert "cm_to_bsc" not in wire
    # A manager takes whole shares of stations, so each of three processes reports to only one.
    assert 3 <= wire["bs_to_cm"].messages_per_slot < 3.5


def test_a_paced_run_keeps_to_the_clock_without_ticks(stack):
    paced = {"policy.name": "static", "output.paced": True, "slot_s": 0.05, "slots": 12}

    result = stack.client.run(scenario(paced | {"output.samples": 1}))

    assert result.slots_per_s <= 11 / (10 * 0.05)
    assert result.latency.p50_s > 0


def test_a_checkpoint_too_large_for_a_message_is_no_lost_process(stack, monkeypatch):
    chosen = scenario(SHORT)
    saved = LocalEngine(Roles(chosen)).checkpoint()
    monkeypatch.setattr(transport, "MAX_MESSAGE_BYTES", 2**20 + len(saved.to_bytes()))

    with pytest.raises(netmimo.NetmimoError, match=r"^a checkpoint of this run takes"):
        stack.client.run(chosen, resume=saved)


@pytest.mark.slow
def test_an_installed_policy_has_one_digest(stack, plug_ins, monkeypatch):
    monkeypatch.syspath_prepend(plug_ins)
    chosen = scenario(SHORT | {"policy.name": "longest-queue"})

    from_file = netmimo.run(chosen, policy=plug_ins / "longest_queue.py")

    assert stack.client.run(chosen).digest == netmimo.run(chosen).digest == from_file.digest


def test_an_invalid_action_names_the_policy_and_slot(stack, plug_ins, monkeypatch):
    monkeypatch.syspath_prepend(plug_ins)

    with pytest.raises(netmimo.NetmimoError, match="'negative' at slot 3: the power of user"):
        stack.client.run(scenario(SHORT | {"policy.name": "negative"}))


def test_a_long_error_in_any_script_is_still_the_policys(stack, plug_ins, monkeypatch):
    monkeypatch.syspath_prepend(plug_ins)

    with pytest.raises(netmimo.NetmimoError, match=r"^policy 'wordy' at slot 0: .*错{600}"):
        stack.client.run(scenario(SHORT | {"policy.name": "wordy"}))


def test_a_run_moves_between_the_engines_and_stops_when_told(stack):
    chosen, saved, seen = scenario({"slots": 1500, "output.samples": 300}), [], []
    callbacks = Callbacks(
        on_sample=seen.append,
        on_checkpoint=saved.append,
        checkpoint_every_s=0.05,
        should_stop=lambda: len(saved) > 1,
    )

    stopped = stack.client.run(chosen, callbacks=callbacks)

    assert saved[-1].slot < stopped.slots_run == seen[-1].slot < 1500
    assert (
        LocalEngine(Roles(chosen), saved[-1]).run(Callbacks()).digest == netmimo.run(chosen).digest
    )


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(
    ("role", "fault", "policy"),
    [
        ("bs", signal.SIGKILL, "queue-aware-joint"),
        pytest.param("cm", signal.SIGSTOP, "queue-aware-joint", marks=pytest.mark.slow),
        pytest.param("bsc", signal.SIGSTOP, "queue-aware-joint", marks=pytest.mark.slow),
        ("cm", signal.SIGKILL, "user-centric"),
    ],
    ids=["killed bs", "frozen cm", "frozen bsc", "killed cm under sets"],
)
def test_a_lost_process_changes_nothing_even_if_it_comes_back(stack, role, fault, policy):
    chosen = scenario({"slots": 160, "output.samples": 16, "policy.name": policy})
    victim, struck, recoveries = stack.live(role)[0], [], []

    def on_sample(sample):
        if sample.slot >= 60 and not struck:
            victim.send_signal(fault)
            struck.append(time.monotonic())

    def should_stop():
        # Another controller would need the frozen one's port, so that one is woken instead.
        if recoveries or (role == "bsc" and struck and time.monotonic() - struck[0] > 6):
            victim.send_signal(signal.SIGCONT)
        return False

    callbacks = Callbacks(on_sample=on_sample, should_stop=should_stop, checkpoint_every_s=0.1)
    try:
        result = stack.client.run(chosen, "test", callbacks, None, recoveries.append)
    finally:
        victim.send_signal(signal.SIGCONT)
        stack.mend()

    assert measured(result) == measured(netmimo.run(chosen))
    assert result.recoveries == recoveries
    assert recoveries[0].role == role
    assert 0 < recoveries[0].resumed_slot <= recoveries[0].failed_slot


def test_fewer_processes_give_the_same_digest_and_none_fails_the_run(stack, monkeypatch):
    chosen = scenario(SHORT | {"network.cells": 19})
    for process in stack.live("bs")[1:] + stack.live("cm")[1:]:
        process.terminate()
        assert process.wait() == 0

    result = stack.client.run(chosen)

    assert result.processes == {"bsc": 1, "cm": 1, "bs": 1}
    assert result.digest == netmimo.run(chosen).digest

    monkeypatch.setattr(client, "PATIENCE_S", 1)
    callbacks = Callbacks(on_sample=lambda _: [process.kill() for process in stack.live("cm")])
    with pytest.raises(netmimo.NetmimoError, match=r"in vain for a working cm: lost cm-\w+ at"):
        stack.client.run(chosen, callbacks=callbacks)
