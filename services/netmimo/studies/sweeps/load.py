"""Reading a saved sweep back."""

import json
from pathlib import Path
from typing import get_args

from pydantic import ValidationError

from netmimo.arguments import checked
from netmimo.errors import InputError
from netmimo.studies.sweeps.result import SweepResult


@checked
def load_sweep(path: str | Path) -> SweepResult:
    """Read a sweep from the folder that it was saved in, or from its `sweep.json`."""
    path = Path(path).expanduser()
    try:
        if path.is_dir():
            if (path / "saved").is_dir() and not (path / "sweep.json").exists():
                raise InputError(f"the sweep in {path} has not finished; run it again to resume it")
            path /= "sweep.json"
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    try:
        data = json.loads(content)
    except (ValueError, RecursionError):
        raise InputError(f"{path} is not a sweep's JSON, or is damaged") from None
    if not isinstance(data, dict) or "points" not in data:
        hint = "; load_result reads a run" if isinstance(data, dict) and "digest" in data else ""
        raise InputError(f"{path} is not a sweep{hint}")
    version = data.get("format_version")
    known = get_args(SweepResult.model_fields["format_version"].annotation)
    if isinstance(version, int) and version > max(known):
        raise InputError(f"{path} has format {version}: it needs a newer netmimo")
    try:
        return SweepResult.model_validate(data)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        raise InputError(f"{path} is damaged at {where}: {first['msg']}") from None
