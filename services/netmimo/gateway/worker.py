"""The local engine in a process of its own, so that a run neither stalls nor ends the gateway."""

import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any

from netmimo.engine.callbacks import Callbacks
from netmimo.engine.local import LocalEngine
from netmimo.engine.roles import Roles
from netmimo.errors import NetmimoError
from netmimo.results.checkpoint import Checkpoint
from netmimo.results.fields import Sample
from netmimo.results.result import Result
from netmimo.scenario.schema import Scenario

_POLL_S = 0.1
_STOP_GRACE_S = 10.0
_log = logging.getLogger(__name__)


class WorkerLostError(NetmimoError):
    pass


class Worker:
    """Its process starts with the first run and serves the next ones, kernels loaded."""

    def __init__(self) -> None:
        self._child: tuple[BaseProcess, Connection] | None = None

    def run(
        self, scenario: Scenario, callbacks: Callbacks, resume: Checkpoint | None = None
    ) -> Result:
        if self._child is None or not self._child[0].is_alive():
            self.close()
            self._child = _start()
        checkpoint_every_s = callbacks.checkpoint_every_s if callbacks.on_checkpoint else None
        try:
            ending = _follow(*self._child, (scenario, resume, checkpoint_every_s), callbacks)
        except BaseException:
            self.close()  # It may be in mid-run.
            raise
        if isinstance(ending, str):
            raise NetmimoError(ending)
        return ending

    def close(self) -> None:
        child, self._child = self._child, None
        if child is not None:
            process, pipe = child
            process.kill()
            process.join()
            pipe.close()


def _start() -> tuple[BaseProcess, Connection]:
    context = multiprocessing.get_context("forkserver")  # It has netmimo loaded: see `preload`.
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(theirs,), name="netmimo-worker", daemon=True)
    process.start()
    theirs.close()
    return process, ours


def _follow(
    process: BaseProcess, pipe: Connection, order: object, callbacks: Callbacks
) -> Result | str:
    """Pass the worker's messages to the callbacks, until a result or an error ends them."""

    def over_pipe(action: Callable[[], Any]) -> Any:
        try:
            return action()
        except (EOFError, OSError):
            process.join(1)
            code = process.exitcode
            how = f"signal {-code}" if code and code < 0 else f"exit status {code}"
            raise WorkerLostError(f"the gateway's worker process died ({how})") from None

    over_pipe(lambda: pipe.send(order))
    stopped_s = None
    while True:
        if callbacks.should_stop() and stopped_s is None:
            stopped_s = time.monotonic()
            over_pipe(lambda: pipe.send(None))
        if stopped_s is not None and time.monotonic() - stopped_s > _STOP_GRACE_S:
            raise WorkerLostError("the gateway's worker process did not stop when asked")
        match over_pipe(lambda: pipe.recv() if pipe.poll(_POLL_S) else None):
            case Sample() as sample:
                callbacks.on_sample(sample)
            case Checkpoint() as checkpoint if callbacks.on_checkpoint:
                callbacks.on_checkpoint(checkpoint)
            case Result() | str() as ending:
                return ending


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the gateway to act on.
    threading.Thread(target=end_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            # None asks for a stop, and may arrive when its run has already ended.
            if (order := pipe.recv()) is not None:
                pipe.send(_run(pipe, *order))


def _run(
    pipe: Connection, scenario: Scenario, resume: Checkpoint | None, every_s: float | None
) -> Result | str:
    callbacks = Callbacks(
        on_sample=pipe.send,
        on_checkpoint=None if every_s is None else pipe.send,
        checkpoint_every_s=every_s or 0.0,
        should_stop=pipe.poll,
    )
    try:
        return LocalEngine(Roles(scenario), resume).run(callbacks).model_copy(update={"series": []})
    except ConnectionError:
        raise
    except NetmimoError as error:
        return str(error)
    except Exception as error:
        _log.exception("the local engine failed")
        return f"the local engine failed: {error!r}"


def end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)
