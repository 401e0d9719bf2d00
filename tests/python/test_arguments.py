"""A wrong argument gets an InputError that names it, from every public function and method."""

import inspect
from pathlib import Path

import numpy as np
import pytest

import netmimo
from netmimo import Client, InputError, Scenario, compare, run, sweep
from netmimo.gym import NetworkEnv

TINY = {"slots": 20, "network.cells": 3}


class Mine(netmimo.Policy):
    pass


@pytest.fixture(scope="module")
def public(pytestconfig):
    """Each public callable, with the arguments that it cannot do without."""
    result, env, client = run(TINY), NetworkEnv(TINY), Client("http://127.0.0.1:1")
    study = netmimo.load_sweep(
        next((pytestconfig.rootpath / "tests/formats/1").rglob("sweep*.json"))
    )
    env.reset()
    calls = [run, sweep, compare, Client, NetworkEnv, env.reset, env.step, result.plot().save]
    calls += [netmimo.load_scenario, netmimo.load_result, netmimo.load_sweep]
    for each in (result, study, client, Scenario()):
        calls += [getattr(each, name) for name in vars(type(each)) if not name.startswith("_")]
    calls += [Scenario().with_settings, Scenario().model_copy]
    client.close()  # So that nothing can be sent.
    return [call for call in calls if callable(call)]


@pytest.mark.parametrize("wrong", [object(), 1j, b"bytes", "a\0b", float("nan")], ids=type)
def test_no_argument_takes_nonsense(public, wrong):
    tried = 0
    for call in public:
        parameters = inspect.signature(call).parameters.values()
        named = [each for each in parameters if each.kind is not each.VAR_KEYWORD]
        needed = {each.name: "x" for each in named if each.default is each.empty}
        for name in (each.name for each in named):
            with pytest.raises(InputError, match=name):
                call(**needed | {name: wrong})
            tried += 1
    assert tried > 70


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda: run("papr"), "did you mean paper"),
        (lambda: run(Path("none.yaml")), "neither a file nor a preset"),
        (lambda: run([TINY]), "scenario should be a Scenario, a dict, a string or a path"),
        (lambda: run({"power_dbm": 40}), "did you mean network.power_dbm"),
        (lambda: run(TINY, "static"), "too many positional.*it takes scenario, policy"),
        (lambda: run(TINY, seed=3), "'seed'"),
        (lambda: run(TINY, policy="statik"), "did you mean 'static'"),
        (lambda: run(TINY, policy=["static"]), "policy should be"),
        (lambda: run(TINY, policy=object.__new__(Mine)), "not an instance of Mine"),
        (lambda: run(TINY, policy=dict), "not the class dict"),
        (lambda: run(TINY, on_sample=lambda: None), "a function of 1 argument"),
        (lambda: sweep(TINY, seeds=2.5), "seeds should be a whole number or a list"),
        (lambda: sweep(TINY, seeds="123"), "seeds should be"),
        (lambda: sweep(TINY, seeds=True), "seeds should be"),
        (lambda: sweep(TINY, seeds=np.linspace(0, 1, 3)), "seeds: .*whole numbers"),
        (lambda: sweep(TINY, seeds=0), "at least one"),
        (lambda: sweep(TINY, "network.power_dbm"), "vary should be a dict"),
        (lambda: sweep(TINY, {"network.power_dbm": 40}), "should have a list"),
        (lambda: sweep(TINY, {"network.power_dbm": np.array(40)}), "should have a list"),
        (lambda: sweep(TINY, {"network.power_dbm": "25,35"}), "should have a list"),
        (lambda: sweep(TINY, {"network.cells": np.linspace(3, 4, 3)}), "whole number"),
        (lambda: sweep(TINY, policies=[3]), "not a policy's name"),
        (lambda: sweep(TINY, policies={"mine": Mine}), "policies should be"),
        (lambda: sweep(TINY, workers=1.5), "workers should be a whole number"),
        (lambda: sweep(TINY, bound="no"), "True or False"),
        (lambda: compare(TINY, seed=3), "'seed'"),
        (lambda: Scenario("macro"), "load_scenario"),
        (lambda: setattr(Scenario().network, "cells", 3), "with_settings"),
        (lambda: Scenario().with_settings(["slots=5"]), "settings should be a dict"),
        (lambda: netmimo.load_scenario("paper", [("slots", 5)]), "each override"),
        (lambda: netmimo.load_sweep("none"), "cannot read none"),
        (lambda: Client(8000), "url should be a string"),
        (lambda: Client(patience_s=-1), "patience_s"),
        (lambda: Client().submit(TINY, "remote"), "'distributed' or 'local'"),
        (lambda: Client().runs("done"), "'succeeded'"),
        (lambda: Client().sweep(TINY, policies=[Mine]), "not the class Mine"),
        (lambda: NetworkEnv(TINY, slots_per_step=2.5), "slots_per_step"),
        (lambda: NetworkEnv({"slots_per_step": "10"}), "slots_per_step"),
        (lambda: NetworkEnv({"scenario": "paper", "slots_per_stp": 5}), "unknown key"),
        (lambda: NetworkEnv(TINY, render_mode="human"), "'rgb_array'"),
        (lambda: NetworkEnv(TINY).reset(seed=-1), "seed"),
    ],
)
def test_a_likely_slip_is_named(mistake, cause):
    with pytest.raises(InputError, match=cause):
        mistake()


def test_a_missing_point_or_folder_is_named(pytestconfig, tmp_path):
    study = netmimo.load_sweep(
        next((pytestconfig.rootpath / "tests/formats/1").rglob("sweep*.json"))
    )

    with pytest.raises(KeyError, match="the policies are") as caught:
        study.point("nobody")
    assert isinstance(caught.value, InputError)
    with pytest.raises(InputError, match="no metric"):
        study.save(tmp_path / "study", "speed")
    assert not (tmp_path / "study").exists()
    with pytest.raises(InputError, match="cannot write"):
        run(TINY).save_learned(tmp_path / "none" / "learned")
