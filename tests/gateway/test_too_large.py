"""SQLite's limit on one value, lowered from a gigabyte so that a small run meets it."""

import json
import sqlite3
from contextlib import closing

import pytest

import netmimo
from netmimo.engine.local import LocalEngine
from netmimo.engine.roles import Roles
from netmimo.errors import NetmimoError
from netmimo.gateway.database import StoreError, TooLargeError
from netmimo.gateway.recorder import RESULT_FILE, Recorder
from netmimo.gateway.store import Store, Ticket
from netmimo.rest import LEARNED_FILE

SCENARIO = netmimo.Scenario(slots=20, network={"cells": 3})


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path, 4)) as store:
        yield store


def job_under_a_limit(store, most_bytes):
    store._database._sql.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, most_bytes)
    ticket = Ticket(kind="run", idempotency_key=None, fingerprint="")
    return store.add(ticket, {}, lane="local", name="", total=20, facts={"recoveries": []})


def test_a_checkpoint_past_the_limit_names_both_sizes(store):
    checkpoint = LocalEngine(Roles(SCENARIO)).checkpoint()
    callbacks = Recorder(store, job_under_a_limit(store, 1_000)).callbacks(lambda: False)
    sizes = f"takes {len(checkpoint.to_bytes()):,} bytes, and the run store holds 1,000"

    with pytest.raises(NetmimoError, match=sizes) as raised:
        callbacks.on_checkpoint(checkpoint)

    assert not isinstance(raised.value, StoreError)  # That would wait for the disk for ever.


def test_a_result_keeps_the_files_that_fit(store):
    job, result = job_under_a_limit(store, 100_000), netmimo.run(SCENARIO)

    Recorder(store, job).finish("succeeded", result.model_copy(update={"learned": bytes(200_000)}))

    job = store.get("run", job.id)
    assert job.state == "failed"
    assert f"{LEARNED_FILE} takes 200,000 bytes" in job.error
    assert json.loads(store.file(job.id, RESULT_FILE))["digest"] == result.digest


def test_a_value_that_python_itself_refuses_gets_the_same_error(store):
    job = job_under_a_limit(store, 1_000)

    with pytest.raises(TooLargeError):
        store.save(job.id, files={"large": bytes(2**31)})  # Its pages are never touched.
