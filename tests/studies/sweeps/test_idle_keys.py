import pytest

import netmimo
from netmimo.studies.sweeps.plan import plan_sweep
from tests.helpers import scenario

pytestmark = pytest.mark.usefixtures("forked_workers")


def test_a_sweep_reports_a_key_once_unless_some_policy_uses_it():
    def warnings(settings, policies, vary=None):
        return list(plan_sweep(scenario(settings), vary, 2, policies).warnings)

    both, knots = ["static", "queue-aware"], {"policy.resolution": 1}
    assert warnings(knots, both) == []
    assert warnings(knots, ["static", "fca"]) == [
        "policy.resolution has no effect under static, fca"
    ]
    assert warnings({}, ["static+mute", "queue-aware+mute"]) == [
        "policy.mute_empty has no effect under the policy queue-aware (at queue-aware+mute)"
    ]
    (flat,) = warnings({}, both, {"policy.resolution": [1, 2]})
    assert "under the policy static" in flat
    swept = netmimo.sweep(
        scenario({"slots": 120}),
        {"channel.carrier_hz": [1e9, 2e9]},
        policies=both,
        seeds=2,
        workers=1,
    )
    assert sum("carrier_hz has no effect" in text for text in swept.warnings) == 1
