"""Carrying out a stored sweep. Each run's row is saved as it comes, and never run again."""

import json
import logging
import threading
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

from netmimo.errors import NetmimoError
from netmimo.gateway.aside import run_aside
from netmimo.gateway.runners import stored_scenario
from netmimo.gateway.store import Job, Store
from netmimo.rest import MAX_SWEEP_RUNS, State, SweepRequest
from netmimo.studies.sweeps.fields import Row
from netmimo.studies.sweeps.measure import make_row, run_task
from netmimo.studies.sweeps.plan import Plan, plan_sweep
from netmimo.studies.sweeps.result import summarise
from netmimo.studies.tasks.process_pool import run_in_processes, usable_cores
from netmimo.studies.tasks.task import Task
from netmimo.version import __version__

SUMMARY_FILE = "sweep.json"
_log = logging.getLogger(__name__)


def admit_sweep(request: SweepRequest) -> tuple[int, dict[str, Any]]:
    """Check every point. Returns the number of runs, and the facts that repeat the plan."""
    plan = plan_sweep(
        request.scenario,
        request.vary,
        request.seeds,
        request.policies,
        against=request.against,
        max_runs=MAX_SWEEP_RUNS,
    )
    return len(plan.runs), {
        "policies": plan.policies,
        "vary": plan.vary,
        "seeds": plan.seeds,
        "against": plan.reference,
        "idle_warnings": plan.warnings,
        "warnings": [*filter(None, [plan.slow]), *plan.warnings],
    }


def summary(job: Job, store: Store) -> bytes:
    """A SweepResult as JSON, of the rows so far."""
    if stored := store.file(job.id, SUMMARY_FILE):
        return stored
    rows = [json.loads(text) for batch in store.points(job.id) for _, text in batch]
    return summarise(_plan(job, store), rows).model_dump_json().encode()


def _plan(job: Job, store: Store) -> Plan:
    facts, scenario = job.facts, stored_scenario(store, job)
    axes = facts["vary"], facts["seeds"], facts["policies"]
    plan = plan_sweep(scenario, *axes, against=facts["against"], check=False)
    return replace(plan, warnings=tuple(facts.get("idle_warnings", ())))


def _tasks(job: Job, store: Store) -> list[tuple[Task, Row]]:
    """Each run's task, and the start of its row."""
    return [(run_task(run), make_row(run, {})) for run in _plan(job, store).runs]


class _CancelledError(NetmimoError):
    pass


class SweepRunner:
    def __init__(self, store: Store) -> None:
        self._store = store

    def carry_out(self, job: Job, cancelled: Callable[[], bool]) -> None:
        def stop_if_cancelled() -> None:
            if cancelled():
                raise _CancelledError

        store = self._store
        store.save(job.id, state="running", started_s=job.started_s or time.time())
        if job.facts.get("version") != __version__:  # Rows of two versions must not be averaged.
            store.save(job.id, last_position=-1, done=0, facts=job.facts | {"version": __version__})
        runs = run_aside(store, partial(_tasks, job), stop_if_cancelled)
        done = {position for batch in store.points(job.id) for position, _ in batch}
        tasks = {at: task for at, (task, _) in enumerate(runs) if at not in done}
        position_of = {id(task): position for position, task in tasks.items()}
        workers = max(usable_cores() - 1, 1)  # One core stays for requests and single runs.
        answers = run_in_processes([*tasks.values()], workers, _log.info, on_wait=stop_if_cancelled)
        with closing(answers):
            for task, answer in answers:
                done.add(position := position_of[id(task)])
                row = json.dumps(runs[position][1] | answer)
                store.save(job.id, [(position, row)], done=len(done))
                if len(done) < len(runs):
                    stop_if_cancelled()
        files = {SUMMARY_FILE: run_aside(store, partial(summary, job))}
        store.finish(job.id, "succeeded", files=files)

    def abandon(self, job: Job, error: str | None) -> None:
        """It ends at once. Its summary takes longer, and nobody waits for that."""
        state: State = "cancelled" if error is None else "failed"
        self._store.making_room(lambda: self._store.finish(job.id, state, error=error))
        if self._store.last_point(job.id):
            threading.Thread(target=self._keep_summary, args=(job,), daemon=True).start()

    def close(self) -> None:
        pass

    def _keep_summary(self, job: Job) -> None:
        try:
            found = run_aside(self._store, partial(summary, job))
            self._store.save(job.id, files={SUMMARY_FILE: found})
        except Exception as cause:  # Its rows stay, and a request makes the summary from them.
            _log.warning("no summary was saved: %s", cause, extra={"run_id": job.id})
