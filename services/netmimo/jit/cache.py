"""A disk cache of compiled kernels that cannot go stale or fail a run, and is filled only once.

numba's own notices a change in a kernel's file but not in a callee's, takes a copied or touched
file for a changed one, and runs damaged code. Here a file's name is a hash of all that its kernel
can reach, and its first bytes are a checksum of the rest.
"""

import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from enum import EnumMeta
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.serialize import dumps

# A process that froze while compiling must not hold up the others for good.
_LONGEST_WAIT_S = 120
_CHECKSUM_BYTES = hashlib.sha256().digest_size


@cache
def cache_folder() -> Path | None:
    """Where compiled kernels are kept. It need not exist, nor be writable."""
    # These two decide what code a kernel becomes.
    made_by = [Path(__file__).with_name(name).read_bytes() for name in ("records.py", "parts.py")]
    versions = (numba.__version__, llvmlite.__version__, np.__version__, sys.version_info[:2])
    try:
        user_cache = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
        root = Path(os.environ.get("NUMBA_CACHE_DIR") or f"{user_cache}/netmimo").expanduser()
        return root.absolute() / _hash((made_by, versions))
    except (OSError, RuntimeError):  # There is no home, or no working directory.
        return None


def is_writable() -> bool:
    return (folder := cache_folder()) is not None and os.access(folder, os.W_OK)


def file_name(dispatcher: Any, signature: object) -> str:
    processor = dispatcher.targetctx.codegen().magic_tuple()
    settings = (numba.config.BOUNDSCHECK, repr(numba.config.OPT))
    key = _hash((fingerprint(dispatcher), str(signature), processor, settings))
    return f"{dispatcher.py_func.__name__}-{key}"


def read(name: str) -> Any:
    """What was written under this name, or None if it is not there whole."""
    with suppress(Exception):
        if (folder := cache_folder()) and (folder / name).is_file():  # A pipe would never open.
            stored = (folder / name).read_bytes()
            checksum, body = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if checksum == _checksum(name, body):
                return pickle.loads(body)
    return None


def write(name: str, content: object) -> None:
    """A failure, such as a full disk, costs only the next start its time."""
    if folder := cache_folder():
        body, draft = dumps(content), folder / f"{name}.{uuid.uuid4().hex}"
        with suppress(OSError):
            try:
                draft.write_bytes(_checksum(name, body) + body)
                draft.replace(folder / name)
            finally:
                draft.unlink(missing_ok=True)


@contextmanager
def alone(name: str) -> Iterator[None]:
    """Wait for any other process that works under this name, if the folder allows locks."""
    from filelock import FileLock

    with ExitStack() as held:
        with suppress(OSError, NotImplementedError):  # A timeout too.
            if folder := cache_folder():
                folder.mkdir(parents=True, exist_ok=True)
                held.enter_context(FileLock(folder / f"{name}.lock", _LONGEST_WAIT_S))
        yield


def _checksum(name: str, body: bytes) -> bytes:
    return hashlib.sha256(name.encode() + body).digest()


def _hash(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:20]


@cache
def fingerprint(dispatcher: Any) -> str:
    """A hash of a kernel's code and options, and of the kernels and constants that it names."""
    function = dispatcher.py_func
    parts = [
        function.__module__,
        repr((function.__defaults__, sorted(dispatcher.targetoptions.items()))),
        *_describe(function.__code__, function.__globals__),
    ]
    return _hash(parts)


def _describe(code: CodeType, names: dict[str, Any]) -> Iterator[str]:
    yield repr((code.co_code, code.co_names, code.co_varnames[: code.co_argcount]))
    for value in (*code.co_consts, *(names[name] for name in code.co_names if name in names)):
        if isinstance(value, CodeType):
            yield from _describe(value, names)
        elif hasattr(value, "py_func"):
            yield fingerprint(value)
        elif isinstance(value, FunctionType):  # An attribute's namesake; its repr has an address.
            yield value.__qualname__
        elif isinstance(value, EnumMeta):
            yield repr(list(value))
        elif isinstance(value, ModuleType):
            yield value.__name__
        else:
            yield repr(value.tolist() if isinstance(value, np.ndarray) else value)
