"""`make_venv.py FOLDER` is `python -m venv FOLDER`, in a tenth of the time.

venv has pip install itself and byte-compile all its modules. Unpacking its wheel is enough.
"""

import ensurepip
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

PIP = '#!/bin/sh\nexec "$(dirname "$0")/python" -m pip "$@"\n'


def make_venv(folder: Path) -> None:
    bundled = Path(ensurepip.__file__).with_name("_bundled")
    places = filter(None, (sysconfig.get_config_var("WHEEL_PKG_DIR"), bundled))
    wheels = [path for at in places for path in Path(at).glob(f"pip-{ensurepip.version()}-*.whl")]
    venv.create(folder, symlinks=True, with_pip=not wheels)
    if wheels:
        with zipfile.ZipFile(wheels[0]) as wheel:
            bases = {"base": folder, "platbase": folder}
            wheel.extractall(sysconfig.get_path("purelib", "venv", bases))
        for name in ("pip3", "pip"):  # make takes the last as the sign that all is done.
            (folder / "bin" / name).write_text(PIP)
            (folder / "bin" / name).chmod(0o755)


if __name__ == "__main__":
    make_venv(Path(sys.argv[1]))
