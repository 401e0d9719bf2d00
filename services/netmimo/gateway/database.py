"""The store's SQLite file: its format, its lock, and what happens when the disk is full."""

import errno
import os
import sqlite3
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from netmimo.errors import NetmimoError

FILE_NAME = "runs.sqlite3"
_APPLICATION_ID = int.from_bytes(b"NMIM")
_RESERVE_BYTES = 8 * 2**20
_LEAST_FREE_BYTES = 2**18

MIGRATIONS = [
    """
    CREATE TABLE jobs (
        number INTEGER PRIMARY KEY AUTOINCREMENT,
        id TEXT NOT NULL UNIQUE,
        kind TEXT NOT NULL,
        lane TEXT NOT NULL,
        name TEXT NOT NULL,
        state TEXT NOT NULL DEFAULT 'queued',
        cancelling INTEGER NOT NULL DEFAULT 0,
        done INTEGER NOT NULL DEFAULT 0,
        total INTEGER NOT NULL,
        error TEXT,
        created_s REAL NOT NULL,
        saved_s REAL NOT NULL,
        started_s REAL,
        finished_s REAL,
        idempotency_key TEXT,
        fingerprint TEXT NOT NULL,
        facts TEXT NOT NULL,
        UNIQUE (kind, idempotency_key)
    );
    CREATE INDEX jobs_by_state ON jobs (state, lane);
    CREATE TABLE points (
        job TEXT NOT NULL REFERENCES jobs (id) ON DELETE CASCADE,
        position INTEGER NOT NULL,
        json TEXT NOT NULL,
        PRIMARY KEY (job, position)
    );
    CREATE TABLE files (
        job TEXT NOT NULL REFERENCES jobs (id) ON DELETE CASCADE,
        name TEXT NOT NULL,
        data BLOB NOT NULL,
        PRIMARY KEY (job, name)
    );
    """,
]
"""Script n turns format n into n + 1. Append to this list; never edit a released script."""


class StoreError(NetmimoError):
    """The data folder cannot be read or written. What was being written is rolled back."""


class TooLargeError(NetmimoError):
    """One value is past SQLite's limit, so that neither waiting nor free space would help."""


class Database:
    """One connection, shared by threads. It holds the file's lock until it is closed."""

    def __init__(self, folder: Path) -> None:
        self._lock = threading.RLock()
        self._reserve = folder / "reserve"
        try:
            folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            # The wait covers a gateway that is still stopping.
            self._sql = sqlite3.connect(
                folder / FILE_NAME, timeout=2, isolation_level=None, check_same_thread=False
            )
        except (OSError, sqlite3.Error) as error:
            raise StoreError(f"cannot use the data folder {folder}: {error}") from None
        try:
            self._open(folder)
        except BaseException:
            self._sql.close()
            raise
        self._keep_reserve()

    def _open(self, folder: Path) -> None:
        sql, path = self._sql, folder / FILE_NAME
        try:
            sql.executescript(
                "PRAGMA locking_mode = EXCLUSIVE; PRAGMA synchronous = FULL;"
                "PRAGMA foreign_keys = ON; PRAGMA secure_delete = OFF;"
                "PRAGMA journal_size_limit = 1048576;"
            )
            if not sql.execute("PRAGMA page_count").fetchone()[0]:
                sql.execute("PRAGMA auto_vacuum = INCREMENTAL")
            sql.executescript("BEGIN EXCLUSIVE; COMMIT;")
            (owner,) = sql.execute("PRAGMA application_id").fetchone()
            (found,) = sql.execute("PRAGMA user_version").fetchone()
            if owner != _APPLICATION_ID and sql.execute("SELECT 1 FROM sqlite_master").fetchall():
                raise StoreError(f"{path} is not a netmimo store; choose another --data-dir")
            if found > len(MIGRATIONS):
                raise StoreError(
                    f"{path} has store format {found}, and this netmimo reads up to "
                    f"{len(MIGRATIONS)}; upgrade it, or choose another --data-dir"
                )
            for version, script in enumerate(MIGRATIONS[found:], found + 1):
                sql.executescript(
                    f"BEGIN; {script} PRAGMA application_id = {_APPLICATION_ID};"
                    f"PRAGMA user_version = {version}; COMMIT;"
                )
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorname == "SQLITE_BUSY":
                raise StoreError(
                    f"another gateway is using {folder}; stop it, or choose another --data-dir"
                ) from None
            raise StoreError(f"cannot open {path}: {error}") from None

    def close(self) -> None:
        with self._lock:
            self._sql.close()

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """One that starts inside another is part of it."""
        with self._lock:
            if self._sql.in_transaction:
                yield self._sql
                return
            try:
                with self._sql:
                    self._sql.execute("BEGIN")
                    yield self._sql
            except (sqlite3.DatabaseError, OverflowError) as error:
                if _is_too_large(error):
                    most = self._sql.getlimit(sqlite3.SQLITE_LIMIT_LENGTH)
                    raise TooLargeError(f"the run store holds {most:,} bytes in one file") from None
                # Anything else is a fault of the statement, and trying again cannot help.
                if type(error) not in (sqlite3.OperationalError, sqlite3.DatabaseError):
                    raise
                raise StoreError(f"the gateway cannot use its data folder: {error}") from error

    def require_free_space(self) -> None:
        """On a full disk a small change may still fit in the file, but not the run that follows."""
        try:
            with tempfile.TemporaryFile(dir=self._reserve.parent) as probe:
                probe.write(os.urandom(_LEAST_FREE_BYTES))  # Unlike a look, this meets quotas too.
        except OSError as error:
            full = error.errno in (errno.ENOSPC, errno.EDQUOT)
            cause = "the disk is full" if full else error.strerror
            raise StoreError(f"the gateway cannot use its data folder: {cause}") from error

    def making_room(self, change: Callable[[], object]) -> None:
        """Even deleting needs space for a journal. On a full disk, the reserve file lends it."""
        with self._lock:
            try:
                change()
            except StoreError:
                with suppress(OSError):
                    self._reserve.unlink()
                change()
            finally:
                with suppress(sqlite3.DatabaseError):  # Failing that, the freed pages get reused.
                    self._sql.executescript("PRAGMA incremental_vacuum")
                self._keep_reserve()

    def _keep_reserve(self) -> None:
        with suppress(OSError), self._reserve.open("ab") as file:
            # Random, so that a compressing file system cannot shrink it.
            file.write(os.urandom(max(_RESERVE_BYTES - file.tell(), 0)))


def _is_too_large(error: Exception) -> bool:
    """From 2 GiB, Python refuses a value before SQLite sees it."""
    if isinstance(error, OverflowError):
        return "longer than" in str(error)
    return isinstance(error, sqlite3.DataError)
