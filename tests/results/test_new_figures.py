"""A figure that is declared as docs/architecture.md says, in one file, appears everywhere."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import netmimo
from netmimo.engine.callbacks import Callbacks
from netmimo.engine.local import LocalEngine
from netmimo.engine.roles import Roles
from netmimo.results import batches, figures
from netmimo.results.checkpoint import Checkpoint
from netmimo.results.drift import drift_warnings
from netmimo.results.tally import User
from netmimo.results.totals import Totals
from netmimo.results.window import measured_window
from tests.helpers import engine, scenario, simulate

ROOT = Path(__file__).parents[2]
MORE = """
    user_queue_packets: Annotated[
        Spread | None, Figure("User queue", Unit("packets"), spread_of="mean_queue_packets")
    ] = None
    slowest_bps: Annotated[
        float | None, Figure("Slowest", BPS, value=lambda group: group.each("throughput_bps").min())
    ] = None
"""
WITH_THE_EDITED_FILE = """
import sys, netmimo.results
netmimo.results.__path__.insert(0, sys.argv[1])
from tests.results.test_new_figures import find_them_everywhere
find_them_everywhere(sys.argv[1])
"""


@pytest.mark.slow
def test_figures_that_are_added_to_one_file_appear_everywhere(tmp_path):
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    recipe = re.search(r"\*\*A new figure\*\*.*?```python\n(.*?)```", page, re.DOTALL)[1]
    source = Path(figures.__file__).read_text(encoding="utf-8")
    source = source.replace("\n\nclass ClassResult", f"{recipe}{MORE}\n\nclass ClassResult")
    source = source.replace("\n\nFIGURES =", "    slowest_bps: float | None = None\n\n\nFIGURES =")
    (tmp_path / "figures.py").write_text(source, encoding="utf-8")

    command = [sys.executable, "-c", WITH_THE_EDITED_FILE, tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)

    assert done.returncode == 0, done.stderr
    assert re.search(r"Delivery rate +[\d.]+ ± [\d.]+ packets/s\n", done.stdout)
    assert re.search(r"User queue +[\d.]+ packets \(5% ", done.stdout)
    assert re.search(r"Slowest +[\d.]+ Mb/s\n", done.stdout)
    assert "Difference: slowest_bps less that of" in done.stdout


def find_them_everywhere(folder):
    from netmimo.cli import run_summary, sweep_summary
    from netmimo.gateway.routes.catalogue import list_figures
    from netmimo.rest import Run
    from netmimo.studies.capacity.criterion import read_criterion
    from netmimo.studies.sweeps.measure import make_row, measure
    from netmimo.studies.sweeps.plan import plan_sweep
    from netmimo.studies.sweeps.result import summarise

    rate, spread = "delivered_packets_per_s", "user_queue_packets"
    classes = [{"name": "a"}, {"name": "b"}]
    light = {"traffic.classes": classes, "traffic.packets_per_s": 5, "output.packet_records": True}
    result = simulate(light | {"slots": 2000})
    packets = result.packet_records
    delivered = np.count_nonzero(~packets["warmup"] & np.isfinite(packets["delay_s"]))
    assert result.delivered_packets_per_s == pytest.approx(delivered / 7.5)
    assert 0.5 < result.intervals[rate] / (1.96 * np.sqrt(delivered) / 7.5) < 3  # Poisson's
    assert result.user_queue_packets.mean == pytest.approx(result.mean_queue_packets)
    assert result.slowest_bps == min(user.throughput_bps for user in result.users)
    assert result.slowest_bps == min(each.slowest_bps for each in result.classes)
    run_summary.print_summary(result)
    result.export(Path(folder, "run"))
    header = Path(folder, "run/summary.csv").read_text(encoding="utf-8-sig").split()[0].split(",")
    assert {rate, f"{rate}_ci95", f"{spread}.p95", "slowest_bps"} <= set(header)
    assert netmimo.load_result(Path(folder, "run")).to_dict() == result.to_dict()
    assert netmimo.load_result(ROOT / "tests/formats/1/export").slowest_bps is None

    local = engine(light | {"slots": 2000})
    local.run(Callbacks())
    window = measured_window(local.checkpoint().stations)
    totals = Totals.by_batch(Roles(result.scenario).setup, window)
    assert "delivery rate" not in "".join(drift_warnings(result, window, totals))
    window.batch_totals[window.batch_slots.size // 2 :, User.DELIVERED] *= 4
    assert "the delivery rate rose by" in "".join(drift_warnings(result, window, totals))

    plan = plan_sweep(scenario(light | {"slots": 100}), {}, 2, ["static", "queue-aware"])
    runs = [netmimo.run(run.scenario) for run in plan.runs]
    sweep = summarise(plan, map(make_row, plan.runs, map(measure, runs)))
    point, queues = (
        sweep.point("static"),
        [u.mean_queue_packets for r in runs[::2] for u in r.users],
    )
    assert point.pooled[f"{spread}.p50"].mean == pytest.approx(np.median(queues))
    assert {rate, "slowest_bps", "classes.a.slowest_bps"} <= set(point.difference)
    assert sweep.plot(rate).axes[0].get_xlabel() == "Delivery rate (packets/s)"
    assert "User queue (packets)" in [axes.get_xlabel() for axes in sweep.plot_cdfs().axes]
    assert spread in sweep.table("per_user")
    sweep_summary.print_summary(sweep, "slowest_bps")

    assert read_criterion(f"{rate}>=30", result.scenario).metric == rate
    with pytest.raises(netmimo.InputError, match="under full buffers"):
        read_criterion(f"{rate}>=30", scenario({"traffic.model": "full-buffer"}))

    schema = Run.model_json_schema()["$defs"]["Result"]["properties"]
    assert schema[rate]["description"] == "Packets delivered to all users."
    listed = {each.key: each for each in list_figures()}
    assert (listed[rate].unit, listed[rate].better) == ("packets/s", "higher")
    assert (listed[spread].spread, listed[f"{spread}.p50"].summary) == (True, True)


def test_a_ratio_is_null_if_the_checkpoint_did_not_count_its_total():
    settings = {"link.model": "nr", "slots": 60, "warmup_slots": 10}
    local = engine(settings, slots=30)
    checkpoint, roles = local.checkpoint(), Roles(scenario(settings))
    edges = checkpoint.stations["station/batches"]
    checkpoint.stations["station/batches"] = edges[..., : batches.column_of(User.BLOCKS)].copy()

    resumed = LocalEngine(roles, Checkpoint.from_bytes(checkpoint.to_bytes())).run(Callbacks())
    whole = local.run(Callbacks())

    assert whole.bler > 0
    assert (resumed.bler, resumed.utilisation) == (None, whole.utilisation)
