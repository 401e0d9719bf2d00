"""Files as people save them, and the public data sets."""

import base64
import gzip
import io
import json

import numpy as np
import openpyxl
import pytest

import netmimo
from netmimo.engine.roles import Roles
from netmimo.policies.interface.setup import build_setup
from tests.helpers import scenario, simulate

ROWS = [("Mühle", 48.0012, 11.0021), ("Market", 48.0051, 11.0093), ("Café", 47.9987, 11.0124)]
CLEAN = "name,lat,lon\n" + "".join(f"{name},{lat},{lon}\n" for name, lat, lon in ROWS)
TRACE = [(0.0, 100), (0.25, 1500), (0.75, 300), (1.5, 40)]


def workbook():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in [("Our masts",), (), ("Name", "Latitude", "Longitude"), *ROWS]:
        book.active.append(row)
    book.save(saved)
    return saved.getvalue()


def geojson():
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {"type": "Point", "coordinates": [lon, lat]},
        }
        for name, lat, lon in ROWS
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


SITE_FORMS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "title and gaps": (
        "Masts, 2026\n\n" + CLEAN.replace("\n", "\n\n").replace("lat", "LAT")
    ).encode(),
    "longitude first": ("name,lng,lat\n" + "".join(f"{n},{o},{a}\n" for n, a, o in ROWS)).encode(),
    "one field": ("name,location\n" + "".join(f'{n},"{a}, {o}"\n' for n, a, o in ROWS)).encode(),
    "gzip": gzip.compress(CLEAN.encode()),
    "xlsx": workbook(),
    "geojson": geojson(),
}


def setup_with(key, data, **options):
    data = data.encode() if isinstance(data, str) else data
    return build_setup(
        scenario({key: {"content_base64": base64.b64encode(data).decode(), **options}})
    )


@pytest.mark.parametrize("form", SITE_FORMS)
def test_a_site_file_reads_the_same_in_every_form(form):
    network = setup_with("network.sites", SITE_FORMS[form]).network

    assert network.station_names == tuple(name for name, _, _ in ROWS)
    north_m, east_m = 0.0039 * 111_195, 0.0072 * 111_195 * np.cos(np.radians(48.003))
    np.testing.assert_allclose(np.diff(network.station_xy_m[:2], axis=0), [[east_m, north_m]], 0.01)


@pytest.mark.parametrize(
    "text",
    [
        "".join(f"{t} {size}\n" for t, size in TRACE),
        "Time_ms;Size_bits\n" + "".join(f"{t * 1000 + 7:.0f};{8 * size}\n" for t, size in TRACE),
        "gap_s,bytes\n0,100\n0.25,1500\n0.5,300\n0.75,40\n",
    ],
)
def test_a_trace_reads_the_same_in_every_form(text):
    trace = setup_with("traffic.trace", text).inputs.trace

    np.testing.assert_allclose(np.c_[trace.time_s, trace.size_bits / 8], TRACE)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("user,a,b\n1,-100,-120\n2,-125,-105\n", {"quantity": "gain_db"}),
        ("100,120\n125,105\n", {"quantity": "loss_db"}),
        ("-85,-105\n-110,-90\n", {"quantity": "rsrp_dbm", "reference_power_dbm": 15}),
        ("-100,-125\n-120,-105\n", {"quantity": "gain_db", "rows": "sites"}),
    ],
)
def test_a_gain_matrix_reads_the_same_in_every_form(text, options):
    network = setup_with("network.gains", text, **options).network

    np.testing.assert_allclose(
        10 * np.log10(network.gain_per_w) - 125, [[-100, -120], [-125, -105]]
    )


