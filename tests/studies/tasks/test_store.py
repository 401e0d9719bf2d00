import json
import os
from functools import partial

import pytest

import netmimo
from netmimo import InputError
from netmimo.studies.tasks.store import Execution, complete
from netmimo.studies.tasks.task import Task

pytestmark = pytest.mark.usefixtures("forked_workers")


def test_a_newer_saved_run_is_refused(tmp_path):
    (tmp_path / "saved").mkdir()
    (tmp_path / "saved" / "key.json").write_text(json.dumps({"format_version": 2}))
    with pytest.raises(InputError, match="newer netmimo"):
        complete([Task("key", "label", dict)], Execution(out=tmp_path))


def test_a_run_that_kills_every_worker_ends_the_sweep():
    with pytest.raises(netmimo.NetmimoError, match=r"deadly: 3 workers died .* status 7"):
        complete([Task("key", "deadly", partial(os._exit, 7))], Execution(workers=1))
