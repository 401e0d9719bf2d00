import numpy as np
import pytest
from numpy.testing import assert_array_equal

from netmimo import InputError, PolicyError
from netmimo.results.archive import pack
from netmimo.results.checkpoint import FORMAT_VERSION, Checkpoint, join_managers
from tests.helpers import engine


def test_a_damaged_or_newer_checkpoint_is_refused():
    data = engine(slots=5).checkpoint().to_bytes()
    flipped = bytearray(data)
    flipped[data.index(b"stations/user/marks") + 80] ^= 0xFF
    for damaged in (b"", data[:-40], bytes(flipped)):
        with pytest.raises(InputError, match="not a readable checkpoint"):
            Checkpoint.from_bytes(damaged)
    with pytest.raises(InputError, match="newer"):
        Checkpoint.from_bytes(pack("checkpoint", FORMAT_VERSION + 1, {}, {}))


def test_managers_changes_merge_unless_they_clash():
    start = {"x": np.array([0.0, 0, np.nan, 0])}
    shards = [{"x": np.array([1.0, 0, np.nan, 5])}, {"x": np.array([0.0, 2, np.nan, 5])}]
    assert_array_equal(join_managers(start, shards)["x"], [1, 2, np.nan, 5])
    with pytest.raises(PolicyError, match="one cluster"):
        join_managers(start, [*shards, {"x": np.array([3.0, 0, np.nan, 0])}])
