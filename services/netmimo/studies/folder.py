"""The folder of a study's tables and figures."""

import os
from collections.abc import Iterable
from pathlib import Path

from netmimo.errors import InputError

_CLAIMED = ".netmimo-study"


def claim_folder(folder: str | Path, names: Iterable[str]) -> Path:
    """Make the folder. Of the files named, only those of an earlier study may be in it."""
    folder = Path(folder)
    ledger = folder / _CLAIMED
    try:
        folder.mkdir(parents=True, exist_ok=True)
        ours = ledger.read_text(errors="replace").split() if ledger.exists() else []
        new = [name for name in names if name not in ours]
        if taken := [name for name in new if os.path.lexists(folder / name)]:
            raise InputError(
                f"{folder / taken[0]} would be overwritten, and no study wrote it; "
                "move it, or choose another folder"
            )
        with ledger.open("a") as stream:
            stream.writelines(f"{name}\n" for name in new)
    except OSError as error:
        raise InputError(f"cannot write to the folder {folder}: {error.strerror}") from None
    return folder


def write_text(path: Path, text: str) -> None:
    """Whole or not at all, so that a full disk spares the earlier file."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        draft.write_text(text, encoding="utf-8", newline="")
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)
