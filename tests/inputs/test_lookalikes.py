"""Values that look like what is asked for, and are not."""

import pytest

import netmimo
from netmimo.inputs.read import read_inputs


@pytest.mark.parametrize("name", ["DL_bitrate_kbps", "rate (Mbps)", "speed kbit/s"])
def test_a_rate_is_not_taken_for_a_packets_size(name):
    trace = {"content": f"time_s,{name}\n0,4000\n1,4000\n2,4000\n", "columns": {"size": name}}
    with pytest.raises(netmimo.InputError, match="is a rate"):
        read_inputs(netmimo.Scenario(traffic={"trace": trace}))


def test_a_phones_mark_for_an_unknown_cell_is_no_site():
    log = "user,pci,path_loss_db\na,1,90\na,2,100\nb,2,95\nb,2147483647,99\n"
    inputs = read_inputs(netmimo.Scenario(network={"gains": {"content": log}}))
    assert inputs.gain_db.shape == (2, 2)
    assert any("no site" in text for text in inputs.warnings)
