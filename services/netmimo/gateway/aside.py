"""Work whose cost a request decides, done in a process of its own.

In a thread it would hold the interpreter's lock against every other client, and could not be
stopped. Each process is forked from one that has netmimo loaded, so it starts in milliseconds.
"""

import multiprocessing
import os
import signal
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import forkserver
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from netmimo.errors import NetmimoError
from netmimo.gateway.store import QueueFullError, Store
from netmimo.gateway.worker import end_with_parent
from netmimo.inputs.limits import processor_time_s, readers

_Answer = TypeVar("_Answer")
Work = Callable[[Store], _Answer]
"""Must pickle. It is given the store, to read."""

QUICK_S = 1.0
"""Work that takes more processor time than this is slow."""
MOST_QUICK, MOST_SLOW, MOST_WAITING = 4, 2, 32
_POLL_S = 0.1
_SLOW_NICENESS = 5
_CONTEXT = multiprocessing.get_context("forkserver")


class AbandonedError(NetmimoError):
    pass


class _NoRoomError(Exception):
    pass


def prepare() -> None:
    """Start loading netmimo in the process that the others are forked from."""
    _CONTEXT.set_forkserver_preload(["netmimo.gateway.preload"])
    forkserver.ensure_running()


def run_aside(
    store: Store,
    work: Work[_Answer],
    on_wait: Callable[[], None] = lambda: None,
    on_slow: Callable[[], None] = lambda: None,
) -> _Answer:
    """An error from `on_wait`, which is called often, or from `on_slow` ends the work."""
    ours, theirs = _CONTEXT.Pipe()
    process = _CONTEXT.Process(target=_serve, args=(theirs, work, store.max_queued), daemon=True)
    with ours:
        with theirs:
            process.start()
        try:
            while True:
                on_wait()
                if not ours.poll(_POLL_S):
                    continue
                kind, value = ours.recv()
                if kind == "rows":
                    ours.send(store.rows(*value))
                elif kind == "slow":
                    on_slow()
                elif kind == "error":
                    raise value
                else:
                    answer: _Answer = value
                    return answer
        except (EOFError, ConnectionError):
            raise NetmimoError("the process that did this work died; memory may be short") from None
        finally:
            if process.is_alive():
                process.kill()
            process.join()  # Not closed: another thread's `start` may be polling it.


class Desk:
    """Takes one kind of request. Slow work never stands before quick work.

    All work starts as quick. Once it proves slow it gives up its place for one of the few that
    slow work has; if those are taken, it is stopped, and starts again when its turn comes.
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self._quick, self._slow = threading.Semaphore(MOST_QUICK), threading.Semaphore(MOST_SLOW)
        self._waiting = threading.Semaphore(MOST_WAITING)

    def do(self, work: Work[_Answer], unwanted: Callable[[], bool]) -> _Answer:
        """Slow work is given up as soon as it is `unwanted`."""
        held = [self._quick]

        def give_up_if_unwanted() -> None:
            if held != [self._quick] and unwanted():
                raise AbandonedError("the client went away, or the gateway is stopping")

        def step_back() -> None:
            held.pop().release()
            if not self._slow.acquire(blocking=False):
                raise _NoRoomError
            held.append(self._slow)

        self._quick.acquire()
        try:
            with suppress(_NoRoomError):
                return run_aside(self._store, work, give_up_if_unwanted, step_back)
            if not self._waiting.acquire(blocking=False):
                raise QueueFullError("too many large requests are waiting; try again later")
            try:
                while not self._slow.acquire(timeout=_POLL_S):
                    give_up_if_unwanted()
            finally:
                self._waiting.release()
            held.append(self._slow)
            return run_aside(self._store, work, give_up_if_unwanted)
        finally:
            for place in held:
                place.release()


class _Parent(Store):
    """The gateway, as seen from aside. It alone may open the database, so it reads for us."""

    def __init__(self, pipe: Connection, max_queued: int) -> None:
        self.max_queued = max_queued
        self._pipe, self._speaking = pipe, threading.Lock()

    def tell(self, kind: str, value: object = None) -> None:
        with self._speaking:
            self._pipe.send((kind, value))

    def rows(self, query: str, *values: object) -> list[Any]:
        self.tell("rows", (query, *values))
        return list(self._pipe.recv())


def _serve(pipe: Connection, work: Work[object], max_queued: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the gateway to act on.
    parent = _Parent(pipe, max_queued)
    threading.Thread(target=end_with_parent, daemon=True).start()
    threading.Thread(target=_tell_when_slow, args=(parent,), daemon=True).start()
    with suppress(ConnectionError, EOFError):
        try:
            parent.tell("answer", work(parent))
        except NetmimoError as error:
            parent.tell("error", error)
        except Exception:
            parent.tell("error", RuntimeError(traceback.format_exc()))


def _tell_when_slow(parent: _Parent) -> None:
    while processor_time_s() < QUICK_S:
        time.sleep(_POLL_S)
    for pid in (os.getpid(), *readers):
        with suppress(ProcessLookupError):
            os.setpriority(os.PRIO_PROCESS, pid, min(os.nice(0) + _SLOW_NICENESS, 19))
    with suppress(OSError):
        parent.tell("slow")
