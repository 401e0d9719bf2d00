"""Seeded fuzzing of the file readers: `python -m benchmarks.fuzz_readers [ROUNDS] [FIRST]`.

A damaged file must be read or refused with an InputError, and quickly.
"""

import base64
import gzip
import io
import json
import sys
import time
import warnings
import zipfile
from collections import Counter
from functools import cache
from random import Random
from typing import Any

import numpy as np
import openpyxl
from scipy.io import netcdf_file, savemat

from netmimo.errors import InputError
from netmimo.inputs.read import read_inputs
from netmimo.scenario.schema import Scenario

SLOWEST_S = 2.0

_GAINS, _SITES, _USERS = "network.gains", "network.sites", "network.users"
_TRACE, _REPLAY = "traffic.trace", "channel.replay"
_SNIPPETS = [
    *(bytes([byte]) for byte in b',;\t "\n#%-.0<>{}[]\x00\xff'),
    *(b"nan", b"inf", b"1e308", b"-1e308", b"1e-320", b"9" * 30, b"-101", b"N", b"W", b"null"),
    *(b"\xff\xff\xff\x7f", b"\x00\x00\x00\x00", "°".encode(), "²".encode(), b"\n\n", b",,,"),
]
_SETTINGS: dict[str, list[dict[str, Any]]] = {
    _GAINS: [
        *({"quantity": quantity} for quantity in ("gain_db", "loss_db", "gain_linear")),
        *({"reference_power_dbm": 15}, {"missing": [-101, 0]}, {"ignore_columns": [1]}),
        *({"site_columns": ["*"]}, {"site_columns": [2]}, {"beams": True}, {"rows": "sites"}),
        *({"count": 2}, {"drop_unreached": True}, {"columns": {"user": 1}}, {"sheet": "*"}),
        *({"columns": {"site": 2, "value": 3}}, {"columns": {"user": None}}, {"variable": "g"}),
        *({"rays": True}, {"columns": {"site": [2, 4], "value": [3, 5]}}),
    ],
    _SITES: [
        {"columns": {"latitude": [1, 2, 3], "longitude": [4, 2]}},
        *({"columns": {"azimuth": 1}}, {"near": [48, 11], "count": 1}, {"crs": "local"}),
        {"columns": {"downtilt": [4, 5]}},
    ],
    _REPLAY: [
        *({"quantity": "fading"}, {"scale_db": 120}, {"hold_slots": 9}, {"variable": "h"}),
        *({"axes": ["users", "re_im", "slots", "one"]}, {"axes": ["antennas"]}),
    ],
    _USERS: [{"count": 1}, {"columns": {"x": 1, "y": 2}}, {"columns": {"name": 2}}],
    _TRACE: [
        *({"columns": {"time": 1, "size": 3}}, {"columns": {"gap_to_next": 2, "size": 1}}),
        *({"time_unit": "ms"}, {"size_unit": "bits"}, {"packet_bytes": 1500}),
    ],
}
_TABLE_SETTINGS = [{"comments": False}, {"decimal": "comma"}, {"where": {"1": ["a", 0]}}]
_TABLE_SETTINGS += [{"missing": ["inf", "a", 30]}]


def saved(save: Any, *arrays: Any, **named: Any) -> bytes:
    save(stream := io.BytesIO(), *arrays, **named)
    return stream.getvalue()


def zipped(members: dict[str, bytes]) -> bytes:
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data)
    return packed.getvalue()


def _undated(matlab: bytes) -> bytes:
    return b"MATLAB 5.0 MAT-file".ljust(116) + matlab[116:]


def _netcdf(**arrays: Any) -> bytes:
    with netcdf_file(stream := io.BytesIO(), "w") as file:
        for name, array in arrays.items():
            axes = [f"{name}{axis}" for axis in range(array.ndim)]
            for axis, length in zip(axes, array.shape, strict=True):
                file.createDimension(axis, length)
            variable = file.createVariable(name, "d", axes)
            variable[:], variable.scale_factor = array, 1.5
        file.flush()
        return stream.getvalue()


