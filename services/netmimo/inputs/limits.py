"""One limit on the memory and time that reading a scenario's files may take, in any format.

They are read in a forked process, which Linux holds to the limits, so that no file can exhaust or
crash a service. The limits are off unless their variables are set.
"""

import ctypes
import gc
import hashlib
import os
import pickle
import signal
import sys
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple, TypeVar

from netmimo.errors import InputError
from netmimo.scenario.files import label_of
from netmimo.scenario.schema import Source

MEMORY_VARIABLE, TIME_VARIABLE = "NETMIMO_MAX_READ_MIB", "NETMIMO_MAX_READ_S"
_DEFAULTS = {MEMORY_VARIABLE: 768, TIME_VARIABLE: 45}
_WALL_PER_CPU = 20  # Only a reader that hangs waits so long for the processor.
_PR_SET_PDEATHSIG, _PR_SET_DUMPABLE = 1, 4
_PASSED = deque[bytes](maxlen=64)  # Files known to fit, which a sweep reads without a fork.

readers: set[int] = set()
"""The processes that are reading for this one at the moment."""

_Found = TypeVar("_Found")


class _StoppedError(Exception):
    """Says what reading the files did."""


class _Limits(NamedTuple):
    memory_mib: int
    time_s: int


def limit_readers() -> None:
    """Turn the limits on, here and in the processes that this one starts. Every service does."""
    os.environ.update(zip(_DEFAULTS, map(str, _limits()), strict=True))
    # Or gRPC would stop its threads for each fork, and restart them in a child that never calls it.
    os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")


def _limits() -> _Limits:
    texts = {name: os.environ.get(name) or str(usual) for name, usual in _DEFAULTS.items()}
    for name, text in texts.items():
        if not (text.isdecimal() and len(text) < 8 and int(text)):
            raise InputError(f"{name} should be a whole number from 1 to 9,999,999, not {text!r}")
    return _Limits(*map(int, texts.values()))


def within_limits(sources: Mapping[str, Source | None], read: Callable[[], _Found]) -> _Found:
    """What `read` finds in these files, which are given by key. It must pickle."""
    given = {key: source for key, source in sources.items() if source}
    if not (given and sys.platform == "linux" and any(map(os.environ.get, _DEFAULTS))):
        return read()
    limits = _limits()
    mark = hashlib.sha256(repr((limits, *given)).encode())
    for source in given.values():
        mark.update(source.model_dump_json(exclude_unset=True).encode())
    if mark.digest() in _PASSED:
        return read()
    try:
        found = _in_a_fork(read, limits)
    except _StoppedError as why:
        key = next(iter(given)) if len(given) == 1 else ""
        what = label_of(given[key]) if key in given else f"the files of {' and '.join(given)}"
        advice = "Save only what is needed, in a plainer form, or run without the services"
        raise InputError.at(key, f"reading {what} {why}. {advice}") from None
    if all(source.embedded for source in given.values()):
        _PASSED.append(mark.digest())
    return found


def _in_a_fork(read: Callable[[], _Found], limits: _Limits) -> _Found:
    ours, theirs = os.pipe()
    with open(ours, "rb") as answer:
        with open(theirs, "wb") as reply, warnings.catch_warnings(action="ignore"):  # Of threads.
            if (pid := os.fork()) == 0:
                try:
                    _part_from_parent(theirs)
                    pickle.dump(_outcome(read, limits), reply, pickle.HIGHEST_PROTOCOL)
                    reply.flush()
                    os._exit(0)
                finally:
                    os._exit(1)
        readers.add(pid)
        try:
            data = answer.read()
        except BaseException:
            os.kill(pid, signal.SIGKILL)
            raise
        finally:
            status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
            readers.discard(pid)
    if -status in (signal.SIGXCPU, signal.SIGALRM):
        raise _StoppedError(f"takes more than the limit of {limits.time_s} s ({TIME_VARIABLE})")
    if status:
        raise _StoppedError(f"crashed the reader: it is damaged, or {_too_large(limits)}")
    found: _Found = pickle.loads(data)
    if isinstance(found, Exception):
        raise found
    return found


def _too_large(limits: _Limits) -> str:
    return f"takes more than the limit of {limits.memory_mib:,} MiB of memory ({MEMORY_VARIABLE})"


def _part_from_parent(kept: int) -> None:
    """The fork holds none of a service's connections open, ends with it, and dumps no core."""
    gc.freeze()  # The parent's rubbish is the parent's to finalise.
    os.closerange(3, kept)
    os.closerange(kept + 1, os.sysconf("SC_OPEN_MAX"))
    libc = ctypes.CDLL(None)
    libc.prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    libc.prctl(_PR_SET_DUMPABLE, ctypes.c_ulong(0))
    signal.set_wakeup_fd(-1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _outcome(read: Callable[[], object], limits: _Limits) -> object:
    """In the fork: what was read, or the error to raise."""
    start_bytes = _status_bytes("VmPeak")
    try:
        with _held_to(limits):
            return read()
    except Exception as error:
        causes = _causes(error)
        # Libraries in C report a lack of memory as damage. One that doubles a buffer has half.
        half_used = _status_bytes("VmPeak") - start_bytes > limits.memory_mib << 19
        starved = any(isinstance(cause, MemoryError) for cause in causes)
        if starved or (half_used and not isinstance(causes[-1], ValueError | LookupError)):
            return _StoppedError(_too_large(limits))
        return error if isinstance(error, InputError) else _StoppedError(f"failed with {error!r}")


@contextmanager
def _held_to(limits: _Limits) -> Iterator[None]:
    import resource

    most = {
        resource.RLIMIT_CPU: limits.time_s,
        resource.RLIMIT_DATA: _status_bytes("VmData") + (limits.memory_mib << 20),
    }
    with ExitStack() as undo:
        for number in (signal.SIGXCPU, signal.SIGALRM):
            signal.signal(number, signal.SIG_DFL)
        signal.alarm(_WALL_PER_CPU * limits.time_s)
        for kind, soft in most.items():
            undo.callback(resource.setrlimit, kind, before := resource.getrlimit(kind))
            with suppress(ValueError):  # The system's own limit is lower.
                resource.setrlimit(kind, (soft, before[1]))
        yield


def _causes(error: BaseException) -> list[BaseException]:
    return [error, *(_causes(error.__context__) if error.__context__ else ())]


def _status_bytes(name: str) -> int:
    return 1024 * int(Path("/proc/self/status").read_text().split(f"{name}:")[1].split()[0])


def processor_time_s() -> float:
    """What this process and its readers have used."""
    total_s = sum(os.times()[:4])
    for pid in list(readers):
        with suppress(OSError):
            ticks = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
            total_s += sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")
    return total_s
