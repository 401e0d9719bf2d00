"""On PYTHONPATH, this hides what Windows or macOS lacks from a process and its children."""

import builtins
import io
import os
import signal
import subprocess
import sys
from types import SimpleNamespace

# This module has other code for other systems, so it may see the real one.
subprocess.signal = SimpleNamespace(**vars(signal))

for module in ("uvloop", "fcntl", "resource", "pwd", "grp", "termios", "pty"):
    sys.modules[module] = None

_CALLS = ("fork", "forkpty", "killpg", "setsid", "getpgid", "nice", "setpriority", "getloadavg")
for name in (*_CALLS, *(name for name in dir(os) if name.lower().startswith("sched_"))):
    delattr(os, name)
for name in ("SIGKILL", "SIGHUP", "SIGALRM", "SIGUSR1", "SIGPIPE", "alarm", "setitimer"):
    delattr(signal, name)


def _without_proc(opener):
    def guarded(file, *arguments, **options):
        if str(file).startswith(("/proc/", "/sys/")):
            raise FileNotFoundError(file)
        return opener(file, *arguments, **options)

    return guarded


builtins.open = io.open = _without_proc(io.open)
