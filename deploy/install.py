"""`make install`: `install.py ARGUMENTS...` is `pip install`, done by uv where that is the same.

uv takes a fraction of pip's time, but does not read pip's configuration. It is used only if it can
be given every setting that pip has. Otherwise, and if it fails, pip does the work.
NETMIMO_INSTALLER=pip asks for pip in any case.
"""

import ast
import os
import re
import subprocess
import sys
from pathlib import Path

UV = "uv==0.13.8"
PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
# pip's settings by uv's variables. Through the environment, a password stays off the command line.
VARIABLES = {
    "index-url": "UV_INDEX_URL",
    "extra-index-url": "UV_EXTRA_INDEX_URL",
    "find-links": "UV_FIND_LINKS",
    "trusted-host": "UV_INSECURE_HOST",
    "cert": "SSL_CERT_FILE",
    "timeout": "UV_HTTP_TIMEOUT",
    "default-timeout": "UV_HTTP_TIMEOUT",
    "retries": "UV_HTTP_RETRIES",
}
HARMLESS = {"quiet", "verbose", "progress-bar", "disable-pip-version-check"}
HARMLESS |= {"require-virtualenv", "root-user-action"}
SECTIONS = ("global", "install", ":env:")  # Later ones win.


def pip_settings(listing: str) -> dict[str, str]:
    """What holds for `pip install`, given the output of `pip config list`."""
    pairs = [line.split("=", 1) for line in listing.splitlines() if "=" in line]
    return {
        key.removeprefix(f"{section}."): ast.literal_eval(value)
        for section in SECTIONS
        for key, value in pairs
        if key.startswith(f"{section}.") and ast.literal_eval(value)  # pip passes over empty ones.
    }


def read_settings() -> dict[str, str] | None:
    """None unless pip is known to have listed them all."""
    # Settings can silence the list, or narrow it to one file. Ours override them, and the line of
    # PIP_QUIET proves that the list was printed.
    every_file = {"PIP_GLOBAL": "off", "PIP_USER": "off", "PIP_SITE": "off"}
    loud = every_file | os.environ | {"PIP_QUIET": "0", "PIP_VERBOSE": "0"}
    listed = subprocess.run([*PIP, "config", "list"], env=loud, capture_output=True, text=True)
    try:
        settings = pip_settings(re.sub(r":env:\.(global|user|site)='off'", "", listed.stdout))
    except (SyntaxError, ValueError):
        return None
    return settings if not listed.returncode and settings.get("quiet") == "0" else None


def uv_variables(settings: dict[str, str]) -> dict[str, str] | None:
    """None if a setting has no counterpart."""
    # Like pip, take the best version of all indexes, and trust the system's authorities.
    variables = {"UV_INDEX_STRATEGY": "unsafe-best-match", "UV_NATIVE_TLS": "1"}
    for name, value in settings.items():
        if name in VARIABLES:
            words = [value] if name == "cert" else value.split()
            variables[VARIABLES[name]] = ("," if name == "find-links" else " ").join(words)
        elif name not in HARMLESS:
            return None
    return variables


def install_with_uv(arguments: list[str]) -> bool:
    settings = read_settings()
    variables = None if settings is None else uv_variables(settings)
    if variables is None:
        return False
    uv = Path(sys.executable).with_name("uv")
    get_uv = [*PIP, "install", "--quiet", "--only-binary", ":all:", UV]
    if not uv.exists() and subprocess.run(get_uv, capture_output=True).returncode:
        return False
    command = [str(uv), "pip", "install", "--no-config", "--quiet", "--python", sys.executable]
    others = {key: value for key, value in os.environ.items() if not key.startswith("UV_")}
    if subprocess.run(command + arguments, env=others | variables, capture_output=True).returncode:
        print("uv could not do it; trying pip.", file=sys.stderr)
        return False
    return True


def main(arguments: list[str]) -> int:
    if os.environ.get("NETMIMO_INSTALLER") != "pip" and install_with_uv(arguments):
        return 0
    return subprocess.run([*PIP, "install", "--quiet", "--no-compile", *arguments]).returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
