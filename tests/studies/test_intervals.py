import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from netmimo.studies.intervals import estimate, paired_difference, paired_ratio


@given(st.lists(st.tuples(st.floats(1, 9), st.floats(1, 9)), min_size=2, max_size=12))
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_paired_intervals_match_scipy(pairs):
    values, references = zip(*pairs, strict=True)
    found, test = paired_difference(values, references), stats.ttest_rel(values, references)
    expected = np.nan_to_num(test.confidence_interval(0.95), nan=found.mean)
    assert (found.low, found.high) == pytest.approx(tuple(expected), abs=1e-7)


def test_ratio_intervals_cover_the_truth_95_times_in_100():
    random = np.random.default_rng(1)
    drop = random.uniform(1, 3, (1500, 8))
    values, references = (scale * drop + random.normal(0, 0.1, drop.shape) for scale in (0.7, 1))
    ratios = map(paired_ratio, values.tolist(), references.tolist())
    assert np.mean([found.low < 0.7 < found.high for found in ratios]) == pytest.approx(0.95, 0.02)


def test_one_drop_claims_no_interval():
    assert estimate([2.0]).ci95 is None
    assert paired_ratio([1.0, 2.0], [0.0, 0.0]) is None
