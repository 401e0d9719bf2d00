"""What a run leaves in the store: samples, checkpoints, recoveries and its result."""

import logging
import time
from collections.abc import Callable
from typing import Any

from netmimo.engine.callbacks import Callbacks
from netmimo.errors import InputError, NetmimoError
from netmimo.gateway.database import TooLargeError
from netmimo.gateway.store import Job, Store
from netmimo.rest import LEARNED_FILE, PACKETS_FILE, PACKETS_FORMAT, Headline, State
from netmimo.results.archive import pack
from netmimo.results.checkpoint import Checkpoint
from netmimo.results.fields import Recovery, Sample
from netmimo.results.result import Result
from netmimo.version import __version__

SCENARIO_FILE = "scenario.json"
LAYOUT_FILE = "layout.json"
RESULT_FILE = "summary.json"
CHECKPOINT_FILE = "checkpoint.npz"

_FLUSH_S = 0.25
_MAX_RECOVERIES = 1_000  # A disk that stays full brings one every few seconds.
_SHRINK = "use a smaller network or policy memory, or no output.packet_records"
_log = logging.getLogger(__name__)


class Recorder:
    """Samples are saved a few times a second, and always before or with a later checkpoint."""

    def __init__(self, store: Store, job: Job) -> None:
        self._store, self._job = store, job
        self._facts = dict(job.facts)
        self._pending: list[tuple[int, str]] = []
        self._flushed_s = time.monotonic()
        self._slot = job.done

    def start(self) -> None:
        self._flush(state="running", started_s=self._job.started_s or time.time())

    def callbacks(self, cancelled: Callable[[], bool]) -> Callbacks:
        def should_stop() -> bool:
            if self._pending and time.monotonic() - self._flushed_s > _FLUSH_S:
                self._flush()
            return cancelled()

        return Callbacks(on_sample=self._sample, on_checkpoint=self._save, should_stop=should_stop)

    def checkpoint(self) -> Checkpoint | None:
        """Raises InputError if the stored one cannot be used."""
        data = self._store.file(self._job.id, CHECKPOINT_FILE)
        if data is not None and (version := self._facts.get("version")) != __version__:
            raise InputError(f"it was written by netmimo {version}")
        return None if data is None else Checkpoint.from_bytes(data)

    def roll_back(self, role: str, cause: str, since_s: float) -> Checkpoint | None:
        """Record a loss, and return where to go on from. None is the first slot."""
        try:
            checkpoint = self.checkpoint()
        except InputError as error:
            checkpoint = None
            cause += f"; the checkpoint is unusable, so the run starts again: {error}"
            self._store.save(self._job.id, files={CHECKPOINT_FILE: None})
        self.recover(
            Recovery(
                role=role,
                cause=cause,
                failed_slot=self._slot,
                resumed_slot=checkpoint.slot if checkpoint else 0,
                downtime_s=max(time.time() - since_s, 0.0),
            )
        )
        return checkpoint

    def recover(self, recovery: Recovery) -> None:
        _log.warning(
            "%s; going on from slot %d",
            recovery.cause,
            recovery.resumed_slot,
            extra={"run_id": self._job.id},
        )
        earlier = self._facts["recoveries"][1 - _MAX_RECOVERIES :]
        self._facts["recoveries"] = [*earlier, recovery.model_dump()]
        self._slot = recovery.resumed_slot
        self._flush(facts=self._facts)

    def finish(self, state: State, result: Result | None, error: str | None = None) -> None:
        files: dict[str, bytes | None] = {CHECKPOINT_FILE: None}
        changes: dict[str, Any] = {"error": error, "done": self._slot}
        if result is not None:
            recoveries = [Recovery(**each) for each in self._facts["recoveries"]]
            summary = result.model_copy(update={"recoveries": recoveries}).model_dump_json()
            files |= {RESULT_FILE: summary.encode(), LEARNED_FILE: result.learned}
            if result.packet_records is not None:
                files[PACKETS_FILE] = pack(*PACKETS_FORMAT, {}, result.packet_records)
            headline = {name: getattr(result, name) for name in Headline.model_fields}
            changes["facts"] = self._facts | {"headline": headline}
            if error is None:  # Samples from before a rollback may lie past a cancelled run's end.
                changes |= {"done": result.slots_run, "last_position": result.slots_run}
        while True:
            try:
                self._store.finish(
                    self._job.id, state, points=self._pending, files=files, **changes
                )
                return
            except TooLargeError as limit:  # Keep all that fits.
                name = max(files, key=lambda name: len(files[name] or b""))
                if not (data := files.pop(name)):
                    raise
                left_out = f"{name} takes {len(data):,} bytes, and {limit}; {_SHRINK}"
                changes["error"] = "; ".join(filter(None, [changes["error"], left_out]))
                state = "failed" if state == "succeeded" else state

    def flush(self) -> None:
        if self._pending:
            self._flush()

    def _sample(self, sample: Sample) -> None:
        self._pending.append((sample.slot, sample.model_dump_json()))
        self._slot = sample.slot

    def _save(self, checkpoint: Checkpoint) -> None:
        if checkpoint.slot < self._job.total:  # A resumed run needs a slot left to time.
            self._slot, self._facts["version"] = checkpoint.slot, __version__
            data = checkpoint.to_bytes()
            try:
                self._flush(files={CHECKPOINT_FILE: data}, facts=self._facts)
            except TooLargeError as limit:
                raise NetmimoError(
                    f"a checkpoint of this run takes {len(data):,} bytes, and {limit}; "
                    f"run it without the gateway, or {_SHRINK}"
                ) from None

    def _flush(self, **changes: Any) -> None:
        self._store.save(self._job.id, self._pending, done=self._slot, **changes)
        self._pending, self._flushed_s = [], time.monotonic()
