"""The part of check-install that runs in the clean environment. Its argument is the source."""

import json
import subprocess
import sys
from pathlib import Path

import httpx
from run_once import free_port, services

import netmimo


def files_in(package):
    paths = (path for path in package.rglob("*") if path.is_file() and path.suffix != ".pyc")
    return {path.relative_to(package) for path in paths}


def digest(*options):
    command = [Path(sys.executable).with_name("netmimo"), "run", "--set", "slots=200", "--json"]
    return json.loads(subprocess.check_output([*command, *options]))["digest"]


source, installed = Path(sys.argv[1]), Path(netmimo.__file__).parent
assert installed.is_relative_to(sys.prefix), f"netmimo was imported from {installed}"
missing = files_in(source) - files_in(installed)
assert not missing, f"the install lacks {sorted(map(str, missing))}"

local = digest()
with services(free_port(), "--bs", "1", "--cm", "1") as url:
    assert digest("--gateway", url) == local
    with httpx.Client(base_url=url, trust_env=False) as gateway:
        assert "<title>netmimo" in gateway.get("/").text
        for name in ["plotly.min.js", *files_in(source / "gateway" / "dashboard")]:
            gateway.get(f"/dashboard/{name}").raise_for_status()
print(f"The install works: digest {local} in one process and on the services.")
