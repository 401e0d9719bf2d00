"""The coefficients of a replay's file, handed out a block of snapshots at a time."""

import math
import mmap
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from netmimo.arrays import Complexes
from netmimo.errors import InputError
from netmimo.inputs.tables.archives import decompressed, file_bytes
from netmimo.inputs.tables.matrices.variable import Array, Variable
from netmimo.inputs.tables.matrices.variables import choose, list_in_place, list_variables
from netmimo.inputs.tables.sheet import Report, listed
from netmimo.scenario.file_keys import REPLAY_AXES, ReplaySource
from netmimo.scenario.files import MAX_FILE_BYTES, label_of
from netmimo.scenario.held_files import HeldFile, is_large_replay, sha256_of
from netmimo.scenario.section import MAX_CELLS, MAX_USERS

MAX_COEFFICIENTS = 2**23  # In a snapshot, and in a whole file that is not mapped.
BLOCK_COEFFICIENTS = 2**20

_MOST = {"users": MAX_USERS, "stations": MAX_CELLS, "antennas": 64, "re_im": 2, "one": 1}
_PART_NAMES = (("real", "imag"), ("r", "i"))  # How MATLAB 7.3 and HDF5 keep complex numbers.
_HEAD_BYTES = 2**16
_TO_MAP = (
    "a run on this machine maps a local file of any length if it is NumPy's .npy, or HDF5 without "
    "chunks or compression. Load the array as h and write np.save('h.npy', h), or in MATLAB "
    "save('h.mat', 'h', '-v7.3', '-nocompression')"
)


