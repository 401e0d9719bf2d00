"""Array types. Kernels are compiled for exactly these, in C order."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Ints = NDArray[np.int64]
Keys = NDArray[np.uint64]
Singles = NDArray[np.float32]
Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]

State = dict[str, NDArray[Any]]
"""Named numeric arrays: all that a role or a policy needs to carry on from a slot boundary."""
