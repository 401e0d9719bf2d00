"""Carrying out a stored sweep. Each run's row is saved as it comes, and never run again."""

import json
import logging
import time
from collections.abc import Callable
from contextlib import closing
from typing import Any

from netmimo import __version__
from netmimo.errors import NetmimoError
from netmimo.gateway.models import MAX_SWEEP_RUNS, State, SweepRequest
from netmimo.gateway.runners import stored_scenario
from netmimo.gateway.store import Job, Store
from netmimo.studies.measure import make_row, run_task
from netmimo.studies.plan import Plan, plan_sweep
from netmimo.studies.process_pool import run_in_processes, usable_cores
from netmimo.studies.sweep_result import SweepResult, summarise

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
    facts = {"policies": plan.policies, "vary": plan.vary, "seeds": plan.seeds}
    return len(plan.runs), facts | {"against": plan.reference}


class _CancelledError(NetmimoError):
    pass


class SweepRunner:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._in_hand: dict[str, Plan] = {}  # Planning checks every point again, which is slow.

    def carry_out(self, job: Job, cancelled: Callable[[], bool]) -> None:
        def stop_if_cancelled() -> None:
            if cancelled():
                raise _CancelledError

        store = self._store
        store.save(job.id, state="running", started_s=job.started_s or time.time())
        if job.facts.get("version") != __version__:  # Rows of two versions must not be averaged.
            store.save(job.id, last_position=-1, done=0, facts=job.facts | {"version": __version__})
        self._in_hand = {job.id: self._plan(job)}
        runs = self._in_hand[job.id].runs
        done = {position for batch in store.points(job.id) for position, _ in batch}
        tasks = {at: run_task(run) for at, run in enumerate(runs) if at not in done}
        position_of = {id(task): position for position, task in tasks.items()}
        workers = max(usable_cores() - 1, 1)  # One core stays for requests and single runs.
        answers = run_in_processes([*tasks.values()], workers, _log.info, on_wait=stop_if_cancelled)
        with closing(answers):
            for task, answer in answers:
                done.add(position := position_of[id(task)])
                row = json.dumps(make_row(runs[position], answer))
                store.save(job.id, [(position, row)], done=len(done))
                if len(done) < len(runs):
                    stop_if_cancelled()
        self._finish(job, "succeeded", None, self.summary(job))

    def abandon(self, job: Job, error: str | None) -> None:
        state: State = "cancelled" if error is None else "failed"
        try:
            self._finish(job, state, error, self.summary(job))
        except Exception as cause:  # The sweep must end, and its rows stay.
            _log.warning("no summary was saved: %s", cause, extra={"run_id": job.id})
            self._store.making_room(lambda: self._finish(job, state, error, None))

    def close(self) -> None:
        pass

    def summary(self, job: Job) -> bytes:
        """A SweepResult as JSON, of the rows so far."""
        if stored := self._store.file(job.id, SUMMARY_FILE):
            return stored
        rows = [json.loads(text) for batch in self._store.points(job.id) for _, text in batch]
        result: SweepResult = summarise(self._plan(job), rows)
        return result.model_dump_json().encode()

    def _plan(self, job: Job) -> Plan:
        facts = job.facts
        return self._in_hand.get(job.id) or plan_sweep(
            stored_scenario(self._store, job),
            facts["vary"],
            facts["seeds"],
            facts["policies"],
            against=facts["against"],
        )

    def _finish(self, job: Job, state: State, error: str | None, summary: bytes | None) -> None:
        self._store.finish(job.id, state, error=error, files={SUMMARY_FILE: summary})
        self._in_hand.pop(job.id, None)
