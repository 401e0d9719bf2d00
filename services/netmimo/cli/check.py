"""`netmimo check`."""

import shutil
import textwrap
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from netmimo.cli.options import JsonOption, ScenarioArgument, SetOption
from netmimo.cli.terminal import print_json, print_table, say, warn

if TYPE_CHECKING:
    from netmimo.check.describe import Description, Extent, FileAccount
    from netmimo.radio.network import Network
    from netmimo.results.fields import Spread
    from netmimo.scenario.schema import Scenario

_MAP_ROWS = 21


def check(
    scenario: ScenarioArgument = "paper",
    settings: SetOption = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the layout as a PNG, SVG or PDF.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Validate a scenario, and describe its network and load without running it."""
    from netmimo.scenario.loader import load_scenario

    loaded = load_scenario(scenario, settings or ())

    from netmimo.engine.roles import Roles

    roles = Roles(loaded)
    setup, description = roles.setup, roles.describe()
    if plot is not None:
        from netmimo.results.plots import plot_layout

        plot_layout(setup.network, loaded.name).save(plot)
    if as_json:
        print_json(description.to_dict())
    else:
        columns = min(max(shutil.get_terminal_size().columns, 40), 100)
        say(f"{loaded.name}: {loaded.policy.name}, {loaded.slots:,} slots, seed {loaded.seed}\n")
        _print_files(description.file_accounts, columns)
        say(_draw(setup.network, columns - 4) + "\n")
        _print_figures(loaded, description)
    warn(description.warnings)


def _print_files(accounts: list["FileAccount"], width: int) -> None:
    """Members of a set that were read alike share an entry."""
    from netmimo.inputs.account import by_use, every

    def wrapped(text: str, indent: int) -> str:
        return textwrap.fill(text, width, subsequent_indent=" " * indent, break_on_hyphens=False)

    for (key, facts, columns), alike in groupby(accounts, lambda a: (a.key, a.facts, a.columns)):
        files = [account.file for account in alike]
        say(wrapped(f"{key}: {every(files) if files[1:] else files[0]}: {'; '.join(facts)}", 4))
        uses = by_use((column.name, column.taken_for) for column in columns)
        widest = max((len(use) for use, _ in uses), default=0)
        for use, names in uses:
            say(wrapped(f"  {use:{widest}}  {names}", widest + 4))
        say()


def _draw(network: "Network", columns: int) -> str:
    """The layout in characters, each twice as tall as it is wide."""
    points_m = [*network.user_xy_m.tolist(), *network.station_xy_m.tolist()]
    east_m, north_m = zip(*points_m, strict=True)
    west_m, top_m = min(east_m), max(north_m)
    width_m, height_m = max(east_m) - west_m, top_m - min(north_m)
    step_m = max(width_m / (columns - 1), height_m / (2 * (_MAP_ROWS - 1))) or 1.0
    grid = [[" "] * columns for _ in range(round(height_m / step_m / 2) + 1)]
    for number, (x_m, y_m) in enumerate(points_m):
        row, column = round((top_m - y_m) / step_m / 2), round((x_m - west_m) / step_m)
        grid[row][column] = "." if number < network.users else "A"
    scale = f"{width_m:,.0f} m by {height_m:,.0f} m, north at the top"
    mast = "site" if network.sites < network.stations else "station"
    key = f"A {mast}   . user   {'sketched from the gains' if network.sketched else scale}"
    return "\n".join([*(f"  {''.join(row)}".rstrip() for row in grid), "", f"  {key}"])


def _print_figures(scenario: "Scenario", found: "Description") -> None:
    from netmimo.check.estimate import duration

    def spread(values: "Extent", unit: str, scale: float = 1) -> str:
        low, middle, high = (f"{value / scale:,.1f}" for _, value in values)
        return f"median {middle} {unit}, from {low} to {high}"

    def percentiles(values: "Spread") -> str:
        return f"median {values.p50:,.1f} dB, 5% below {values.p5:,.1f}, 5% above {values.p95:,.1f}"

    distance_m, patterns = found.median_site_distance_m, found.patterns
    spacing = "" if distance_m is None else f", a median {distance_m:,.1f} m from the nearest"
    empty = f"; {found.empty_cells:,} cells have none" if found.empty_cells else ""
    memory = f"{found.estimated_memory_bytes / 1e6:,.0f} MB"
    sites = f" sectors on {found.sites:,} site{'s' * (found.sites > 1)}" * (
        found.sites < found.cells
    )
    users = f"{found.users:,}" + f" ({found.indoor_users:,} indoors)" * bool(found.indoor_users)
    models = scenario.traffic.models
    offered = (
        f"{found.offered_bps_per_user / 1e6:,.4g} Mb/s per user ({' and '.join(sorted(models))}), "
        f"a median {found.median_load:,.2f} of the rough rate"
    )
    cooperation = [
        ["Clusters", f"{found.clusters:,} of up to {scenario.network.max_cluster_size} cells"],
        ["Patterns", "too many to count" if patterns is None else _large(patterns)],
    ]
    if found.serving_stations:
        cooperation = [["Serving sets", f"of up to {found.serving_stations:,} stations"]]
    rays = []
    if found.delay_spread_s:
        angles = zip(
            ("ASD", "ZSD", "ASA", "ZSA"),
            (found.asd_deg, found.zsd_deg, found.asa_deg, found.zsa_deg),
            strict=True,
        )
        medians = ", ".join(f"{name} {each.p50:.1f}°" for name, each in angles if each)
        rays = [["Spreads", f"median delay {1e9 * found.delay_spread_s.p50:,.0f} ns, {medians}"]]
    print_table(
        [
            ["Cells", f"{found.cells:,}{sites}{spacing}"],
            ["Users", f"{users}, at most {found.most_users_in_a_cell:,} in a cell{empty}"],
            *cooperation,
            ["SNR", spread(found.snr_db, "dB")],
            ["SINR", spread(found.sinr_db, "dB") + ", with no cooperation"],
            ["Coupling gain", percentiles(found.coupling_gain_db)],
            ["Geometry SINR", percentiles(found.geometry_sinr_db)],
            *rays,
            ["Rough rate", spread(found.rough_rate_bps, "Mb/s", 1e6)],
            ["Offered", "full buffers" if models == {"full-buffer"} else offered],
            ["Buffer", found.buffer],
            [
                "Estimate",
                f"about {duration(found.estimated_run_s)} and {memory}, on the local engine",
            ],
        ]
    )


def _large(count: int) -> str:
    return f"{count:,}" if count < 10**15 else f"a number of {len(str(count))} digits"
