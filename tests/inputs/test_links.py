"""Which columns of gains are links of their own: sectors, neighbours, rays and directions."""

import numpy as np
import pytest

import netmimo
from netmimo.policies.interface.setup import build_setup
from tests.helpers import scenario
from tests.inputs.reading import read, said, saved, source

NONE = -np.inf
DB = {"quantity": "gain_db"}
# The sectors of the mast at 0 m lie apart in the file.
SECTORS = "site_id,cell,x_m,y_m,az,power_dbm\nA,a1,0,0,0,40\nB,b1,900,0,90,41\nA,a2,0,0,180,42\n"


def table(header, values):
    return "\n".join([header, *(",".join(map(str, row)) for row in values)]).lstrip() + "\n"


@pytest.mark.parametrize(
    ("sites", "gains"),
    [
        (SECTORS, "user,B1,a2,a1\nu,-91,-92,-90\n"),
        (SECTORS, "-90,-91,-92\n"),
        (SECTORS, "user,cell,gain\nu,a2,-92\nu,a1,-90\nu,b1,-91\n"),
        (SECTORS + "A,a1,0,0,0,30\n", "-90,-91,-92\n"),
        (SECTORS + "C,c1,0,700,0,30\nA,a3,0,0,90,30\n", "a1,a2,b1\n-90,-92,-91\n"),
        (SECTORS.replace(",az,", ",other,"), "a1,a2,b1\n-90,-92,-91\n"),
    ],
    ids=["by name", "in order", "log", "two bands", "some unheard", "no azimuths"],
)
def test_each_sector_gets_its_own_gains_and_power(sites, gains):
    files = {"network.sites": source(sites), "network.gains": source(gains, **DB)}

    setup = build_setup(scenario(files))

    network = setup.network
    assert network.station_names == ("a1", "a2", "b1")
    assert network.station_xy_m[:, 0].tolist() == [0, 0, 900]
    assert setup.inputs.gain_db.tolist() == [[-90, -92, -91]]
    np.testing.assert_allclose(10 * np.log10(network.budget_w) + 30, [40, 42, 41])
    assert said(setup.inputs, "no gains for 'c1', 'a3'") == ("c1" in sites)


def test_gains_for_each_mast_of_a_list_of_sectors():
    found = read("gains", "B,A\n-91,-90\n", {"network.sites": source(SECTORS)}, **DB)

    assert (found.gain_db.tolist(), found.stations, found.warnings) == ([[-90, -91]], None, ())


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("Serving PCI,RSRP,N1 PCI,N1 RSRP,a,b", {}),
        ("LTE PCI,LTE RSRP (dBm),Nbr PCI[1],Neighbour RSRP[1],a,b", {}),
        ("Serving Cell Identity,Serving Cell RSRP,Cell Identity: N1,Cell RSRP: N1,a,b", {}),
        ("BSIC,RxLev,NBSIC1,NRxLev1,a,b", {}),
        ("CellID,Level,NCellid1,NLevel1,a,b", {}),
        ("cell1,rssi1,cell2,rssi2,a,b", {}),
        ("PCI,RSRP,N1_PCI,N1_RSRP,Cell ID,RSSI", {}),
        ("p,q,r,s,a,b", {"columns": {"site": ["p", "r"], "value": ["q", "s"]}}),
    ],
)
@pytest.mark.parametrize("order", [range(6), [4, 5, 0, 2, 1, 3]])
def test_neighbours_are_paired_however_they_are_named(header, options, order):
    rows = np.array([header.split(","), [7, -80, 9, -90, 7001, -50], [9, -85, "", "", 7002, -51]])

    found = read("gains", table("", rows[:, order]), **options, **DB)

    assert (found.gain_sites, found.gain_db.tolist()) == (("7", "9"), [[-80, -90], [NONE, -85]])


def test_pairs_that_may_not_belong_together_are_asked_about():
    rows = "\n7,-80,9,-90\n"

    assert said(read("gains", "CellID,RSRP,N1_PCI,N1_RSRP" + rows, **DB), "count as two sites")
    with pytest.raises(netmimo.InputError, match=r"'LTE_RSRP', 'NR_RSRP'.*columns\.site"):
        read("gains", "LTE_PCI,LTE_RSRP,NR_PCI,NR_RSRP" + rows, **DB)


