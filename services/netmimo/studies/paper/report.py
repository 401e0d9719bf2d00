"""The written report, in Markdown. Every number and verdict in it comes from the evidence."""

from collections.abc import Iterable, Sequence

from netmimo import __version__
from netmimo.studies.intervals import paired_difference
from netmimo.studies.paper.claims import QUEUE, drops, ratio, settings
from netmimo.studies.paper.design import BASELINES, MUTED, PROPOSED, describe
from netmimo.studies.paper.evidence import Evidence
from netmimo.studies.paper.figures import FIGURES
from netmimo.studies.paper.verdicts import Verdict


def write_report(evidence: Evidence, verdicts: list[Verdict]) -> str:
    size = evidence.size
    parts = [
        "# The paper's claims, checked",
        f"netmimo {__version__}: {size.cells} cells, {size.drops} drops, {size.slots:,} slots a "
        "run, of which a quarter are warm-up. ± is a 95% confidence interval over the drops. As in "
        "the paper, delay is measured by the mean queue.",
        "## Verdicts",
        _table(("Claim", "Verdict", "Measured"), ((v.claim, v.text, v.measured) for v in verdicts)),
        f"## The default scenario, over {evidence.curves['default'].scenario.slots:,} slots",
        _default_table(evidence),
        "## Against a baseline that mutes empty queues",
        f"The gain left is the cut in mean queue from `{MUTED}` to `{PROPOSED}`, as a share of the "
        "cut from `greedy`.",
        _muted_table(evidence),
        "## Where the proposed policy loses",
        _losses(evidence),
        "## Figures",
        *(f"![{caption}]({name}.png)\n\n{caption}" for name, (_, caption) in FIGURES.items()),
        "## Warnings from the runs",
        "\n".join(
            f"- {name}: {warning}"
            for name, curve in evidence.curves.items()
            for warning in curve.warnings
        )
        or "None.",
    ]
    return "\n\n".join(parts) + "\n"


def _default_table(evidence: Evidence) -> str:
    return _table(
        ("Policy", "Mean queue", f"Over `{PROPOSED}`", "Delay, ms", "Dropped, %", "Power / budget"),
        (
            (
                f"`{point.policy}`",
                point.metrics[QUEUE].text(".2f"),
                point.ratio[QUEUE].text(".2f") if point.ratio else "1",
                delay.text(".0f", 1e3) if (delay := point.metrics.get("mean_delay_s")) else "-",
                point.metrics["drop_rate"].text(".1f", 100),
                point.metrics["power_share"].text(".2f"),
            )
            for point in evidence.curves["default"].points
        ),
    )


def _muted_table(evidence: Evidence) -> str:
    rows = []
    for curve, at in [("default", {}), *settings(evidence)]:
        ours, muted, plain = (drops(evidence, curve, p, at) for p in (PROPOSED, MUTED, "greedy"))
        cuts = ([a - b for a, b in zip(rival, ours, strict=True)] for rival in (muted, plain))
        gained = paired_difference(plain, ours).low > 0
        points = [evidence.curves[curve].point(policy, at) for policy in (PROPOSED, MUTED)]
        rows.append(
            (
                describe(at) or "default",
                ratio(ours, plain).text(".2f"),
                ratio(ours, muted).text(".2f"),
                ratio(*cuts).text(".0f", 100) if gained else "-",
                " / ".join(f"{point.metrics['drop_rate'].mean * 100:.1f}" for point in points),
                " / ".join(f"{point.metrics['power_share'].mean:.2f}" for point in points),
            )
        )
    header = ("Setting", "Queue over `greedy`", f"Over `{MUTED}`", "Gain left, %")
    return _table((*header, "Dropped, %: proposed / muted", "Power used: likewise"), rows)


def _losses(evidence: Evidence) -> str:
    lines = []
    for curve, at in [("default", {}), *settings(evidence)]:
        for rival in (*BASELINES, MUTED):
            difference = evidence.curves[curve].point(rival, at).difference
            for metric, name, form, scale in (
                (QUEUE, "packets less queue", ".2f", 1),
                ("drop_rate", "points fewer drops", ".1f", 100),
            ):
                if (found := difference[metric]).high < 0:
                    lead = found.model_copy(update={"mean": -found.mean}).text(form, scale)
                    lines.append(f"- {describe(at) or 'default'}: `{rival}` has {lead} {name}.")
    return "\n".join(lines) or "Nowhere that these drops can resolve, in mean queue or in drops."


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))
