"""A sweep's pooled distributions, as the CDFs that papers on cooperation print."""

import numpy as np
from matplotlib.ticker import PercentFormatter

from netmimo.errors import InputError
from netmimo.results.plots import Picture
from netmimo.results.record import CDF_PERCENTS
from netmimo.studies.sweeps.fields import SweepFields
from netmimo.studies.sweeps.metrics import figure_of, title_of
from netmimo.studies.sweeps.plot import (
    MOST_ROWS,
    add_legend,
    first_combinations,
    policy_styles,
    title_rows,
)


def plot_cdfs(result: SweepFields) -> Picture:
    """A row for each value of the varied keys or, if none is varied, for each traffic class."""
    names = list(dict.fromkeys(name for point in result.points for name in point.cdfs))
    if not names:
        raise InputError("this sweep kept no distributions; run it again with this netmimo")
    columns = [name for name in names if not name.startswith("classes.")]
    rows = [(values, "") for values in first_combinations(result.vary)]
    if not result.vary:
        prefixes = (name.rpartition(".")[0] for name in names if name not in columns)
        rows += [({}, f"{prefix}.") for prefix in dict.fromkeys(prefixes)][: MOST_ROWS - 1]

    styles = policy_styles(result.policies)
    styles = {policy: style | {"markevery": (5, 15)} for policy, style in styles.items()}
    picture = Picture(figsize=(11, 0.8 + 2.9 * len(rows)), layout="constrained")
    grid = picture.subplots(len(rows), len(columns), squeeze=False)
    for panels, (values, prefix) in zip(grid, rows, strict=True):
        points = [point for point in result.points if point.values == values]
        for axes, column in zip(panels, columns, strict=True):
            name, figure = prefix + column, figure_of(column)
            for point in points:
                if name in point.cdfs:
                    xs = figure.unit.scale * np.array(point.cdfs[name])
                    axes.plot(xs, CDF_PERCENTS, **styles[point.policy])
            if not axes.lines:
                axes.set_axis_off()
                continue
            if not figure.spread_of:  # The extremes of millions of fades would squeeze the rest.
                ends = np.array([point.cdfs[name] for point in points if name in point.cdfs])
                axes.set_xlim(ends[:, 1].min() - 2, ends[:, -2].max() + 2)
            whose = "Users" if figure.spread_of else "Transmissions"
            axes.set(xlabel=title_of(name, printed=True), ylabel=whose, ylim=(0, 100))
            axes.yaxis.set_major_formatter(PercentFormatter())
            axes.grid(color="0.92")
    title_rows(picture, grid[:, 0], result.vary)
    add_legend(picture, styles)
    return picture