@cache
def samples() -> list[tuple[str, bytes]]:
    gains = np.array([[-100.5, -120.25], [-125.0, -105.5], [-101, -101]])
    channels = np.exp(1j * np.arange(8)).reshape(2, 2, 2, 1) * 1e-5
    beams = b",Beam 1,Beam 2\np,-91.5,-80.5\nq,-99,-84\n"
    book = openpyxl.Workbook()
    for row in (("name", "lat", "lon"), ("a", 48.1, 11.1), ("b", 48.11, 11.12)):
        book.active.append(row)
    point = {"type": "Point", "coordinates": [11.1, 48.1]}
    kml = (
        b'<kml><Folder><name>f</name><Placemark><name>a</name><Data name="azimuth"><value>9</value>'
        b"</Data><Point><coordinates>11.1,48.1,0</coordinates></Point></Placemark></Folder></kml>"
    )
    structure = {"g": gains, "s": {"text": "ab", "cell": np.array([1, "a"], dtype=object)}}
    return [
        (_GAINS, b"time,a,b,van_x,van_y\n10:00:00,-71.5,-88,-1,-1\n10:00:04,-90,-101,-1,-1\n"),
        (_GAINS, b"1,2,3\n98.5,120.25,250\n88.5,99.75,130.5\n"),
        (
            _GAINS,
            b"ue,lat,lon,pci,beam,rsrp\na,48.1,11,7,0,-91\na,48.1,11,7,1,-92\nb,48,11,9,0,-95\n",
        ),
        (_GAINS, b"Time;PCI;RSRP;N1_PCI;N1_RSRP\n10:00:00;7;-80,5;9;-90\n10:00:01;9;-85;;\n"),
        (_GAINS, beams),
        (_GAINS, b"a_ray1,a_ray2,b_ray1,rssi_ul\n-91,-99.5,-inf,-90\n-85,,-97,-80\n"),
        (_GAINS, _netcdf(g=gains)),
        (_REPLAY, _netcdf(h_re=channels.real, h_im=channels.imag)),
        (_SITES, b'x,y,height,e_tilt,m_tilt,note\n0,0,32 m,4,2,"a\n1,2"\n400,0,90ft,,3,\n'),
        (_TRACE, b"2\n4\n4\n9\n"),
        (_GAINS, zipped({"a.csv": beams, "b.csv": beams, "c.npy": saved(np.save, gains[1:, 0])})),
        (_GAINS, saved(np.save, gains)),
        (_GAINS, saved(np.savez, g=gains, n=3)),
        (_GAINS, _undated(saved(savemat, structure))),
        (
            _SITES,
            b"# Masts\nname,lat,lon,height,azimuth\n#2 a,48.1,11.1,30,0\nb,48.11,11.12,,120\n",
        ),
        (_SITES, b"47;10;5;N;3;20;11;E\n47;10;35;N;3;20;51;E\n"),
        (
            _SITES,
            b"lat_deg,lat_min,lat_dir,lon_deg,lon_min,lon_dir\n47,10,N,3,20,E\n47,11,N,3,2,E\n",
        ),
        (_SITES, gzip.compress(b'name,location\n"a\nb","48.1, 11.1"\n', mtime=0)),
        (_SITES, json.dumps({"features": [{"geometry": point, "properties": {"id": 1}}]}).encode()),
        (_SITES, kml),
        (_SITES, zipped({"doc.kml": kml})),
        (_SITES, saved(book.save)),
        (_REPLAY, saved(np.save, channels)),
        (_REPLAY, saved(np.savez, h=channels.real.astype(np.float32))),
        (_REPLAY, _undated(saved(savemat, {"h": channels}))),
        (_USERS, b"t;vehicle_id;x;y\n0;a;100.5;50\n1;a;112.5;50\n"),
        (_TRACE, b"# Format: bytes, timeToNextSeconds\n1000,0.5\n2000,0.1\n"),
        (_TRACE, b"% start\tend\tbytes\n0\t0.5\t500\t\n0.5\t1\t700\t\n"),
        (_TRACE, b"time,length,ip.dst\n2031.01.02_10.00.00,14,a\n2031.01.02_10.00.01,7,b\n"),
    ]


def damaged(random: Random, data: bytes) -> bytes:
    if data.startswith(b"PK") and random.random() < 0.6:  # Past the checksums, too.
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = {name: archive.read(name) for name in archive.namelist()}
        name = random.choice(list(members))
        return zipped(members | {name: damaged(random, members[name])})
    for _ in range(random.choice([0, 1, 1, 1, 2, 3, 8])):
        at = random.randrange(len(data) + 1)
        snippet, run = random.choice(_SNIPPETS), random.randint(1, 12)
        data = random.choice(
            [
                data[:at] + snippet + data[at:],
                data[:at] + snippet + data[at + len(snippet) :],
                data[:at] + random.randbytes(1) + data[at + 1 :],
                data[:at] + data[at + run :],
                data[:at] + data[at : at + run] * random.choice([2, 300]) + data[at + run :],
                data[:at] if random.random() < 0.3 else data,
            ]
        )
    return data


def outcome(seed: int) -> str:
    """`read` or `refused`. Anything else that happens is raised."""
    random = Random(seed)
    key, data = random.choice(samples())
    keys: dict[str, Any] = {"content_base64": base64.b64encode(damaged(random, data)).decode()}
    choices = _SETTINGS[key] + _TABLE_SETTINGS * (key != _REPLAY)
    keys |= {"quantity": "channel"} if key == _REPLAY else {}
    for settings in random.sample(choices, random.choice([0, 0, 1, 2])):
        keys |= settings
    try:
        with warnings.catch_warnings(action="error", category=RuntimeWarning):
            inputs = read_inputs(Scenario().with_settings({key: keys}))
    except InputError:
        return "refused"
    for values in (inputs.sites and inputs.sites.xy_m, inputs.trace and inputs.trace.time_s):
        assert values is None or np.isfinite(values).all()
    assert inputs.gain_db is None or (inputs.gain_db < 0).all()
    assert inputs.replay is None or np.isfinite(inputs.replay.fading).all()
    return "read"


def main(rounds: int = 20_000, first: int = 0) -> int:
    counts: Counter[str] = Counter()
    slowest_s = 0.0
    for seed in range(first, first + rounds):
        start_s = time.process_time()
        try:
            counts[outcome(seed)] += 1
        except Exception as error:
            counts["failed"] += 1
            print(f"seed {seed}: {error!r:.200}")
        slowest_s = max(slowest_s, time.process_time() - start_s)
    print(f"{dict(counts)}; the slowest took {slowest_s:.2f} s")
    return int(counts["failed"] > 0 or slowest_s > SLOWEST_S)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
