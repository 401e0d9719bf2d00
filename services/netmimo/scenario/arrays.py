"""Arrays and nested lists as the text of a file, which travels like any other.

Each number is written so that it reads back to the bit, under a header that leaves the readers
nothing to guess.
"""

import base64
import io
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from netmimo.errors import InputError

if TYPE_CHECKING:
    from netmimo.arrays import Floats

_MOST_NUMBERS = 3_000_000  # Their text stays within the limit on a file.
# For each key: an array of the right form, what its rows are, and the key's value.
_EXAMPLES = {
    "network.sites": ("[[0, 0], [500, 0]]", "each site's x and y, in metres", "data"),
    "network.users": ("[[80, 60], [400, -90]]", "each user's x and y, in metres", "data"),
    "network.gains": (
        "[[-95, -120], [-118, -99]]",
        "dB, by user and site",
        '{"content": data, "quantity": "gain_db"}',
    ),
    "traffic.trace": ("[[0, 1500], [0.01, 700]]", "each packet's seconds and bytes", "data"),
    "channel.replay": (
        "[[[[1e-5j, 2e-5]]]]",
        "complex, by slot, user, station and antenna",
        '{"content": data, "quantity": "channel"}',
    ),
}


def python_lines(key: str) -> str:
    """A program that passes an array in place of a file."""
    array, rows, value = _EXAMPLES[key]
    return (
        "In Python, load the numbers yourself and pass them as an array:\n"
        "    import netmimo, numpy as np\n"
        f"    data = np.array({array})  # {rows}\n"
        '    scenario = netmimo.load_scenario("paper")  # or your own file\n'
        f'    scenario = scenario.with_settings({{"{key}": {value}}})\n'
        "    result = netmimo.run(scenario)"
    )


def is_array(value: Any) -> bool:
    return isinstance(value, list | tuple) or hasattr(value, "tolist")


def gains_text(array: Any) -> str:
    """Rows and columns get names that no list has, so that they are matched in order."""
    matrix = _matrix(array, "(users, sites)")
    header = ["name", *(f"column_{number}" for number in range(matrix.shape[1]))]
    return _text([header, *([f"row_{n}", *row] for n, row in enumerate(matrix.tolist()))])


def positions_text(array: Any, crs_given: bool) -> str:
    import numpy as np

    matrix = _matrix(array, "(rows, 2)")
    if matrix.shape[1] not in (2, 3):
        raise InputError(
            f"an array should have a row for each position, with x, y and perhaps the height in "
            f"metres; this one has shape {matrix.shape}"
        )
    for row in np.flatnonzero(~np.isfinite(matrix).all(axis=1))[:1]:
        raise InputError(f"the array's row {row} is not finite")
    xy = matrix[:, :2]
    if not crs_given and np.abs(xy).max() <= 180 and 0 < np.ptp(xy, axis=0).max() < 1:
        raise InputError(
            "the array's positions lie within a metre of each other; give it as `content`, with "
            "`crs` set to EPSG:4326 for rows of (longitude, latitude), or to local for metres"
        )
    return _text([["x_m", "y_m", "height_m"][: matrix.shape[1]], *matrix.tolist()])


def trace_text(array: Any) -> str:
    matrix = _matrix(array, "(packets, 2)")
    if matrix.shape[1] != 2:
        raise InputError(
            "an array should have a row for each packet, with its time in seconds and its size in "
            f"bytes; this one has shape {matrix.shape}"
        )
    return _text([["time_s", "bytes"], *matrix.tolist()])


def array_base64(array: Any) -> str:
    """An array of any shape as the content of a NumPy file."""
    import numpy as np

    try:
        found = np.asarray(array)
    except ValueError:
        raise InputError("an array's rows should all have one length") from None
    if found.dtype.kind not in "fiuc":
        raise InputError(f"an array should hold numbers, not {found.dtype.name}")
    np.save(saved := io.BytesIO(), found)
    return base64.b64encode(saved.getvalue()).decode()


def _matrix(array: Any, shape: str) -> "Floats":
    import numpy as np

    try:
        # By way of lists, a masked value becomes None, and None becomes NaN.
        found = np.array(array.tolist() if hasattr(array, "tolist") else array)
    except ValueError:
        raise InputError("an array's rows should all have one length") from None
    if found.ndim != 2 or not found.size:
        raise InputError(f"should be a file, or an array of shape {shape}, not {found.shape}")
    if found.size > _MOST_NUMBERS:
        raise InputError(f"an array may hold {_MOST_NUMBERS:,} numbers, not {found.size:,}")
    plain = (int, float, type(None))
    if found.dtype == object and all(type(value) in plain for value in found.flat):
        found = found.astype(str)  # So that too large a whole number becomes infinite.
        found = np.where(found == "None", "nan", found).astype(np.float64)
    if found.dtype.kind not in "fiu":
        raise InputError(f"an array should hold real numbers, not {found.dtype.name}")
    return found.astype(np.float64)


def _text(rows: Iterable[Iterable[object]]) -> str:
    return "".join(",".join(map(str, row)) + "\n" for row in rows)
