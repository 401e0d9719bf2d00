"""However pip is silenced, no install passes over its settings. No test here installs anything."""

import os
import subprocess
import sys

import pytest

from deploy import install

PRIVATE = "http://127.0.0.1:9/private"


@pytest.fixture
def installs(tmp_path, monkeypatch):
    """Gives the installer and its variables, for the text of a pip.conf. pip itself reads that."""
    for name in [name for name in os.environ if name.startswith(("PIP_", "NETMIMO_"))]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PIP_CONFIG_FILE", str(tmp_path / "pip.conf"))
    # Or a setting in this machine's own files might leave every install to pip.
    monkeypatch.setenv("XDG_CONFIG_DIRS", str(tmp_path))
    calls, run = [], subprocess.run

    def record(command, **options):
        if "config" in command:
            return run(command, **options)
        calls.append(("pip" if command[0] == sys.executable else "uv", options.get("env")))
        return subprocess.CompletedProcess(command, 0)

    def installs(text):
        (tmp_path / "pip.conf").write_text(text)
        assert install.main(["netmimo"]) == 0
        return calls[-1]

    monkeypatch.setattr(subprocess, "run", record)
    return installs


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(
    "silence", ["quiet = 1", "[config]\nquiet = 3", "[config]\nsite = 1", "PIP_QUIET"]
)
def test_a_quiet_pips_index_holds(installs, monkeypatch, silence):
    if silence == "PIP_QUIET":
        monkeypatch.setenv(silence, "2")
        silence = ""
    monkeypatch.setattr(install, "uv_variables", lambda settings: {"INDEX": settings["index-url"]})

    tool, variables = installs(f"[install]\nindex-url = {PRIVATE}\n[global]\n{silence}\n")

    assert (tool, variables["INDEX"]) == ("uv", PRIVATE)


def test_a_quiet_pip_without_an_index_does_the_install(installs, tmp_path):
    text = f"[global]\nquiet = 1\nno-index = true\nfind-links = {tmp_path}\n"

    assert installs(text) == ("pip", None)


@pytest.mark.parametrize("code", ["", "print('global.index-url=not a value')"])
def test_a_list_that_is_missing_or_unclear_leaves_the_install_to_pip(installs, monkeypatch, code):
    monkeypatch.setattr(install, "PIP", [sys.executable, "-c", code])

    assert installs("") == ("pip", None)


def test_an_empty_value_hides_no_other():
    listing = f"global.index-url='{PRIVATE}'\n:env:.index-url=''\n"

    assert install.pip_settings(listing) == {"index-url": PRIVATE}
