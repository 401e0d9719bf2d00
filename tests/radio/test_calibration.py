"""The 3GPP presets against the companies' curves."""

import numpy as np
import pytest

import netmimo
from benchmarks import calibration
from netmimo.engine.roles import Roles
from netmimo.radio import gains
from netmimo.radio.shadowing import shadowing


@pytest.mark.slow
@pytest.mark.parametrize("preset", calibration.PRESETS)
def test_presets_meet_the_calibration_in_every_band(preset, monkeypatch):
    fields = {}

    def remembered(seed, layer, *rest):
        """A drop's shadowing is the same in every band, and is most of the work."""
        if (seed, layer) not in fields:
            fields[seed, layer] = shadowing(seed, layer, *rest)
        return fields[seed, layer]

    monkeypatch.setattr(gains, "shadowing", remembered)
    users = 8 if preset == "3gpp-inh" else calibration.USERS_PER_SECTOR
    for ghz in calibration.BANDS_GHZ:
        ours_db = calibration.ours_db(preset, ghz, calibration.DROPS, users)

        gain_db, sinr_db = np.percentile(ours_db, calibration.PERCENTS, axis=1).T

        means_db = calibration.companies_db(preset, ghz)[:, 0]
        np.testing.assert_allclose(gain_db, means_db[0], atol=1.5, rtol=0, err_msg=f"{ghz} GHz")
        np.testing.assert_allclose(sinr_db, means_db[1], atol=1.0, rtol=0, err_msg=f"{ghz} GHz")


def test_check_reports_the_calibration_metrics_of_a_gain_matrix():
    # The third station has no user, and interferes all the same.
    matrix = {"content": "-100,-110,-113\n-120,-104,-125\n", "quantity": "gain_db"}
    network = {"gains": matrix, "power_dbm": 40, "bandwidth_hz": 2e7}

    found = Roles(netmimo.Scenario(network=network)).describe()

    noise_mw = 10 ** (-91.99 / 10)
    sinr = [1e-6 / (1e-7 + 10**-7.3 + noise_mw), 10**-6.4 / (1e-8 + 10**-8.5 + noise_mw)]
    assert found.coupling_gain_db.to_dict() == pytest.approx(
        {"mean": -102, "p5": -103.8, "p50": -102, "p95": -100.2}
    )
    assert found.geometry_sinr_db.mean == pytest.approx(np.mean(10 * np.log10(sinr)), abs=0.001)
