"""Reads the files that a scenario names."""

from netmimo.errors import InputError
from netmimo.scenario.inputs import Inputs
from netmimo.scenario.schema import Scenario


def read_inputs(scenario: Scenario) -> Inputs:
    network = scenario.network
    if not (network.sites or network.users or network.gains or scenario.traffic.trace):
        return Inputs()
    raise InputError("site, user, gain and trace files cannot be read yet")
