from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import netmimo
from netmimo.studies.cooperation import design
from netmimo.studies.cooperation.evidence import gather
from netmimo.studies.cooperation.figures import FIGURES
from netmimo.studies.cooperation.report import break_even, write_report
from netmimo.studies.tasks import store

pytestmark = pytest.mark.usefixtures("forked_workers")

TINY = replace(design.QUICK, sites=1, slots=45, warmup_slots=5, most_xr_users=2)


@pytest.mark.slow
def test_each_scheme_is_the_run_that_its_label_names(tmp_path, monkeypatch):
    monkeypatch.setattr(
        store, "run_in_processes", lambda tasks, *_, **__: ((task, task.work()) for task in tasks)
    )
    evidence = gather(TINY, store.Execution(out=tmp_path, workers=1))

    alone = {"network.max_cluster_size": 1, "policy.name": "m-lwdf", "traffic.packets_per_s": 8}
    runs = [netmimo.run(TINY.scenario(alone | {"seed": seed})) for seed in (1001, 1002)]
    rates = [user.perceived_throughput_bps for run in runs for user in run.users]
    mean_bps = np.mean([rate for rate in rates if rate is not None])
    assert f"| 8 | m-lwdf, single cell | {mean_bps / 1e6:.1f} ±" in write_report(evidence)
    assert all(draw(evidence).axes[0].lines for draw in FIGURES.values())


@pytest.mark.parametrize(
    ("ratios", "words"),
    [([1.2, 1.1, 0.8], "about 4.0 ms"), ([1, 0.9, 0.8], "even without"), ([1.2] * 3, "of 8 ms")],
)
def test_the_break_even_delay_is_where_the_ratio_passes_one(ratios, words):
    points = [
        SimpleNamespace(
            policy="between sites",
            values={design.DELAY: slots},
            pooled_ratio={"perceived_throughput_bps.mean": SimpleNamespace(mean=ratio)},
        )
        for slots, ratio in zip((0, 2, 8), ratios, strict=True)
    ]

    assert words in break_even(
        SimpleNamespace(points=points, reference="site", scenario=TINY.scenario())
    )
