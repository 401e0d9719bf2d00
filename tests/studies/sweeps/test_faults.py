"""One sweep gives the same rows wherever it runs, and whatever is killed on the way."""

import json
import os
import signal

import psutil
import pytest

import netmimo
from netmimo.studies.sweeps.measure import make_row, measure
from netmimo.studies.sweeps.plan import plan_sweep
from netmimo.studies.sweeps.result import summarise
from tests.forked import Forked
from tests.helpers import has_ended
from tests.stack import until

SETTINGS = ["slots=300", "network.cells=3"]
# In mid-run of seed 3 it says which process it is in and, while the gate is shut, waits there.
GATED = """
import os, pathlib, time
import netmimo

class Gated(netmimo.Policy):
    def priorities(self, view):
        gate = pathlib.Path(__file__).with_name("gate")
        if (self.setup.scenario.seed, view.slot) == (3, 100) and gate.exists():
            gate.with_name(f"{os.getpid()}.pid").touch()
            while gate.exists():
                time.sleep(0.02)
        return super().priorities(view)
"""


class Bench:
    def __init__(self, folder):
        self.folder, self.started = folder, []
        (folder / "gated.py").write_text(GATED)
        scenario = netmimo.load_scenario(overrides=SETTINGS)
        plan = plan_sweep(scenario, {}, 4, ["queue-aware", "gated.py"], local_files=True)
        rows = [
            make_row(run, measure(netmimo.run(run.scenario, policy=run.point.entrant.label)))
            for run in plan.runs
        ]
        self.expected = summarise(plan, rows).to_dict()["rows"]
        (folder / "gate").touch()

    def start(self, *arguments, stdout=os.devnull):
        (self.folder / "log").touch()
        process = Forked(["-m", *arguments], stdout=stdout, stderr=self.folder / "log")
        self.started.append(process)
        return process

    def sweep(self, *arguments):
        settings = [f"--set={setting}" for setting in SETTINGS]
        options = ["--policy=queue-aware,gated.py", "--seeds=4", "--out=out", "--json"]
        (output := self.folder / "output").unlink(missing_ok=True)
        return self.start("netmimo", "sweep", *settings, *options, *arguments, stdout=output)

    def held_worker(self):
        (mark,) = until(lambda: list(self.folder.glob("*.pid")))
        mark.unlink()
        until(lambda: len(list(self.folder.glob("out/saved/*.json"))) >= 3)
        return psutil.Process(int(mark.stem))

    def finish(self, sweep):
        (self.folder / "gate").unlink()
        status = sweep.wait(240)
        log = (self.folder / "log").read_text()
        assert status == 0, log
        assert json.loads((self.folder / "output").read_text())["rows"] == self.expected
        return log


@pytest.fixture
def bench(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = Bench(tmp_path)
    yield made
    for process in made.started:
        process.kill()
        process.wait()


@pytest.mark.slow
def test_local_processes_survive_an_interrupt_a_killed_parent_and_a_killed_worker(bench):
    for number, status in ((signal.SIGINT, 130), (signal.SIGKILL, -signal.SIGKILL)):
        sweep = bench.sweep("--workers=2")
        worker = bench.held_worker()
        sweep.send_signal(number)
        assert sweep.wait(60) == status
        until(lambda worker=worker: has_ended(worker))

    sweep = bench.sweep("--workers=2")
    bench.held_worker().kill()
    log = bench.finish(sweep)
    assert "A worker died" in log
    assert "of 8 runs were saved" in log
    assert "Traceback" not in log


@pytest.mark.slow
def test_a_dask_cluster_survives_a_killed_worker_and_an_interrupt(bench):
    pytest.importorskip("distributed")
    contact = bench.folder / "scheduler.json"
    loopback = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    common = [*loopback, f"--scheduler-file={contact}"]
    bench.start("distributed.cli.dask_scheduler", "--port=0", *common)
    for _ in range(2):
        bench.start("distributed.cli.dask_worker", "--nthreads=1", "--no-nanny", *common)
    until(lambda: (bench.folder / "log").read_text().count("Registered to") == 2)
    scheduler = f"--scheduler={json.loads(contact.read_text())['address']}"

    sweep = bench.sweep(scheduler)
    bench.held_worker().kill()
    bench.held_worker()  # The other worker has taken the run over.
    sweep.send_signal(signal.SIGINT)
    assert sweep.wait(60) == 130

    assert "of 8 runs were saved" in bench.finish(bench.sweep(scheduler))
