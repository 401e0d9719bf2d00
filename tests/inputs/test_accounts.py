"""Every column is accounted for, what is dropped draws a warning, and refusals lead somewhere."""

import json
import pickle
import textwrap

import h5py
import numpy as np
import pytest
from scipy import sparse
from scipy.io import netcdf_file, savemat

import netmimo
from netmimo.cli.check import check
from netmimo.inputs.account import every
from tests.inputs.reading import KEYS, read, said, saved, source, zipped

DB = {"quantity": "gain_db"}
GAINS = np.array([[-100.5, -121.25], [-125.75, -105.5], [-111.25, -113.5]])
MIXED = {"g": GAINS, "text": "ab", "thin": sparse.eye(3), "s": {"fc": 2e9}}
NUMBERS = {"g": "the numbers", "column 1": "gains", "column 2": "gains"}


@pytest.mark.parametrize(
    ("kind", "data", "options", "expected"),
    [
        (
            "sites",
            "id,lat,lon,x_m,y_m,by,cost,cost,\na,48.1,11.1,0,0,us,1,2,\n",
            {"where": {"by": "us"}},
            {"id": "names", "lat": "latitude", "lon": "longitude", "by": "the filter"}
            | dict.fromkeys(["x_m", "y_m", "cost (column 7)", "cost (column 8)", "column 9"]),
        ),
        (
            "users",
            json.dumps([{"x": 1, "y": 2, "weight": 3, "more": {"a": 1}}]),
            {},
            {"x": "x", "y": "y", "weight": "weight", "more.a": None},
        ),
        (
            "trace",
            "1 H 1534 2 0.04\n2 P 500 1 0.08\n",
            {},
            dict.fromkeys(["column 1", "column 2", "column 4"])
            | {"column 3": "sizes", "column 5": "times"},
        ),
        (
            "gains",
            "time,pci,rsrp,rsrq\n1,7,-80,-9\n",
            DB,
            {"time": "users", "pci": "sites", "rsrp": "gains", "rsrq": None},
        ),
        ("gains", saved(savemat, MIXED), DB, NUMBERS | dict.fromkeys(["text", "thin", "s.fc"])),
        (
            "gains",
            saved(np.savez, a=GAINS[:, 0], dist=[5, 6, 7], n=3),
            DB,
            {"a": "gains", "dist": None, "n": None},
        ),
        (
            "replay",
            saved(np.savez, h=np.full((1, 1, 1, 1), 1e-5j), xy=np.ones(2)),
            {"quantity": "channel", "variable": "h"},
            {"h": "the numbers", "xy": None},
        ),
    ],
    ids=["sites", "json", "no header", "log", "matlab", "vectors", "replay"],
)
def test_every_column_and_variable_is_listed(kind, data, options, expected):
    (account,) = read(kind, data, **options).accounts

    assert dict(account.uses) == expected


def test_check_shows_each_file_of_a_set(tmp_path, capsys):
    text = "point,rsrp,{}\np,-90,3\nq,-95,4\n"
    files = {"a.csv": text.format("snr"), "b.csv": text.format("snr"), "c.csv": text.format("cqi")}
    (tmp_path / "set.zip").write_bytes(zipped(files))
    settings = [f"network.gains={{file: '{tmp_path}/set.zip', reference_power_dbm: 10}}"]

    check("paper", settings)
    shown = " ".join(capsys.readouterr().out.split())
    check("paper", settings, as_json=True)
    last = json.loads(capsys.readouterr().out)["file_accounts"][-1]

    assert "'a.csv', 'b.csv': " in shown
    assert "names 'point' gains 'rsrp' unused 'snr'" in shown
    assert (last["file"], last["columns"][-1]) == ("c.csv", {"name": "cqi", "taken_for": None})


def test_only_a_series_without_gaps_is_shortened():
    names = [f"ap{number}" for number in range(1, 21)]

    assert every([*names, "other"]) == "'ap1' to 'ap20', 'other'"
    assert every(names[:5] + names[6:]).count(",") == 18


SITES = {"network.sites": source("name,x_m,y_m\na,0,0\nb,500,0\n")}
USERS = {"network.users": source("name,x_m,y_m\nu,0,0\n")}


