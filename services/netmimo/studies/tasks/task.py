"""A piece of a study that any process can carry out, and the key under which it is saved."""

import hashlib
import io
import pickle
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from netmimo.errors import InputError, NetmimoError, PolicyError
from netmimo.scenario.files import MAX_FILE_BYTES
from netmimo.scenario.held_files import HASHED, size_bytes
from netmimo.scenario.loader import embed_files
from netmimo.scenario.schema import Scenario
from netmimo.version import __version__

Answer = dict[str, Any]
"""Plain JSON data."""


@dataclass(frozen=True)
class Task:
    key: str
    """Equal only for tasks that must give the same answer."""
    label: str
    work: Callable[[], Answer]

    def packed(self, for_other_hosts: bool = False) -> bytes:
        """With the hashes of files, so that no worker need find them again."""
        (_Embedding if for_other_hosts else pickle.Pickler)(work := io.BytesIO()).dump(self.work)
        return pickle.dumps((source_digest(), work.getvalue(), dict(HASHED)))

    def accept(self, reply: Answer | NetmimoError) -> Answer:
        if isinstance(reply, NetmimoError):
            raise type(reply)(f"{self.label}: {reply}")
        return reply


class _Embedding(pickle.Pickler):
    """A replay travels with its task if it can. A larger one must lie on a disk that all share."""

    def reducer_override(self, obj: Any) -> Any:
        source = obj.channel.replay if isinstance(obj, Scenario) else None
        if source and not source.embedded and size_bytes(source) <= MAX_FILE_BYTES:
            return embed_files(obj).__reduce_ex__(pickle.DEFAULT_PROTOCOL)
        return NotImplemented


def task_key(*parts: str) -> str:
    """From everything that decides an answer. The simulator's own code is always part of it."""
    text = "\0".join([source_digest(), *parts])
    return hashlib.sha256(text.encode()).hexdigest()[:32]


@cache
def source_digest() -> str:
    """Of the whole package: a run saved by any other code is not reused."""
    package, digest = Path(__file__).parents[2], hashlib.sha256(__version__.encode())
    for path in sorted(package.rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_text(encoding="utf-8").encode())
    return digest.hexdigest()


def carry_out(packed: bytes) -> Answer | NetmimoError:
    """Runs on a worker. The bytes come from the user's own process, never from a request."""
    try:
        simulator, work, *hashes = pickle.loads(packed)
        if simulator != source_digest():
            raise NetmimoError("a worker's netmimo differs from this one; install the same on all")
        HASHED.update(*hashes)
        answer: Answer = pickle.loads(work)()
    except NetmimoError as error:
        # A policy's own subclass might not unpickle in the parent.
        kind = next(k for k in (InputError, PolicyError, NetmimoError) if isinstance(error, k))
        return kind(str(error))
    except Exception:
        return NetmimoError(traceback.format_exc())
    return answer