@pytest.mark.parametrize(
    "header",
    [
        "rssi_ul,rssi_dl",
        "Uplink RSSI (dBm),Downlink RSSI (dBm)",
        "rssiUp,rssiDown",
        "ULRSSI,DLRSSI",
        "uplink,downlink",
        "gw_ul_rssi,node_rssi",
        "roof_rss_min,roof_rss_mean",
        "measured loss,predicted loss",
        "remote_rssi,rssi",
    ],
)
def test_two_measures_of_one_link_are_not_taken_for_two_sites(header):
    text = f"time,lat,lon,{header}\n1,48.1,11.1,-90,-93\n2,48.2,11.1,-85,-80\n"
    second = header.split(",")[1]

    with pytest.raises(netmimo.InputError, match=r"measures of one link.*site_columns"):
        read("gains", text, **DB)
    for options in ({"site_columns": second}, {"columns": {"value": second}}):
        found = read("gains", text, **options, **DB)
        assert (found.gain_db.tolist(), found.warnings) == ([[-93], [-80]], ())


def test_measures_of_one_link_are_doubted_whatever_their_names():
    random = np.random.default_rng(0)
    one_link = random.normal(-100, 12, (30, 1)) + random.normal(0, 2, (30, 2))
    directions = "ue,cell,rssi,way\n1,7,-80,UL\n1,7,-84,DL\n"

    assert said(read("gains", table("p,q", one_link), **DB), "in step", "site_columns")
    for header in ("up,down", "rssi_gateway,rssi_node", "rssi_ant0,rssi_ant1"):
        assert said(read("gains", f"{header}\n-90,-93\n", **DB), "measures of one link")
    assert said(read("gains", directions, **DB), "'UL', 'DL'", "gains.where")
    assert not read("gains", directions, where={"way": "DL"}, **DB).warnings


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("header", ["", "bs1,bs2,bs3", "dl_rsrp_a,dl_rsrp_b,dl_rsrp_c"])
def test_ordinary_sites_draw_no_doubt(header):
    for seed in range(20):
        random = np.random.default_rng(seed)
        gains = random.normal(-105, 12, (random.integers(1, 40), 3)).round(2)

        assert not read("gains", table(header, gains), **DB).warnings


RAYS = np.random.default_rng(1).uniform(-130, -90, (6, 2, 3))
RAYS[0, 0, 2] = np.nan
LISTED = [(user, site, ray, gain) for (user, site, ray), gain in np.ndenumerate(RAYS)]
NAMED = "a_ray1,a_ray2,a_ray3,b_ray1,b_ray2,b_ray3"


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (saved(np.save, RAYS), {"rays": True}),
        (table(NAMED, RAYS.reshape(6, 6)), {}),
        (table(NAMED.replace("ray", "path"), RAYS.reshape(6, 6)), {"rays": True}),
        (table("rx,tx,path_id,gain", LISTED), {"rays": True}),
    ],
    ids=["array", "named", "paths", "list"],
)
def test_rays_add_as_powers(data, options):
    found = read("gains", data, **options, **DB)

    np.testing.assert_allclose(10 ** (found.gain_db / 10), np.nansum(10 ** (RAYS / 10), axis=2))
    assert not found.warnings


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (table("", np.sort(RAYS[:, 1])), {}),
        (table("path1,path2,path3", RAYS[:, 1]), {}),
        (saved(np.savez, power=RAYS[:, 1], delay=np.ones((6, 3))), {"variable": "power"}),
        (table("rx,tx,path_id,gain", LISTED), {}),
    ],
    ids=["ranked", "named", "with delays", "list"],
)
def test_what_may_be_rays_is_doubted(data, options):
    assert said(read("gains", data, **options, **DB), "gains.rays")
    assert not said(read("gains", data, rays=False, **options, **DB), "gains.rays")


def test_rays_cannot_add_up_to_an_amplifier():
    with pytest.raises(netmimo.InputError, match=r"add up to a gain of 1\.0 dB"):
        read("gains", "-2,-2\n", rays=True, **DB)


@pytest.mark.parametrize(("quantity", "level"), [("gain_db", -90), ("loss_db", 90)])
def test_only_the_weak_infinity_is_no_path(quantity, level):
    weak = np.sign(level) * np.inf

    def read_with(value):
        return read("gains", saved(np.save, [[level, value]]), quantity=quantity)

    assert read_with(weak).gain_db.tolist() == [[-90, NONE]]
    with pytest.raises(netmimo.InputError, match="inf in column 2 cannot be"):
        read_with(-weak)
