"""Users' files for drawn scenarios, each in a drawn form."""

import base64
import hashlib
import io
import zipfile
from random import Random
from typing import Any

import numpy as np

Keys = dict[str, Any]


def sites(random: Random, count: int) -> Keys:
    """Masts on a jittered grid, at least 300 m apart."""
    columns = {
        "x_m": [600 * (n % 3) + random.uniform(-150, 150) for n in range(count)],
        "y_m": [600 * (n // 3) + random.uniform(-150, 150) for n in range(count)],
    }
    columns |= _perhaps(random, count, height_m=(10, 40), power_dbm=(25, 40))
    keys = _some(random, crs="local", merge_within_m=5)
    if random.random() < 0.5:
        keys |= {"near": [600, 300], "count": count, "radius_m": 5_000}
    return _table(random, columns, "x_m", "x") | keys


def users(random: Random, count: int) -> Keys:
    columns = {axis: [random.uniform(-250, 400) for _ in range(count)] for axis in ("x_m", "y_m")}
    columns |= _perhaps(random, count, height_m=(1.2, 5), weight=(0.5, 3), packets_per_s=(2, 20))
    keys = _some(random, crs="local", count=count) | {"within_m": 5_000}
    return _table(random, columns, "x_m", "x") | keys


def gains(random: Random, user_count: int, site_count: int) -> Keys:
    quantity = random.choice(["gain_db", "loss_db", "rsrp_dbm"])
    sign, offset = {"gain_db": (1, 0), "loss_db": (-1, 0), "rsrp_dbm": (1, 15)}[quantity]
    matrix = [
        [
            sign * (random.uniform(-135, -118) + 14 * (user % site_count == site)) + offset
            for site in range(site_count)
        ]
        for user in range(user_count)
    ]
    keys: Keys = {"quantity": quantity} | ({"reference_power_dbm": offset} if offset else {})
    if random.random() < 0.2:
        np.savez(saved := io.BytesIO(), gains=matrix, other=np.zeros((2, 2)))
        return keys | {"content_base64": _base64(saved), "variable": "gains"}
    if random.random() < 0.5:
        matrix, keys["rows"] = [list(row) for row in zip(*matrix, strict=True)], "sites"
    elif site_count > 1 and random.random() < 0.4:
        matrix[0][-1] = sign * -250
        matrix = [[*row, 7.5] for row in matrix]
        chosen = {"site_columns": list(range(1, site_count + 1))}
        keys |= random.choice([chosen, {"ignore_columns": [site_count + 1]}])
        keys |= {"missing": [sign * -250]}
        keys |= _some(random, drop_unreached=True, beams=False, count=user_count, comments=False)
        keys |= {"rays": False} if "beams" in keys else {}
    return {"content": "".join(",".join(f"{x:.2f}" for x in row) + "\n" for row in matrix)} | keys


def replay(random: Random, user_count: int, site_count: int) -> Keys:
    """Channels with their gains, or fading for the default number of antennas."""
    generator = np.random.default_rng(random.randrange(2**32))
    quantity = random.choice(["channel", "fading"])
    antennas = random.choice([1, 2, 4]) if quantity == "channel" else 4
    parts = generator.normal(
        0, 0.5**0.5, (2, random.choice([1, 7, 120]), user_count, site_count, antennas)
    )
    keys = _some(random, hold_slots=3, scale_db=-0.5) | {"quantity": quantity}
    if quantity == "channel":
        own = np.arange(user_count)[:, None] % site_count == np.arange(site_count)
        parts *= 10 ** ((generator.uniform(-135, -118, own.shape) + 14 * own)[:, :, None] / 20)
    array = parts[0] + 1j * parts[1]
    if random.random() < 0.3:
        array, keys["axes"] = parts.T, ["antennas", "stations", "users", "slots", "re_im"]
    saved = io.BytesIO()
    if "axes" not in keys and random.random() < 0.2:
        np.savez(saved, i=array.real, q=array.imag)
        keys["imaginary"] = "q"
    elif random.random() < 0.5:
        np.savez(saved, h=array, other=array)
        keys |= {"variable": "h", "sha256": hashlib.sha256(saved.getvalue()).hexdigest()}
    else:
        np.save(saved, array)
    return keys | {"content_base64": _base64(saved)}


def _base64(saved: io.BytesIO) -> str:
    return base64.b64encode(saved.getvalue()).decode()


def trace(random: Random) -> Keys:
    gap_ms, kilobytes = random.choice([(4, 5), (30, 20), (100, 300)])
    columns = {
        "time": sorted(random.uniform(0, 40 * gap_ms) for _ in range(40)),
        "size": [kilobytes * random.uniform(0.1, 2) for _ in range(40)],
    }
    keys = _table(random, columns, "size", "size") | {"time_unit": "ms", "size_unit": "kilobytes"}
    if "where" in keys and "columns" in keys:
        keys |= {"columns": {"size": None}, "packet_bytes": 1000 * kilobytes}
    return keys


def _some(random: Random, **keys: Any) -> Keys:
    return {key: value for key, value in keys.items() if random.random() < 0.5}


def _perhaps(random: Random, count: int, **ranges: tuple[float, float]) -> dict[str, list[float]]:
    return {
        name: [random.uniform(*limits) for _ in range(count)]
        for name, limits in ranges.items()
        if random.random() < 0.3
    }


def _table(random: Random, columns: dict[str, list[float]], renamed: str, role: str) -> Keys:
    header = list(columns)
    rows = [[f"{x:.2f}" for x in row] for row in zip(*columns.values(), strict=True)]
    keys = _some(random, file="table.csv", decimal="comma", encoding="cp1251", sheet="b.csv")
    keys |= {"missing": ["not given"]} if "file" in keys else {}
    if random.random() < 0.3:
        header[header.index(renamed)], keys["columns"] = "mine", {role: "mine"}
    if random.random() < 0.3:
        header, keys["where"] = [*header, "kind"], {"kind": "kept"}
        rows = [[*row, kind] for row in rows for kind in ("kept", "other")]
    text = "".join(",".join(row) + "\n" for row in [header, *rows])
    if "decimal" in keys:
        text, keys["delimiter"] = text.replace(",", ";").replace(".", ","), ";"
    if not keys.keys() & {"encoding", "sheet"}:
        return keys | {"content": text}
    data = text.encode()
    if "sheet" in keys:
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            archive.writestr(zipfile.ZipInfo("a.csv"), "other\n1\n")
            archive.writestr(zipfile.ZipInfo("b.csv"), data)
        data = packed.getvalue()
    return keys | {"content_base64": base64.b64encode(data).decode()}
