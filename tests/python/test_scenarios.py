"""The forms in which Python users give a scenario."""

import json

import numpy as np
import pytest

import netmimo
from netmimo import InputError, Scenario
from netmimo.inputs.read import read_inputs
from netmimo.scenario.loader import as_scenario
from tests.helpers import scenario

pytestmark = pytest.mark.usefixtures("forked_workers")


def test_every_form_of_a_scenario_gives_one_digest(tmp_path):
    path = tmp_path / "small.json"
    nested = {"slots": 400, "network": {"cells": 7}}
    path.write_text(json.dumps(nested))
    forms = [scenario(), nested, {"slots": 400, "network.cells": 7}, path, str(path)]

    assert len({netmimo.run(form).digest for form in forms}) == 1
    assert as_scenario("macro") == netmimo.load_scenario("macro")


def test_a_policy_by_name_is_the_scenarios_policy():
    named = netmimo.run(scenario(), policy="greedy+mute")

    meant = netmimo.run(scenario({"policy.name": "greedy", "policy.mute_empty": True}))
    assert (named.digest, named.scenario) == (meant.digest, meant.scenario)


def test_with_settings_changes_only_what_it_names():
    before = scenario()
    before.policy.options["exponent"] = 2

    after = before.with_settings({"network.power_dbm": np.float64(40)})

    assert (after.network.power_dbm, after.network.cells, before.network.power_dbm) == (40, 7, 30)
    assert after.policy.options == {"exponent": 2}
    assert Scenario().policy.options == {}


def test_model_copy_applies_dotted_keys_and_keeps_its_usual_uses():
    base = scenario({"warmup_slots": 300})
    network = base.network.model_copy(update={"power_dbm": 40})

    assert base.model_copy(update={"network.power_dbm": 40}).network == network
    assert base.model_copy(update={"network": network}, deep=True).network == network
    # The copy between the two is not valid, but nobody runs it.
    short = base.model_copy(update={"slots": 20}).model_copy(update={"warmup_slots": 5})
    assert netmimo.run(short).slots_run == 20
    with pytest.raises(InputError, match=r"did you mean network\.power_dbm"):
        base.model_copy(update={"power_dbm": 40})
    with pytest.raises(InputError, match="slots: should be a whole number"):
        netmimo.run(base.model_copy(update={"slots": "many"}))


def test_a_sweep_takes_a_dict_and_numpy_values_and_is_read_back(tmp_path):
    vary = {"network.power_dbm": np.linspace(25, 35, 2), "network.antennas": np.arange(2, 3)}

    swept = netmimo.sweep(
        {"slots": 40, "network.cells": 3}, vary, seeds=np.int64(2), out=tmp_path, workers=1
    )

    assert swept.vary == {"network.power_dbm": [25, 35], "network.antennas": [2]}
    assert netmimo.load_sweep(tmp_path).to_dict() == swept.to_dict()
    path = tmp_path / "sweep.json"
    for text, cause in [
        (json.dumps(swept.to_dict() | {"format_version": 99}), "newer netmimo"),
        (json.dumps(swept.to_dict() | {"seeds": "all"}), "damaged at seeds"),
        (path.read_text()[:100], "damaged"),
        ("[]", "not a sweep"),
    ]:
        path.write_text(text)
        with pytest.raises(InputError, match=cause):
            netmimo.load_sweep(path)


@pytest.mark.parametrize("form", [np.array, np.ndarray.tolist, np.asfortranarray, list])
def test_arrays_are_read_back_to_the_bit(form):
    draw = np.random.default_rng(1).uniform
    gain_db, sites_m, users_m = draw(-130, -90, (4, 3)), draw(0, 20, (3, 2)), draw(2, 9, (4, 3))
    gain_db[0, 0], gain_db[:, 2], sites_m[0, 0] = -100.125, -np.inf, 1.234
    network = {"gains": form(gain_db), "sites": form(sites_m), "users": form(users_m)}

    sent = Scenario(network=network).with_settings({"network.gains.quantity": "gain_db"})
    read = read_inputs(Scenario.model_validate_json(sent.model_dump_json()))

    assert np.array_equal(read.gain_db, gain_db)
    assert np.array_equal(read.sites.xy_m, sites_m)
    assert np.array_equal(np.c_[read.users.xy_m, read.users.height_m], users_m)
    assert not read.warnings


@pytest.mark.parametrize(
    ("gains", "quantity", "expected_db"),
    [
        ([[0, 1e-9]], "gain_linear", [[-np.inf, -90]]),
        ([[1, 2, 3], [2, 100, 110]], "loss_db", [[-1, -2, -3], [-2, -100, -110]]),
        ([[-90, None], [np.nan, -95]], "gain_db", [[-90, -np.inf], [-np.inf, -95]]),
        (np.ma.masked_equal([[-90, -1]], -1), "gain_db", [[-90, -np.inf]]),
        ([[-90]], "gain_db", [[-90]]),
    ],
)
def test_no_row_or_column_of_an_array_is_taken_for_labels(gains, quantity, expected_db):
    given = as_scenario({"network.gains": gains, "network.gains.quantity": quantity})

    assert read_inputs(given).gain_db.tolist() == expected_db


@pytest.mark.parametrize(
    ("key", "array", "cause"),
    [
        ("network.gains", np.ones(3), r"shape \(users, sites\)"),
        ("network.gains", np.ones((2, 2), complex), "real numbers"),
        ("network.gains", np.ones((2, 2), bool), "real numbers"),
        ("network.gains", [["a", "b"]], "real numbers"),
        ("network.gains", [[-90, -91], [-92]], "one length"),
        ("network.gains", [[-90, -91], [np.nan, np.nan]], "no path to any site"),
        ("network.sites", np.arange(10).reshape(2, 5), "a row for each position"),
        ("network.sites", [[0, 0], [0, 0], [500, 0]], "one position"),
        ("network.sites", [[0.12, 52.20], [0.13, 52.21]], "EPSG:4326"),
        ("network.users", [[0, 100], [np.nan, 5]], "row 1 is not finite"),
        ("traffic.trace", [[0, 100]], "needs two packets"),
    ],
)
def test_a_wrong_array_is_refused_by_its_key(key, array, cause):
    with pytest.raises(InputError, match=f"{key}: .*{cause}"):
        netmimo.run({key: array, "slots": 10})
