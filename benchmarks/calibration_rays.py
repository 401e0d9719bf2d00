"""3GPP's fading against the companies' full calibration: python -m benchmarks.calibration_rays

Prints the second table of docs/calibration.md, and draws its figure. Arguments such as
channel.spreads_follow_shadowing=true give the table under those settings, and draw nothing.
"""

import csv
import sys
from pathlib import Path

import numpy as np

import netmimo
from benchmarks.calibration import PERCENTS, PRESETS
from netmimo.arrays import Floats
from netmimo.inputs.contents import Inputs
from netmimo.radio.fading import Draws
from netmimo.radio.network import build_network, noise_dbm
from netmimo.radio.spatial.fading import RayFading
from netmimo.radio.spatial.ports import UserAntenna, antenna_gain_db
from netmimo.radio.spatial.spreads import link_spreads
from netmimo.results.plots import PALETTE, Picture

METRICS = {
    "coupling_gain_db": "Coupling gain, dB",
    "sir_db": "Wideband SIR, dB",
    "delay_spread_ns": "Delay spread, ns",
    "asd_deg": "ASD, degrees",
    "zsd_deg": "ZSD, degrees",
    "asa_deg": "ASA, degrees",
    "zsa_deg": "ZSA, degrees",
    "largest_db": "Largest singular value, dB",
    "smallest_db": "Smallest singular value, dB",
}
JUDGED = (10, 50, 90)
DROPS = 10
# Configuration 2: a station has 2 × 2 vertical elements, and a user one antenna of each kind.
PANEL = {"network.antennas": 4, "network.antenna.port_rows": 2, "network.antenna.elements": 1}
RECEIVERS = (UserAntenna(slant_deg=0), UserAntenna(slant_deg=90))
SUBCARRIERS, SUBCARRIER_HZ = 12, 15e3

_POINTS = Path(__file__).with_suffix(".csv")
_FIGURE = Path(__file__).parents[1] / "docs" / "figures" / "calibration-rays.png"


def companies(preset: str, ghz: int, percents: tuple[int, ...] = PERCENTS) -> dict[str, Floats]:
    lines = _POINTS.read_text(encoding="utf-8").splitlines()
    return {
        row["metric"]: np.array([float(row[str(percent)]) for percent in percents])
        for row in csv.DictReader(line for line in lines if not line.startswith("#"))
        if (row["preset"], row["ghz"]) == (preset, str(ghz))
    }


def ours(preset: str, ghz: int, more: dict[str, object] | None = None) -> dict[str, Floats]:
    """Each metric for every user, pooled over the seeds from 1."""
    settings = {"channel.fading": "3gpp", "channel.carrier_hz": ghz * 1e9}
    settings |= PANEL | (more or {})
    scenarios = (netmimo.load_scenario(preset, settings | {"seed": k + 1}) for k in range(DROPS))
    return dict(zip(METRICS, np.hstack([_drop(each) for each in scenarios]), strict=True))


def errors(found: dict[str, Floats], preset: str, ghz: int) -> dict[str, Floats]:
    """At the judged percentiles: in dB for a metric in dB, and otherwise in per cent."""
    result = {}
    for metric, theirs in companies(preset, ghz, JUDGED).items():
        points = np.percentile(found[metric], JUDGED)
        result[metric] = points - theirs if metric.endswith("_db") else 100 * (points / theirs - 1)
    return result


def _drop(scenario: netmimo.Scenario) -> Floats:
    """(metrics, users). Users attach by the mean power at their two antennas."""
    network = build_network(scenario, Inputs())
    scatter, users = network.scatter, np.arange(network.users)
    assert scatter is not None
    antennas_db = antenna_gain_db(scatter, RECEIVERS)
    gain_db = 10 * np.log10(network.gain_per_w) + noise_dbm(scenario.network) - 30
    gain_db += antennas_db - antenna_gain_db(scatter)
    serving, gain = gain_db.argmax(axis=1), 10 ** (gain_db / 10)
    sir = gain.max(axis=1) / (gain.sum(axis=1) - gain.max(axis=1))

    amplitude = (10 ** (antennas_db[users, serving] / 20)).astype(np.float32)
    fading = RayFading.of(
        scatter, users, serving[:, None], amplitude, SUBCARRIERS, SUBCARRIER_HZ, RECEIVERS
    )
    draws = Draws.empty(network.users, SUBCARRIERS * len(RECEIVERS) * network.antennas)
    draws.count[0], draws.link[:] = network.users, users
    fading.draw(draws)
    real, imaginary = draws.planes.astype(np.float64)
    channel = (real + 1j * imaginary).reshape(network.users, SUBCARRIERS, len(RECEIVERS), -1)
    smallest, largest = np.linalg.eigvalsh((channel @ channel.conj().swapaxes(2, 3)).mean(axis=1)).T

    delay_s, *angles_deg = link_spreads(scatter, serving)
    sir_db, *singular_db = 10 * np.log10([sir, largest, smallest])
    return np.array([gain_db.max(axis=1), sir_db, 1e9 * delay_s, *angles_deg, *singular_db])


def main() -> None:
    more = dict(setting.split("=") for setting in sys.argv[1:])
    picture = Picture(figsize=(12, 9.5), layout="constrained")
    grid = picture.subplots(3, 3, sharey=True)
    shares, columns = np.linspace(1, 99, 197), []
    for (preset, title), colour in zip(PRESETS.items(), PALETTE, strict=False):
        found, theirs = ours(preset, 6, more), companies(preset, 6)
        columns.append(errors(found, preset, 6))
        for axes, metric in zip(grid.flat, METRICS, strict=True):
            curve = np.percentile(found[metric], shares)
            axes.plot(curve, shares, color=colour, label=f"{title}: netmimo")
            axes.plot(theirs[metric], PERCENTS, "o", color=colour, label="Companies' median")
    print("| |", " | ".join(f"`{preset}`" for preset in PRESETS), "|\n|---|---|---|---|")
    for axes, (metric, label) in zip(grid.flat, METRICS.items(), strict=True):
        in_db = metric.endswith("_db")
        axes.set(xlabel=label, ylim=(0, 100))
        if metric in ("delay_spread_ns", "zsd_deg"):
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
        axes.grid(color="0.9")
        cells = (", ".join(f"{x:+.{int(in_db)}f}" for x in each[metric]) for each in columns)
        row = label if in_db else f"{label.partition(',')[0]}, %"
        print(f"| {row} |", " | ".join(cells).replace("-", "−"), "|")
    for axes in grid[:, 0]:
        axes.set_ylabel("Users below (%)")
    legend = grid[0, 0].get_legend_handles_labels()
    picture.legend(*legend, loc="outside lower center", ncols=len(PRESETS), frameon=False)
    if not more:
        picture.save(_FIGURE)


if __name__ == "__main__":
    main()
