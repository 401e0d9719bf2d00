"""The base of every result's shape, and the spread that several of them hold."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, ConfigDict

PERCENTS = (5, 50, 95)
CDF_PERCENTS = tuple(range(101))


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `--json` prints it."""
        return self.model_dump(mode="json")


class Spread(Record):
    """The mean and the 5th, 50th and 95th percentiles."""

    mean: float
    p5: float
    p50: float
    p95: float

    @classmethod
    def of(cls, values: ArrayLike) -> Self:
        """Of at least one value. Percentiles interpolate, as NumPy's do."""
        sample = np.asarray(values, dtype=np.float64)
        p5, p50, p95 = np.percentile(sample, PERCENTS)
        return cls(mean=sample.mean(), p5=p5, p50=p50, p95=p95)


class PacketCounts(Record):
    """Over the whole run: arrived = delivered + dropped + queued."""

    arrived: int
    delivered: int
    dropped: int
    queued: int
