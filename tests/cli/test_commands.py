import json
import os
import pty
import signal
import subprocess
import sys

import pytest

import netmimo
from deploy.run_once import NETMIMO
from netmimo.cli.main import main
from netmimo.cli.sweep_syntax import parse_seeds, parse_vary

pytestmark = pytest.mark.usefixtures("forked_workers")

SMALL = ["--set", "slots=200", "--set", "network.cells=3"]


@pytest.fixture
def call(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["netmimo", *arguments])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, *capsys.readouterr()

    return call


def test_the_help_loads_nothing_heavy():
    shown = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "netmimo", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    loaded = {line.rpartition("|")[2].strip() for line in shown.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "numba", "pydantic", "rich", "grpc", "httpx", "asyncio"}


def test_the_version(call):
    assert call("--version") == (0, f"netmimo {netmimo.__version__}\n", "")


def test_json_is_alone_on_stdout_even_if_a_policy_prints(call, tmp_path):
    (tmp_path / "loud.py").write_text("import netmimo\nprint('hi')\nclass P(netmimo.Policy): ...")
    status, out, _ = call("run", *SMALL, "--policy-file", "loud.py:P", "--json")
    alone = netmimo.run(netmimo.load_scenario(overrides=SMALL[1::2]), policy=netmimo.Policy)
    assert (status, json.loads(out)["digest"]) == (0, alone.digest)


def test_the_summary_keeps_a_name_as_text(call):
    status, out, _ = call("run", *SMALL, "--set", "name=[/red]\x1b[2J")
    assert status == 0
    assert out.startswith(r"[/red]\x1b[2J: queue-aware on 3 cells")
    assert all(label in out for label in ("Mean queue", "Dropped", "Power", "Digest"))


def test_files_are_written_and_the_state_starts_another_run(call, tmp_path):
    _, first, _ = call("run", *SMALL, "--out", "out", "--save-state", "new/state", "--json")
    assert json.loads((tmp_path / "out/summary.json").read_text()) == json.loads(first)
    _, second, _ = call("run", *SMALL, "--set", "policy.start_from=new/state", "--json")
    assert json.loads(second)["digest"] != json.loads(first)["digest"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run --set slot=5", "slot"),
        ("run missing.yaml", "missing.yaml"),
        ("run --gateway http://127.0.0.1:1 --policy-file mine.py", "--policy-file"),
        ("run --policy-file mine.py", "mine.py"),
        ("run --format parquet", "--out"),
        ("run --set slots=100000000 --out file/inside", "file/inside"),
        ("run --set slots=100000000 --save-state file/state", "file/state"),
        ("sweep --vary slots", "KEY=A,B,C"),
        ("sweep --vary slots=1:5", "FIRST:LAST:STEP"),
        ("sweep --vary slots=5:1:1", "do not lead"),
        ("sweep --vary slots=1 --vary slots=2", "twice"),
        ("sweep --vary slots=100000000,0", "slots=0"),
        ("sweep --seeds 5-2", "--seeds"),
        ("sweep --workers 0", "workers"),
        ("sweep --workers 2 --scheduler 127.0.0.1:1", "not both"),
        ("sweep --metric delay", "mean_delay_s"),
        ("compare -p gredy", "did you mean 'greedy'"),
        ("compare -p fca --out file", "cannot write"),
        ("reproduce --out file", "cannot write"),
    ],
)
def test_bad_input_exits_2_before_running(call, tmp_path, arguments, message):
    (tmp_path / "file").touch()
    status, out, err = call(*arguments.split())
    assert (status, out) == (2, "")
    assert message in err


def test_a_policy_that_fails_exits_1(call, tmp_path):
    source = "import netmimo\nclass P(netmimo.Policy):\n def pattern(self, view): 1 / 0"
    (tmp_path / "bad.py").write_text(source)
    status, _, err = call("run", *SMALL, "--policy-file", "bad.py")
    assert status == 1
    assert "slot 0: ZeroDivisionError" in err


def test_policies_are_listed_with_descriptions(call):
    listed = {
        found["name"]: found for found in json.loads(call("policies", "--json")[1])["policies"]
    }
    assert listed["queue-aware"]["description"] in call("policies")[1]
    assert all(found["description"] for found in listed.values())


def test_compare_shows_drops_power_pairs_and_the_bound(call):
    status, out, _ = call("compare", *SMALL, "-p", "greedy,greedy+mute", "--seeds=2", "--workers=1")
    header, plain, muted = out.splitlines()[2:5]
    assert status == 0
    assert all(word in header for word in ("Dropped", "Power", "Difference", "bound"))
    assert (plain.count("±"), muted.count("±")) == (5, 6)


def test_values_and_seeds_are_read_as_people_write_them():
    texts = ["a=0:0.3:0.1", "b=40:20:-10", "c=null, 1e3, uma", "d=[1,2]", "e=[1,2],[3,4]"]
    assert parse_vary(texts) == {
        "a": [0, 0.1, 0.2, 0.3],
        "b": [40, 30, 20],
        "c": [None, 1000, "uma"],
        "d": [1, 2],
        "e": [[1, 2], [3, 4]],
    }
    assert [parse_seeds(text) for text in ("3", "3,", "1,5-7")] == [3, [3], [1, 5, 6, 7]]


@pytest.mark.slow
def test_a_terminal_gets_a_progress_bar_and_ctrl_c_is_clean():
    ours, theirs = pty.openpty()
    arguments = [*NETMIMO, "run", "--set=slots=1000000", "--set=output.samples=5000"]
    environment = {**os.environ, "TERM": "xterm"}
    with subprocess.Popen(arguments, stderr=theirs, env=environment) as process:
        shown = b""
        while b"/1000000" not in shown:
            shown += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    assert b"Traceback" not in os.read(ours, 65536)
    os.close(ours)
    os.close(theirs)


def test_a_closed_pipe_is_clean():
    reading, writing = os.pipe()
    os.close(reading)
    ended = subprocess.run([*NETMIMO, "--version"], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (ended.returncode, ended.stderr) == (1, b"")
