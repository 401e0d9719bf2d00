"""Whether the preset `realtime` keeps real time, and what that costs in queues.

Usage: python -m benchmarks.realtime [PART...], of `clock`, `layouts` and `queues`.
"""

import subprocess
import sys

import numpy as np

import netmimo
from benchmarks.bench import against_skeleton, report
from netmimo.engine.callbacks import Callbacks
from tests.stack import Stack

SLOTS, DROPS = 4000, 6


def paced(stack: Stack) -> None:
    scenario = netmimo.load_scenario("realtime", {"slots": SLOTS, "output.paced": True})
    result = stack.client.run(scenario, callbacks=Callbacks(on_checkpoint=lambda _: None))
    assert result.latency is not None
    unpaced = scenario.with_settings({"output.paced": False})
    assert result.digest == netmimo.run(unpaced).digest
    report("paced", result.slots_per_s, "slots a second")
    report("paced, time taken", 1 / (result.slots_per_s * scenario.slot_s), "of real time", 1.01)
    report("paced, median latency", 1e3 * result.latency.p50_s, "ms")
    report("paced, overruns", 100 * result.latency.overrun_share, "% of slots")


def clock() -> None:
    with Stack(3, 2, log=subprocess.DEVNULL) as stack:
        against_skeleton(stack, "realtime", slots=1000, turns=5)
        paced(stack)


def layouts() -> None:
    for bs, cm, slots in ((1, 1, 1000), (19, 7, 150)):
        with Stack(bs, cm, log=subprocess.DEVNULL) as stack:
            against_skeleton(stack, "realtime", slots, turns=3 if bs == 1 else 1)


def queues() -> None:
    def mean_queues(preset: str, slots: int) -> np.ndarray:
        scenario = netmimo.load_scenario(preset, {"slots": slots, "output.samples": 1})
        drops = (scenario.with_settings({"seed": 1 + drop}) for drop in range(DROPS))
        return np.array([netmimo.run(drop).mean_queue_packets for drop in drops])

    for slots in (netmimo.Scenario().slots, SLOTS):
        ours, default = mean_queues("realtime", slots), mean_queues("paper", slots)
        name = f"mean queue in {slots:,} slots"
        report(f"{name}, {DROPS} drops", 100 * (ours.sum() / default.sum() - 1), "% longer", 6)
        report(f"{name}, worst drop", 100 * ((ours / default).max() - 1), "% longer")


if __name__ == "__main__":
    for part in (clock, layouts, queues):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
