"""Takes jobs from the store, oldest first, one at a time in each lane.

The store is the queue, so a restarted gateway simply finds its unfinished jobs there.
"""

import logging
import threading
import time
from collections.abc import Callable, Mapping
from typing import Protocol

from netmimo.errors import NetmimoError
from netmimo.gateway.database import StoreError
from netmimo.gateway.store import Job, Store

_RETRY_S = 5.0
_MENDED_S = 10.0  # Long enough to have saved a checkpoint.
_CLOSE_S = 3.0
_log = logging.getLogger(__name__)


class ClosingError(Exception):
    """The gateway is stopping: leave the job as it is stored, for the next one to resume."""


class Runner(Protocol):
    def carry_out(self, job: Job, cancelled: Callable[[], bool]) -> None:
        """Run or resume the job, and finish it in the store. `cancelled` may raise."""

    def abandon(self, job: Job, error: str | None) -> None:
        """Finish the job with what is stored: as failed, or without an error as cancelled."""

    def close(self) -> None: ...


class Scheduler:
    def __init__(self, store: Store, runners: Mapping[str, Runner]) -> None:
        self._store, self._runners = store, runners
        self._changed = threading.Condition()
        self._cancels: dict[str, threading.Event] = {}  # of the jobs that a thread has in hand
        self._threads = [
            threading.Thread(target=self._work, args=(lane,), name=f"lane-{lane}", daemon=True)
            for lane in runners
        ]
        self.closing = False
        self.troubles: dict[str, str] = {}
        """For each lane that is held up, why it cannot save."""

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def wake(self) -> None:
        with self._changed:
            self._changed.notify_all()

    def close(self) -> None:
        self.closing = True
        self.wake()
        deadline_s = time.monotonic() + _CLOSE_S
        for thread in self._threads:
            thread.join(max(deadline_s - time.monotonic(), 0))

    def cancel(self, job: Job) -> None:
        """A job that is not running ends at once, and a running one when its lane notices."""
        with self._changed:
            job = self._store.get(job.kind, job.id)
            if job.finished:
                return
            self._store.making_room(lambda: self._store.save(job.id, cancelling=True))
            if job.id in self._cancels:
                self._cancels[job.id].set()
            else:
                self._runners[job.lane].abandon(job, None)
                self._changed.notify_all()

    def _work(self, lane: str) -> None:
        while not self.closing:
            try:
                self._take_turn(lane)
                self.troubles.pop(lane, None)
            except Exception as error:
                if not self.closing:
                    self._hold(lane, error)
        self._runners[lane].close()

    def _hold(self, lane: str, error: Exception) -> None:
        """Failing the job would also fail every one behind it, so wait for the disk instead."""
        trouble = f"{error}; unfinished work goes on once that is mended"
        if self.troubles.get(lane) != trouble:
            _log.error("%s", trouble, exc_info=not isinstance(error, StoreError))
        self.troubles[lane] = trouble
        with self._changed:
            self._changed.wait(_RETRY_S)

    def _take_turn(self, lane: str) -> None:
        with self._changed:
            job = self._store.next_in(lane)
            if job is None:
                self.troubles.pop(lane, None)
                if not self.closing:
                    self._changed.wait()
                return
            self._cancels[job.id] = threading.Event()
        try:
            self._see_through(job, self._runners[lane], self._cancels[job.id])
        finally:
            with self._changed:
                del self._cancels[job.id]
        _log.info("%s %s ended", job.kind, job.id, extra={"run_id": job.id})

    def _see_through(self, job: Job, runner: Runner, cancel: threading.Event) -> None:
        started_s = time.monotonic()

        def cancelled() -> bool:
            if self.closing:
                raise ClosingError
            if time.monotonic() - started_s > _MENDED_S:
                self.troubles.pop(job.lane, None)
            return cancel.is_set()

        if job.cancelling:
            return runner.abandon(job, None)
        _log.info("%s %s starts", job.kind, job.id, extra={"run_id": job.id})
        try:
            runner.carry_out(job, cancelled)
        except (StoreError, ClosingError):
            raise
        except Exception as error:
            if cancelled():
                return runner.abandon(job, None)
            expected = isinstance(error, NetmimoError)
            message = str(error) if expected else f"the gateway failed: {error!r}"
            _log.error("%s", message, exc_info=not expected, extra={"run_id": job.id})
            runner.abandon(job, message)
