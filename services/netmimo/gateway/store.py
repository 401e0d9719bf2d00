"""The run store. A job is a run or a sweep; its points are its samples or rows, as JSON."""

import json
import secrets
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal

from netmimo.errors import NetmimoError
from netmimo.gateway.database import Database
from netmimo.rest import UNFINISHED, State

Kind = Literal["run", "sweep"]
_BATCH_POINTS = 100


class NotFoundError(NetmimoError):
    pass


class ConflictError(NetmimoError):
    pass


class QueueFullError(NetmimoError):
    pass


@dataclass(frozen=True)
class Job:
    number: int  # rises in the order of acceptance
    id: str
    kind: Kind
    lane: str  # the jobs of one lane run one at a time
    name: str
    state: State
    cancelling: bool
    done: int
    total: int
    error: str | None
    created_s: float
    saved_s: float
    started_s: float | None
    finished_s: float | None
    fingerprint: str  # of the request
    facts: dict[str, Any]  # small things that only one kind of job has

    @property
    def finished(self) -> bool:
        return self.state not in UNFINISHED


@dataclass(frozen=True, kw_only=True)
class Ticket:
    """What decides whether a request gets into the queue."""

    kind: Kind
    idempotency_key: str | None
    fingerprint: str


_COLUMNS = [field.name for field in fields(Job)]


class Store:
    """Each change is one transaction, on disk before it returns. Any call may raise StoreError."""

    def __init__(self, folder: Path, max_queued: int) -> None:
        self._database = Database(folder)
        self.max_queued = max_queued

    def close(self) -> None:
        self._database.close()

    def screen(self, ticket: Ticket) -> Job | None:
        """The job that an earlier copy of this request made, or None if there is room for it."""
        kind = ticket.kind
        for job in self._jobs("kind = ? AND idempotency_key = ?", kind, ticket.idempotency_key):
            if job.fingerprint != ticket.fingerprint:
                raise ConflictError(f"this Idempotency-Key made a different {kind}, {job.id}")
            return job
        waiting = self.rows("SELECT 1 FROM jobs WHERE state = 'queued' AND kind = ?", kind)
        if len(waiting) >= self.max_queued:
            raise QueueFullError(f"the queue is full, at {len(waiting)} {kind}s; try again later")
        return None

    def add(self, ticket: Ticket, files: Mapping[str, bytes], **columns: Any) -> Job:
        """Queue a job with its `lane`, `name`, `total` and `facts`, unless `screen` objects."""
        job_id, now_s = secrets.token_hex(8), time.time()
        row = _encoded(vars(ticket) | columns) | {"id": job_id, "created_s": now_s}
        with self._database.transaction() as sql:
            if earlier := self.screen(ticket):
                return earlier
            self._database.require_free_space()
            sql.execute(
                f"INSERT INTO jobs (saved_s, {', '.join(row)}) VALUES (?{', ?' * len(row)})",
                (now_s, *row.values()),
            )
            self.save(job_id, files=files)
            return self.get(ticket.kind, job_id)

    def save(
        self,
        job_id: str,
        points: Sequence[tuple[int, str]] = (),
        files: Mapping[str, bytes | None] | None = None,
        last_position: int | None = None,
        **columns: Any,
    ) -> None:
        """Set columns, and add or replace points and files.

        A file of None is removed, and so are points past `last_position`.
        """
        row = _encoded(columns) | {"saved_s": time.time()}
        with self._database.transaction() as sql:
            settings = ", ".join(f"{column} = ?" for column in row)
            sql.execute(f"UPDATE jobs SET {settings} WHERE id = ?", (*row.values(), job_id))
            sql.executemany("REPLACE INTO points VALUES (?, ?, ?)", [(job_id, *p) for p in points])
            sql.execute(
                "DELETE FROM points WHERE job = ? AND position > ?", (job_id, last_position)
            )
            for name, data in (files or {}).items():
                sql.execute("DELETE FROM files WHERE job = ? AND name = ?", (job_id, name))
                if data is not None:
                    sql.execute("INSERT INTO files VALUES (?, ?, ?)", (job_id, name, data))

    def finish(self, job_id: str, state: State, **changes: Any) -> None:
        self.save(job_id, state=state, finished_s=time.time(), **changes)

    def making_room(self, change: Callable[[], object]) -> None:
        """Make a change that leads to free space, even if the disk is full."""
        self._database.making_room(change)

    def delete(self, job: Job) -> None:
        if not job.finished:
            raise ConflictError(f"{job.kind} {job.id} is {job.state}; cancel it first")
        self.making_room(lambda: self.rows("DELETE FROM jobs WHERE id = ?", job.id))

    def get(self, kind: Kind, job_id: str) -> Job:
        for job in self._jobs("kind = ? AND id = ?", kind, job_id):
            return job
        raise NotFoundError(f"there is no {kind} {job_id[:40]!r}")

    def page(self, kind: Kind, limit: int, before: int | None, state: State | None) -> list[Job]:
        """Newest first, among the jobs numbered below `before`."""
        where = "+kind = ? AND number < ? AND state = coalesce(?, state)"
        below = 2**63 - 1 if before is None else before
        return self._jobs(f"{where} ORDER BY number DESC LIMIT ?", kind, below, state, limit)

    def next_in(self, lane: str) -> Job | None:
        where = "state IN ('queued', 'running') AND lane = ? ORDER BY number LIMIT 1"
        return next(iter(self._jobs(where, lane)), None)

    def counts(self) -> dict[tuple[Kind, State], int]:
        rows = self.rows("SELECT kind, state, count(*) FROM jobs GROUP BY kind, state")
        return {(kind, state): count for kind, state, count in rows}

    def points(self, job_id: str, after: int = -1) -> Iterator[list[tuple[int, str]]]:
        """(position, JSON) in order, a batch at a time: a long series never sits in memory."""
        query = "SELECT position, json FROM points WHERE job = ? AND position > ? ORDER BY 1"
        while batch := self.rows(f"{query} LIMIT ?", job_id, after, _BATCH_POINTS):
            yield batch
            after = batch[-1][0]

    def last_point(self, job_id: str) -> str | None:
        rows = self.rows(
            "SELECT json FROM points WHERE job = ? ORDER BY position DESC LIMIT 1", job_id
        )
        return rows[0][0] if rows else None

    def file(self, job_id: str, name: str) -> bytes | None:
        rows = self.rows("SELECT data FROM files WHERE job = ? AND name = ?", job_id, name)
        return rows[0][0] if rows else None

    def required_file(self, job: Job, name: str) -> bytes:
        data = self.file(job.id, name)
        if data is None:
            raise NotFoundError(f"{job.kind} {job.id} has no {name}")
        return data

    def file_names(self, job_id: str) -> list[str]:
        return [name for (name,) in self.rows("SELECT name FROM files WHERE job = ?", job_id)]

    def _jobs(self, where: str, *values: object) -> list[Job]:
        rows = self.rows(f"SELECT {', '.join(_COLUMNS)} FROM jobs WHERE {where}", *values)
        found = [dict(zip(_COLUMNS, row, strict=True)) for row in rows]
        return [Job(**job | {"facts": json.loads(job["facts"])}) for job in found]

    def rows(self, query: str, *values: object) -> list[Any]:
        with self._database.transaction() as sql:
            return sql.execute(query, values).fetchall()


def _encoded(columns: dict[str, Any]) -> dict[str, Any]:
    return columns | ({"facts": json.dumps(columns["facts"])} if "facts" in columns else {})
