"""A container's first process: `keeper.py COMMAND...` runs a service and ends when it does.

Docker restarts a container that has ended, but not one that is merely unhealthy. So a service
that stays stopped is killed from here, which needs no access to Docker. The keeper also does an
init's work: it passes signals on, and reaps orphans. It sleeps until one of those happens.
"""

import os
import signal
import sys
import time

FROZEN_S = 3
PASSED_ON = {signal.SIGHUP, signal.SIGINT, signal.SIGQUIT, signal.SIGTERM}


def keep(command: list[str]) -> int:
    awaited = {signal.SIGCHLD, signal.SIGALRM, *PASSED_ON}
    signal.pthread_sigmask(signal.SIG_BLOCK, awaited)
    service = os.posix_spawnp(command[0], command, os.environ, setsigmask=())
    while True:
        number = signal.sigwait(awaited)
        if number in PASSED_ON:
            os.kill(service, number)
            os.kill(service, signal.SIGCONT)
        frozen = number == signal.SIGALRM
        while (news := os.waitpid(-1, os.WNOHANG | os.WUNTRACED | os.WCONTINUED))[0]:
            pid, status = news
            if pid != service:
                continue
            if os.WIFEXITED(status):
                return os.WEXITSTATUS(status)
            if os.WIFSIGNALED(status):
                return 128 + os.WTERMSIG(status)
            frozen = False
            signal.alarm(FROZEN_S if os.WIFSTOPPED(status) else 0)
        if frozen:
            warn(f"the service has been stopped for {FROZEN_S} s; ending it")
            os.kill(service, signal.SIGKILL)


def warn(message: str) -> None:
    now = time.strftime("%Y-%m-%dT%H:%M:%S.000+00:00", time.gmtime())
    about = f'"time": "{now}", "level": "warning", "service": "keeper", "pid": {os.getpid()}'
    print(f'{{{about}, "message": "{message}"}}', file=sys.stderr, flush=True)


if __name__ == "__main__":
    sys.exit(keep(sys.argv[1:]))