class Snapshots:
    """Making one checks the file's form. It reads none of a mapped file's coefficients."""

    def __init__(self, source: ReplaySource, report: Report) -> None:
        self._source, self._report = source, report
        self._file: HeldFile | None = None
        self._map: mmap.mmap | None = None
        if is_large_replay(source) and not source.embedded:
            with self._as_the_files():
                self._file = HeldFile(source.file or "")
        head, variables = self._list_variables()
        chosen = _choose_parts(variables, source, report)
        lengths = _lengths(chosen[0], source, report, trimmed=head.startswith(b"MATLAB"))
        for each in chosen:
            _require_complex(each.dtype, len(chosen) > 1, source, report)
        self._parts = _in_order([self._array(each).reshape(lengths) for each in chosen], source)
        self.shape: tuple[int, ...] = self._parts[0].shape
        self.block = min(self.shape[0], max(BLOCK_COEFFICIENTS // math.prod(self.shape[1:]), 1))
        if self._map:
            report.facts.append("mapped from disk")
        else:
            self._let_go()

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy opens the file again, and does not carry its coefficients."""
        source = self._source.model_copy(update={"sha256": self.sha256})
        return Snapshots, (source, Report(self._report.key, label_of(source)))

    @property
    def mapped(self) -> bool:
        return self._map is not None

    @cached_property
    def sha256(self) -> str:
        """Refuses a file other than the one that the scenario's hash stands for."""
        wanted, file = self._source.sha256, self._file
        with self._as_the_files():
            if file and wanted and file.has_hash(wanted):
                return wanted
            found = None if file and wanted else file.sha256() if file else sha256_of(self._source)
        if found is None or wanted not in (None, found):
            raise self._report.error(
                f"is not the file of {self._report.key}.sha256, or has changed since it was "
                "checked; set that key to null to use another file"
            )
        return found

    def read(self, first: int, out: Complexes) -> Complexes:
        """Fill `out` with the snapshots from `first` on, and return the part that they take."""
        self._require_unchanged()  # Reading past the end of a map would kill the process.
        parts = [part[first : first + len(out)] for part in self._parts]
        out = out[: len(parts[0])]
        with np.errstate(invalid="ignore", over="ignore"):
            out[...] = parts[0]
            if parts[1:]:
                out.imag = parts[1]
        self._require_unchanged()
        if self._map and hasattr(mmap, "MADV_DONTNEED"):
            # The system still caches these pages, but does not count them as this process's.
            self._map.madvise(mmap.MADV_DONTNEED)
        return out

    def _require_unchanged(self) -> None:
        if self._file and not self._file.has_hash(self.sha256):
            raise self._report.error("was changed while it was in use; run again")

    def _let_go(self) -> None:
        """Of a file that has been read into memory."""
        self._require_unchanged()
        self._file = None

    def _list_variables(self) -> tuple[bytes, list[Variable]]:
        """With the file's first bytes."""
        file, report = self._file, self._report
        if file:
            with self._as_the_files():
                data = file.read(_HEAD_BYTES)
            if (variables := list_in_place(data, file.stream, report)) is not None:
                return data, variables
            if file.size_bytes > MAX_FILE_BYTES:
                raise report.error(
                    f"is larger than the limit of {MAX_FILE_BYTES >> 20} MiB; {_TO_MAP}"
                )
            with self._as_the_files():
                data = file.read(MAX_FILE_BYTES)
            self._let_go()
        else:
            data = file_bytes(self._source, report)
        data = decompressed(data, report)
        if (variables := list_variables(data, report)) is None:
            raise report.error(
                "is not a NumPy, MATLAB, HDF5 or NetCDF file; pickles are never opened"
            )
        return data, variables

    def _array(self, variable: Variable) -> Array:
        source, report, file = self._source, self._report, self._file
        most = MAX_COEFFICIENTS * (1 + ("re_im" in source.axes))
        if not (file and variable.in_place):
            if variable.size > most:
                raise report.error(
                    f"holds an array of shape {variable.shape}, past the limit of "
                    f"{MAX_COEFFICIENTS:,} coefficients; {_TO_MAP}"
                )
            return variable.load(report)
        offset, order = variable.in_place
        if (end := offset + variable.size * variable.dtype.itemsize) > file.size_bytes:
            raise report.error(f"is cut short: it has {file.size_bytes:,} of {end:,} bytes")
        try:
            self._map = self._map or mmap.mmap(file.stream.fileno(), 0, access=mmap.ACCESS_READ)
        except (OSError, ValueError) as error:
            raise report.error(f"cannot be mapped into memory ({error})") from None
        flat = np.frombuffer(self._map, variable.dtype, variable.size, offset)
        return flat.reshape(variable.shape, order=order)

    @contextmanager
    def _as_the_files(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError.at(f"{self._report.key}.file", str(error)) from None


def _choose_parts(
    variables: list[Variable], source: ReplaySource, report: Report
) -> list[Variable]:
    """One array, or those of the real and the imaginary parts."""
    named = {each.name: each for each in variables}
    if source.imaginary is None:
        twins = {} if "re_im" in source.axes else _twins(variables)
        unpaired = [each for each in variables if each.name not in twins.values()]
        real = choose(variables if source.variable else unpaired, source.variable, report)
        if real.name not in twins:
            return [real]
        imaginary = named[twins[real.name]]
    elif (name := source.imaginary.strip("/")) in named and len(named) > 1:
        imaginary = named.pop(name)
        real = choose(list(named.values()), source.variable, report)
    else:
        held = listed([name for name in named if name]) or "one array"
        raise report.error(f"holds {held}; {report.key}.imaginary should name the second of two")
    if real.shape != imaginary.shape:
        raise report.error(
            f"has real parts of shape {real.shape}, but imaginary ones of {imaginary.shape}"
        )
    report.variables |= {real.name: "real parts", imaginary.name: "imaginary parts"}
    return [real, imaginary]


def _twins(variables: list[Variable]) -> dict[str, str]:
    """From real parts to imaginary ones, by names such as `h_re` and `h_im`."""
    names = {each.name.lower(): each.name for each in variables if each.dtype.kind in "fiu"}
    return {
        names[name]: names[other]
        for name in names
        for real, imaginary in (("re", "im"), ("real", "imag"), ("real", "imaginary"))
        for found in re.finditer(real, name)
        if (other := name[: found.start()] + imaginary + name[found.end() :]) in names
    }


def _lengths(variable: Variable, source: ReplaySource, report: Report, trimmed: bool) -> list[int]:
    """Of each named axis. MATLAB trims the last ones if they are 1, but only `axes` can say so."""
    axes, shape = source.axes, list(variable.shape)
    if trimmed and "axes" in source.model_fields_set:
        shape += [1] * (len(axes) - len(shape))
    held = f"holds an array of shape {variable.shape}"
    advice = f"name its axes in order in {report.key}.axes, which is [{', '.join(axes)}]"
    if len(shape) != len(axes):
        raise report.error(f"{held}; {advice}")
    if not variable.size:
        raise report.error(f"{held}, which is empty")
    for axis, length in zip(axes, shape, strict=True):
        if length > _MOST.get(axis, length) or (axis, length) == ("re_im", 1):
            raise report.error(
                f"{held}, with {length:,} along `{axis}`, which takes "
                f"{'' if axis == 're_im' else 'at most '}{_MOST[axis]:,}; save a part, such as one "
                f"subcarrier and one receive antenna, or {advice}"
            )
    within = (n for axis, n in zip(axes, shape, strict=True) if axis in REPLAY_AXES[1:])
    if math.prod(within) > MAX_COEFFICIENTS:
        raise report.error(
            f"{held}, past the limit of {MAX_COEFFICIENTS:,} coefficients in a snapshot; save "
            f"fewer users or stations, or {advice}"
        )
    return shape


def _require_complex(
    dtype: np.dtype[Any], apart: bool, source: ReplaySource, report: Report
) -> None:
    """Either the numbers are complex, or one key says where their imaginary parts are."""
    paired = dtype.names in _PART_NAMES and all(dtype[n].kind in "fiu" for n in dtype.names or ())
    if dtype.hasobject:
        raise report.error("holds Python objects, which are never unpickled; save a numeric array")
    if not (paired or dtype.kind in "fiuc"):
        raise report.error(f"holds {dtype.name}, not numbers")
    key, on_axis = report.key, "re_im" in source.axes
    if paired or dtype.kind == "c":
        if on_axis:
            raise report.error(f"holds complex numbers, so {key}.axes cannot have re_im")
        if apart:
            raise report.error(f"holds complex numbers, so leave {key}.imaginary out")
    elif on_axis and apart:
        raise report.error(f"takes re_im in {key}.axes, or {key}.imaginary, not both")
    elif not (on_axis or apart):
        raise report.error(
            f"holds real numbers; name the axis of their two parts as re_im in {key}.axes, or the "
            f"array of imaginary parts as {key}.imaginary. Without phases, give mean gains as "
            "network.gains"
        )


def _in_order(arrays: list[Array], source: ReplaySource) -> list[Array]:
    """Views in the order of `REPLAY_AXES`: one that is complex, or else its two parts."""
    wanted, parts = (*REPLAY_AXES, "re_im"), []
    axes = [*source.axes, *(axis for axis in wanted if axis not in source.axes)]
    for array in arrays:
        padded = np.expand_dims(array, tuple(range(array.ndim, len(axes))))
        moved = np.moveaxis(padded, [axes.index(axis) for axis in wanted], range(len(wanted)))
        for part in np.moveaxis(moved.reshape(moved.shape[: len(wanted)]), -1, 0):
            parts += [part[name] for name in part.dtype.names] if part.dtype.names else [part]
    return parts
