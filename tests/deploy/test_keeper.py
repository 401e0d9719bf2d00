import signal
import subprocess
import sys

import psutil
import pytest

from deploy import keeper


def kept(code):
    command = [sys.executable, "-IS", keeper.__file__, sys.executable, "-IS", "-c", code]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def test_it_ends_with_the_services_status():
    with kept("raise SystemExit(2)") as process:
        assert process.wait(30) == 2


def test_a_signal_reaches_the_service():
    code = "import signal as s; s.signal(s.SIGTERM, lambda *_: 1 / 0); print(flush=True); s.pause()"
    with kept(code) as process:
        process.stdout.readline()
        process.terminate()

        assert "ZeroDivisionError" in process.communicate(timeout=30)[1]


@pytest.mark.slow
def test_a_service_that_stays_stopped_is_killed_and_one_that_goes_on_is_not():
    code = "import signal as s; print(flush=True); s.pause()"
    with kept(code) as thawed, kept(code) as frozen:
        for process in (thawed, frozen):
            process.stdout.readline()
        (lucky,), (unlucky,) = (psutil.Process(p.pid).children() for p in (thawed, frozen))
        lucky.suspend()
        with pytest.raises(subprocess.TimeoutExpired):
            thawed.wait(0.3)
        lucky.resume()
        unlucky.suspend()

        assert frozen.wait(30) == 128 + signal.SIGKILL
        assert "has been stopped" in frozen.stderr.read()
        thawed.terminate()
        assert thawed.wait(30) == 128 + signal.SIGTERM
