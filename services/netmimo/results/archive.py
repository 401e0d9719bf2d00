"""A versioned file of named arrays: NumPy's npz, with a JSON header and never a pickle."""

import io
import json
import zipfile
import zlib
from typing import Any

import numpy as np

from netmimo.arrays import State
from netmimo.errors import InputError

MAX_UNPACKED_BYTES = 2**31
_HEADER = "header"


def pack(kind: str, version: int, header: dict[str, Any], arrays: State) -> bytes:
    text = json.dumps({"kind": kind, "format_version": version, **header})
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in {_HEADER: np.frombuffer(text.encode(), np.uint8), **arrays}.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                np.lib.format.write_array(file, array, allow_pickle=False)
    return buffer.getvalue()


def unpack(kind: str, version: int, data: bytes) -> tuple[dict[str, Any], State]:
    """Raises InputError for a damaged file, another kind of file or a newer format."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(item.file_size for item in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise ValueError(f"it unpacks to over {MAX_UNPACKED_BYTES:,} bytes")
            # Reading a member whole makes zipfile check its CRC.
            arrays = {
                name.removesuffix(".npy"): np.lib.format.read_array(
                    io.BytesIO(archive.read(name)), allow_pickle=False
                )
                for name in archive.namelist()
            }
        header = json.loads(arrays.pop(_HEADER).tobytes())
        found_kind, found_version = header["kind"], int(header["format_version"])
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        KeyError,
        MemoryError,
        OSError,
        RuntimeError,
        TypeError,
        ValueError,
    ) as error:
        raise InputError(f"not a readable {kind} file: {error}") from error
    if found_kind != kind:
        raise InputError(f"this is a {found_kind} file, not a {kind} file")
    if found_version > version:
        raise InputError(f"this {kind} file has format {found_version}: it needs a newer netmimo")
    return header, arrays
