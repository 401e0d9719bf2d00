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
from pathlib import Path
from types import ModuleType

_CONTEXT = multiprocessing.get_context("forkserver")


class Forked:
    """Like `subprocess.Popen([sys.executable, *arguments])`, for `-m MODULE` or `-c CODE`.

    Output is appended to the files whose paths are given.
    """

    def __init__(self, arguments, env=None, stdout=None, stderr=None):
        _CONTEXT.set_forkserver_preload(["tests.preload"])
        with chdir(Path(__file__).parents[1]):  # It finds `tests` in the folder where it starts.
            forkserver.ensure_running()
        environment = dict(os.environ if env is None else env)
        order = ([str(each) for each in arguments], environment, stdout, stderr)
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


def _interpret(arguments, environment, *outputs):
    os.environ.clear()
    os.environ.update(environment)
    sys.path[:0] = filter(None, environment.get("PYTHONPATH", "").split(os.pathsep))
    for number, path in enumerate(outputs, 1):
        if path is not None:
            with open(path, "ab") as file:
                os.dup2(file.fileno(), number)
    flag, target, *rest = arguments
    sys.argv = [flag, *rest]
    sys.modules["__main__"] = main = ModuleType("__main__")
    if flag == "-c":
        exec(target, vars(main))
    else:
        runpy.run_module(target, run_name="__main__", alter_sys=True)
