"""Real processes that start in milliseconds, because they are forked from one with netmimo loaded.

Loading it takes a new interpreter two seconds. Use `subprocess` where that start is the point.
"""

import multiprocessing
import os
import runpy
import signal
import sys
from contextlib import chdir
from multiprocessing import forkserver
from multiprocessing.connection import Connection
from pathlib import Path
from types import ModuleType

_CONTEXT = multiprocessing.get_context("forkserver")


class Forked:
    """Like `subprocess.Popen([sys.executable, *arguments])`, for `-m MODULE` or `-c CODE`.

    A stream is a `Connection`, or the path of a file to append to.
    """

    def __init__(self, arguments, env=None, stdin=None, stdout=None, stderr=None):
        _CONTEXT.set_forkserver_preload(["tests.preload"])
        with chdir(Path(__file__).parents[1]):  # It finds `tests` in the folder where it starts.
            forkserver.ensure_running()
        environment = dict(os.environ if env is None else env)
        order = ([str(each) for each in arguments], environment, stdin, stdout, stderr)
        self._process = _CONTEXT.Process(target=_interpret, args=order)
        self._process.start()
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise TimeoutError(f"process {self.pid} is still running")
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


class ForkedWorker(Forked):
    """Stands in for the `Popen` of a sweep's worker."""

    def __init__(self, command, env, **_):
        (its_input, orders), (replies, its_output) = os.pipe(), os.pipe()
        self.stdin, self.stdout = os.fdopen(orders, "wb"), os.fdopen(replies, "rb")
        streams = [Connection(each) for each in (its_input, its_output, os.dup(2))]
        super().__init__(["-c", f"from {command[-1]} import _serve; _serve()"], env, *streams)
        for stream in streams:
            stream.close()


def _interpret(arguments, environment, *streams):
    os.environ.clear()
    os.environ.update(environment)
    sys.path[:0] = filter(None, environment.get("PYTHONPATH", "").split(os.pathsep))
    for number, stream in enumerate(streams):
        if stream is not None:
            with stream if isinstance(stream, Connection) else open(stream, "ab") as file:
                os.dup2(file.fileno(), number)
    flag, target, *rest = arguments
    sys.argv = [flag, *rest]
    sys.modules["__main__"] = main = ModuleType("__main__")
    if flag == "-c":
        exec(target, vars(main))
    else:
        runpy.run_module(target, run_name="__main__", alter_sys=True)