@pytest.mark.parametrize(
    ("kind", "text", "others", "options", "dropped"),
    [
        ("gains", "user,a,b,c\nu,-90,-99,-95\n", SITES, DB, "1 site that network.sites"),
        ("gains", "user,b\nu,-90\n", SITES, DB, "no gains for 'a'"),
        ("gains", "user,a\nv,-91\nu,-90\n", USERS, DB, "1 user that network.users"),
        ("gains", "a,b\n-90,-200\n", {}, {"missing": -200, **DB}, "1 site with no path"),
        ("gains", "pci,rsrp,nb_id,nb_dbm\n7,-80,9,-90\n", {}, DB, "'nb_dbm' went unused"),
        ("gains", "gain,north,south\n-80,-85,-90\n", {}, DB, "'north', 'south' went unused"),
        ("sites", "x_m,y_m,az\n0,0,90\n0,0,\n", {}, {}, "1 row with no azimuth"),
        ("sites", "old,5,5\nname,x_m,y_m\na,0,0\n", {}, {}, "1 line with numbers above"),
        ("sites", "x_m,y_m,tilt,m_tilt\n0,0,3,2\n", {}, {}, "['tilt', 'm_tilt'] to add"),
        ("sites", "x_m,y_m,EIRP\n0,0,58\n", {}, {}, "'EIRP' may hold the power"),
        ("sites", "x_m,y_m,Powerdbw\n0,0,28\n", {}, {}, "columns.power_dbw to"),
        ("sites", "x_m,y_m,ERP (W)\n0,0,280\n", {}, {}, "columns.power_w to"),
        ("users", "x_m,y_m,z\n0,0,5\n", {}, {}, "'z' may hold the height"),
        ("trace", "time_s,bytes\n0,5\n1,0\n2,5\n", {}, {}, "1 packet of size zero"),
        ("trace", "time_s,bytes\n0,5\n2,5\n", {}, {"packet_bytes": 9}, "'bytes' gives way"),
    ],
)
def test_whatever_is_dropped_draws_a_warning(kind, text, others, options, dropped):
    assert said(read(kind, text, others, **options), dropped)


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("sites", "x_m,y_m,height\n0,0,{}\n90,0,30\n"),
        ("sites", "lat,lon\n48.1,{}\n48.2,11°5'E\n"),
        ("gains", "a,b\n-90,{}\n-95,-99\n"),
        ("trace", "time_s,bytes\n0,{}\n1,5\n2,5\n"),
        ("trace", "time,bytes\n10:00:00,5\n{},5\n10:00:01,5\n"),
    ],
)
def test_a_word_among_numbers_is_refused_until_it_is_named_as_missing(kind, text):
    with pytest.raises(netmimo.InputError, match=rf"'Lost'.*{KEYS[kind]}\.missing"):
        read(kind, text.format("Lost"))

    named, empty = read(kind, text.format("Lost"), missing="lost"), read(kind, text.format(""))

    assert (named.notes, named.warnings) == (empty.notes, empty.warnings)


def test_cells_may_carry_units_and_codes():
    text = "x_m,y_m,az,height,power_w\n0,0,90 deg,100ft,20 W\n90,0,5°,-999,0.04kW\n"

    sectors = read("sites", text, missing=-999).sites.sectors

    np.testing.assert_allclose(sectors.height_m, [30.48, np.nan])
    np.testing.assert_allclose(10 ** (sectors.power_dbm / 10), [20e3, 40e3])
    assert list(sectors.azimuth_deg) == [90, 5]


def test_netcdf_of_either_kind_is_unpacked(tmp_path):
    stored = np.array([[-2, -85], [-999, -22]], dtype="i2")
    packing = {"scale_factor": 0.25, "add_offset": -100.0, "_FillValue": np.int16(-999)}
    with netcdf_file(tmp_path / "3.nc", "w") as file:
        file.createDimension("n", 2)
        (variable := file.createVariable("g", "h", ("n", "n")))[:] = stored
        for name, value in packing.items():
            setattr(variable, name, value)
    with h5py.File(tmp_path / "4.nc", "w") as file:
        file.create_dataset("g", data=stored).attrs.update({k: [v] for k, v in packing.items()})

    for name in ("3.nc", "4.nc"):
        found = read("gains", tmp_path / name, **DB)
        assert found.gain_db.tolist() == [[-100.5, -121.25], [-np.inf, -105.5]]


@pytest.mark.parametrize("kind", KEYS)
def test_the_lines_that_a_refusal_shows_do_work(kind, monkeypatch):
    with pytest.raises(netmimo.InputError, match="as an array") as refusal:
        read(kind, pickle.dumps(GAINS))
    run, names = netmimo.run, {}
    monkeypatch.setattr(netmimo, "run", lambda chosen: run(chosen.with_settings({"slots": 40})))

    exec(textwrap.dedent(str(refusal.value).partition("as an array:\n")[2]), names)

    section, key = KEYS[kind].split(".")
    assert getattr(getattr(names["scenario"], section), key).file == "array"
    assert names["result"].packets.arrived > 0


def test_a_refusal_that_names_a_setting_or_is_of_an_array_shows_no_lines():
    for attempt in (
        lambda: read("sites", "a,b\n1,2\n"),
        lambda: netmimo.run(netmimo.Scenario(network={"gains": [[np.nan]]})),
    ):
        with pytest.raises(netmimo.InputError) as refusal:
            attempt()
        assert "Python" not in str(refusal.value)
