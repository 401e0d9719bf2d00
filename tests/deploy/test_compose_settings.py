"""The source, docs/deployment.md and docker-compose.yml agree on the settings."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from deploy import probe
from tests.end_to_end.test_protocol import make_certificates
from tests.stack import ForkedStack, clean_environment

ROOT = Path(__file__).parents[2]
NAME = r"\bNETMIMO_[A-Z_]+\b"
GATEWAYS_OWN = {"NETMIMO_ALLOWED_HOSTS", "NETMIMO_MAX_QUEUED"}
PLACING = {
    f"NETMIMO_{name}" for name in ("HOST", "PORT", "BSC", "ADVERTISE", "DATA_DIR", "INSECURE")
}


def documented():
    """The names in the table of those that Compose chooses, and in that of those it passes on."""
    section = (ROOT / "docs/deployment.md").read_text().split("\n## Settings")[1].split("\n## ")[0]
    tables = section.split("| Variable |")[1:]
    return [set(re.findall(rf"(?m)^\| `({NAME})`", table)) for table in tables]


def test_every_variable_that_netmimo_reads_is_documented():
    files = (p for p in (ROOT / "services").rglob("*.py") if "proto" not in p.parts)
    read = {name for file in files for name in re.findall(NAME, file.read_text())}
    chosen, passed = documented()

    assert chosen == PLACING
    assert read - {"NETMIMO_SUPERVISED"} == chosen | passed  # That one is `netmimo up`'s own.


@pytest.mark.parametrize("tool", ["docker compose", "docker-compose", None])
def test_every_setting_reaches_the_containers(tool):
    chosen, passed = documented()
    values = {name: f"my-{name.lower()}" for name in chosen | passed}
    if tool is None:  # So that a machine without Docker checks it too.
        text = (ROOT / "docker-compose.yml").read_text()
        text = re.sub(r"\$\{(\w+):-\}", lambda found: values[found[1]], text)
    elif subprocess.run(f"{tool} version", shell=True, capture_output=True).returncode:
        pytest.skip(f"there is no {tool}")
    else:
        environment = clean_environment() | values
        text = subprocess.check_output([*tool.split(), "config"], cwd=ROOT, env=environment)

    services = yaml.safe_load(text)["services"]
    assert set(services) == {"gateway", "bsc", "cm", "bs"}
    for role, service in services.items():
        got = {name for name in values if values[name] in service["environment"].get(name, "")}
        assert got == (passed if role == "gateway" else passed - GATEWAYS_OWN), role


@pytest.mark.slow
def test_a_container_with_mutual_tls_can_be_healthy(tmp_path):
    with ForkedStack(0, 0, tls_dir=make_certificates(tmp_path)) as stack:
        command = [sys.executable, "-IS", probe.__file__, "grpc", stack.address.split(":")[1]]
        for folder, status in ((tmp_path, 0), ("", 1)):
            done = subprocess.run(command, env={"NETMIMO_TLS_DIR": str(folder)})
            assert done.returncode == status
