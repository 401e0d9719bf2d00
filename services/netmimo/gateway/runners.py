"""Carrying out a stored run, on either engine."""

import logging
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, ClassVar

from netmimo.engine.callbacks import Callbacks
from netmimo.engine.roles import Roles
from netmimo.errors import NetmimoError
from netmimo.gateway.database import StoreError
from netmimo.gateway.recorder import SCENARIO_FILE, Recorder
from netmimo.gateway.store import Job, Store
from netmimo.gateway.worker import Worker, WorkerLostError
from netmimo.rest import Engine, State
from netmimo.results.checkpoint import Checkpoint
from netmimo.results.result import Result
from netmimo.results.summary import make_result
from netmimo.scenario.schema import Scenario

if TYPE_CHECKING:
    from netmimo.engine.distributed import ControllerClient

NO_CONTROLLER = "this gateway was started without --bsc, so it runs only the engine local"
MAX_FRUITLESS_LOSSES = 3
_log = logging.getLogger(__name__)


def stored_scenario(store: Store, job: Job) -> Scenario:
    return Scenario.model_validate_json(store.required_file(job, SCENARIO_FILE))


class _EngineRunner:
    engine: ClassVar[Engine]

    def __init__(self, store: Store) -> None:
        self._store = store
        self._begun = ""

    def carry_out(self, job: Job, cancelled: Callable[[], bool]) -> None:
        recorder = Recorder(self._store, job)
        if job.state == "queued":
            recorder.start()
            resume = None
        elif job.id == self._begun:
            resume = recorder.roll_back("gateway", "the gateway could not save", job.saved_s)
        else:
            resume = recorder.roll_back("gateway", "the gateway restarted", job.saved_s)
        self._begun = job.id
        scenario = stored_scenario(self._store, job)
        try:
            result = self._run(job, scenario, recorder, recorder.callbacks(cancelled), resume)
        except NetmimoError:
            recorder.flush()
            raise
        recorder.finish("succeeded" if result.slots_run == job.total else "cancelled", result)

    def abandon(self, job: Job, error: str | None) -> None:
        job = self._store.get(job.kind, job.id)
        recorder = Recorder(self._store, job)
        state: State = "cancelled" if error is None else "failed"
        try:
            recorder.finish(state, self._result_so_far(job, recorder), error)
        except StoreError:
            self._store.making_room(lambda: recorder.finish(state, None, error))

    def close(self) -> None:
        pass

    def _run(
        self,
        job: Job,
        scenario: Scenario,
        recorder: Recorder,
        callbacks: Callbacks,
        resume: Checkpoint | None,
    ) -> Result:
        raise NotImplementedError

    def _result_so_far(self, job: Job, recorder: Recorder) -> Result | None:
        try:
            checkpoint = recorder.checkpoint()
            if checkpoint is None or checkpoint.slot == 0:
                return None
            roles = Roles(stored_scenario(self._store, job))
            return make_result(
                roles.setup,
                roles.needs,
                checkpoint,
                engine=self.engine,
                slots_per_s=0.0,
                latency=None,
                series=[],
                warnings=[
                    *roles.warnings,
                    "This result comes from the last checkpoint, and has no timings.",
                ],
            )
        except Exception as error:  # The run must end, whatever became of its checkpoint.
            _log.warning("no result from the checkpoint: %s", error, extra={"run_id": job.id})
            return None


class LocalRunner(_EngineRunner):
    engine = "local"

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self._worker = Worker()

    def close(self) -> None:
        self._worker.close()

    def _run(
        self,
        job: Job,
        scenario: Scenario,
        recorder: Recorder,
        callbacks: Callbacks,
        resume: Checkpoint | None,
    ) -> Result:
        lost_from: list[int] = []
        while True:
            try:
                return self._worker.run(scenario, callbacks, resume)
            except WorkerLostError as error:
                lost_from.append(resume.slot if resume else 0)
                if callbacks.should_stop():
                    raise
                if lost_from.count(lost_from[-1]) == MAX_FRUITLESS_LOSSES:
                    raise NetmimoError(
                        f"{error}, {MAX_FRUITLESS_LOSSES} times without progress; "
                        "it may be short of memory"
                    ) from None
                resume = recorder.roll_back("worker", str(error), time.time())


class DistributedRunner(_EngineRunner):
    engine = "distributed"

    def __init__(self, store: Store, controller: "ControllerClient | None") -> None:
        super().__init__(store)
        self._controller = controller

    def _run(
        self,
        job: Job,
        scenario: Scenario,
        recorder: Recorder,
        callbacks: Callbacks,
        resume: Checkpoint | None,
    ) -> Result:
        if self._controller is None:
            raise NetmimoError(NO_CONTROLLER)
        return self._controller.run(scenario, job.id, callbacks, resume, recorder.recover)
