"""Time `make run` or `make test` in fresh clones, with empty download and kernel caches.

Usage: python3 -m benchmarks.first_run [--target run|test]... [--repeats N] REVISION[:ARGS]...
Revisions take turns, and each is compared with the first. Nothing needs to be installed.
ARGS goes to make, as in 'HEAD:paper --set slots=4000'.
"""

import argparse
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parents[1]
# These would lead a clone to another's code, caches or services.
_FOREIGN = ("NETMIMO_", "NUMBA_", "PYTHONPATH", "VIRTUAL_ENV", "PIP_CACHE_DIR", "UV_CACHE_DIR")
_FOREIGN += ("PYTHONPYCACHEPREFIX", "OPENBLAS_NUM_THREADS")


def first_run_s(target: str, entry: str) -> float:
    revision, _, arguments = entry.partition(":")
    with tempfile.TemporaryDirectory(prefix="netmimo-first-run-") as folder:
        clone = Path(folder, "clone")
        commit = subprocess.check_output(["git", "rev-parse", revision], cwd=ROOT, text=True)
        subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, clone], check=True)
        subprocess.run(["git", "checkout", "--quiet", commit.strip()], cwd=clone, check=True)
        own = {key: value for key, value in os.environ.items() if not key.startswith(_FOREIGN)}
        path = [each for each in own["PATH"].split(":") if not Path(each, "netmimo").exists()]
        own |= {"XDG_CACHE_HOME": f"{folder}/cache", "PATH": ":".join(path)}

        print(f"== make {target} in {entry}, at a load of {os.getloadavg()[0]:.1f}", flush=True)
        started_s, used_s = time.monotonic(), _processor_s()
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        command = ["make", target, f"ARGS={arguments}"]
        with subprocess.Popen(command, cwd=clone, env=own, text=True, **pipes) as make:
            for line in make.stdout:
                print(f"{time.monotonic() - started_s:6.1f} s  {line}", end="", flush=True)
        if make.returncode:
            sys.exit(f"make {target} failed at {revision}")
        taken_s = time.monotonic() - started_s
        print(f"{taken_s:6.1f} s  in all, with {_processor_s() - used_s:.0f} s of processor time")
        return taken_s


def _processor_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("revisions", nargs="+")
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--target", action="append", choices=("run", "test"), help="default: run")
    asked, lines = parser.parse_args(), []
    for target in asked.target or ["run"]:
        rounds = [
            [first_run_s(target, each) for each in asked.revisions] for _ in range(asked.repeats)
        ]
        medians_s = [statistics.median(times_s) for times_s in zip(*rounds, strict=True)]
        for revision, median_s in zip(asked.revisions, medians_s, strict=True):
            share = median_s / medians_s[0]
            lines.append(f"make {target} in {revision}: {median_s:.0f} s, {share:.2f} of the first")
    print(*lines, sep="\n")


if __name__ == "__main__":
    main()
