"""What every `Forked` process has loaded before it starts."""

import gc

import netmimo.cli.main
import netmimo.engine.launch
import netmimo.gateway.server
from netmimo.rpc import codec

netmimo.run(netmimo.Scenario(slots=4, network={"cells": 3}))
codec.warm_up()
gc.freeze()
