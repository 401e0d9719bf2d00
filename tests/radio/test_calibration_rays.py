"""The full calibration of TR 38.901 §7.8.2, at the 10th, 50th and 90th percentiles."""

import numpy as np
import pytest

from benchmarks.calibration_rays import JUDGED, errors, ours

LIMITS = {"coupling_gain_db": 2, "sir_db": 1.5, "largest_db": 2, "smallest_db": 2}
LIMITS |= {"delay_spread_ns": 15, "asd_deg": 15, "asa_deg": 15}  # per cent

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("preset", ["3gpp-uma", "3gpp-umi"])
def test_urban_networks_match_the_companies(preset):
    found = errors(ours(preset, 6), preset, 6)
    assert {
        name: found[name] for name, most in LIMITS.items() if max(abs(found[name])) > most
    } == {}


def test_the_reports_own_correlations_give_sionnas_spreads():
    """Sionna 2.2's run of the calibration, in its UMa_6GHz_config1.json."""
    found = ours("3gpp-uma", 6, {"channel.spreads_follow_shadowing": True})
    for name, theirs in {
        "delay_spread_ns": [59.3, 191.6, 589.4],
        "asd_deg": [7.95, 21.0, 64.1],
        "zsd_deg": [0.358, 1.93, 8.55],
    }.items():
        np.testing.assert_allclose(np.percentile(found[name], JUDGED), theirs, rtol=0.1)