@pytest.mark.parametrize(
    ("key", "data", "cause"),
    [
        ("network.sites", "", "empty"),
        ("network.sites", "a,b\n1,2\n", "columns"),
        ("network.sites", "lat,lon\n48,11\n48.01,abc\n", "line 3"),
        ("network.sites", "lat,lon\n148,211\n", "line 2"),
        ("network.sites", gzip.compress(b"0" * 2**28, 1), "limit"),
        ("network.gains", "rsrp,a,b\nu1,-85,-105\nu2,-110,-90\n", "reference_power_dbm"),
        ("traffic.trace", "time,bytes\n0,5\n1,5\n", "time_unit"),
        ("traffic.trace", "1,10,5\n2,20,6\n3,30,7\n", "columns"),
        ("traffic.trace", "time_s,bytes\n0,5\n1,-5\n", "line 3"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bomb",
)
def test_a_bad_or_ambiguous_file_names_the_cause(key, data, cause):
    with pytest.raises(netmimo.InputError, match=cause):
        setup_with(key, data)


def test_a_guess_is_never_silent():
    (warning,) = setup_with("network.gains", "-85,-105\n-110,-90\n").inputs.warnings

    assert "network.gains.quantity" in warning


@pytest.mark.parametrize("sites", ["0,0", "0,0\n500,0\n1000,0", "0,0\n5,5\n900,0"])
def test_one_site_collinear_sites_and_empty_cells_run(sites):
    files = {"network.sites": {"content": f"x,y\n{sites}\n"}}

    result = simulate(files | {"network.users": {"content": "x,y\n60,70\n-90,40\n"}})

    assert len(result.stations) == 1 + sites.count("00,")
    assert result.packets.delivered > 0


CAMBRIDGE, VODAFONE = "sitefinder_cambridge.csv", {"where": {"Operator": "Vodafone"}}


@pytest.mark.parametrize(
    ("name", "options", "masts", "median_m"),
    [
        ("acma_melbourne_cbd_optus.csv", {}, 98, 71.1),
        (CAMBRIDGE, {}, 458, 274.0),
        (CAMBRIDGE, VODAFONE, 104, 2225),
        (CAMBRIDGE, VODAFONE | {"near": [52.2053, 0.1218], "count": 19}, 19, 968),
    ],
)
def test_public_site_lists(reference_data, name, options, masts, median_m):
    chosen = scenario({"network.sites": {"file": str(reference_data / "sites" / name), **options}})

    found = Roles(chosen).describe()

    assert (found.cells, found.median_site_distance_m) == (masts, pytest.approx(median_m, 0.005))


def test_a_worldwide_site_list_needs_an_area(reference_data):
    sites = {"file": str(reference_data / "sites/opencellid_cell_towers.csv.gz")}

    with pytest.raises(netmimo.InputError, match=r"570 .*near"):
        Roles(scenario({"network.sites": sites})).describe()


def test_melbourne_runs_with_all_its_users(reference_data):
    files = {
        "network.sites.file": str(reference_data / "sites/acma_melbourne_cbd_optus.csv"),
        "network.users.file": str(reference_data / "users/eua_melbourne_cbd_users.csv"),
    }

    result = simulate(files | {"slots": 12})

    assert (len(result.stations), len(result.users)) == (98, 816)
    assert result.throughput_bps > 0


@pytest.mark.parametrize(
    ("name", "options", "packets", "mbps"),
    [
        ("nokia_xr_480_offloading.txt", {}, 15_000, 2.0883),
        ("tractor_wireshark_videochat.csv", {}, 5_000, 0.6629),
        ("tractor_wireshark_videochat.csv", {"where": {"Source": "172.30.1.250"}}, 2_977, 0.4105),
        ("evalvid_highway_cif.st", {}, 2_000, 0.0690),
    ],
)
def test_public_traces(reference_data, name, options, packets, mbps):
    chosen = scenario(
        {"traffic.trace": {"file": str(reference_data / "traffic" / name), **options}}
    )

    setup = build_setup(chosen)

    assert setup.inputs.trace.time_s.size == packets
    assert setup.load.offered_bps[0] / 1e6 == pytest.approx(mbps, abs=1e-4)
    assert netmimo.run(chosen).packets.delivered > 0
