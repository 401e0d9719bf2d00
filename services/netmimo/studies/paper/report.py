"""The written report, in Markdown. Every number and verdict in it comes from the evidence."""

from netmimo.results.tables import markdown
from netmimo.studies.intervals import cell, paired_difference, paired_ratio
from netmimo.studies.paper.claims import QUEUE, one_round_case, settings
from netmimo.studies.paper.design import BASELINES, MUTED, PROPOSED, ROUND_SETTINGS, describe
from netmimo.studies.paper.evidence import Evidence
from netmimo.studies.paper.figures import FIGURES
from netmimo.studies.paper.verdicts import LOOKS, Verdict
from netmimo.version import __version__


def write_report(evidence: Evidence, verdicts: list[Verdict]) -> str:
    size, first = evidence.size, evidence.first_drops()
    parts = [
        "# The paper's claims, checked",
        f"netmimo {__version__}: {size.cells} cells, {size.drops} drops, {size.slots:,} slots a "
        "run, of which a quarter are warm-up. ± is a 95% confidence interval over the drops. As in "
        "the paper, delay is measured by the mean queue.",
        "## Verdicts",
        "A claim holds only if each of its cases is shown to. Open cases were given more drops, "
        f"doubling up to {size.drops << LOOKS - 1}, for at most {size.top_up:.0%} more work. The "
        "intervals behind a verdict are widened for these repeated looks, so that it is wrong "
        "with a chance of at most 5%; `cases.csv` has them. The figures, and tables that give "
        f"no count, use the first {size.drops} drops, which every point shares.",
        markdown(
            ("Claim", "Verdict", "Measured", "Drops"),
            ((v.claim, v.text, v.measured, _drops_used(v)) for v in verdicts),
        ),
        f"## The default scenario, over {evidence.curves['default'].scenario.slots:,} slots",
        _default_table(evidence),
        "## Against a baseline that mutes empty queues",
        f"The gain left is the cut in mean queue from `{MUTED}` to `{PROPOSED}`, as a share of the "
        "cut from `greedy`.",
        _muted_table(first),
        "## What QSIWFA's later rounds are worth",
        f"The mean queue with one round over that with all, on 7 cells and {size.slots // 4:,} "
        "slots. The number of drops is in brackets.",
        _rounds_table(evidence),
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


def _drops_used(verdict: Verdict) -> str:
    counts = [case.drops for case in verdict.cases]
    return " to ".join(map(str, sorted({min(counts), max(counts)})))


def _default_table(evidence: Evidence) -> str:
    return markdown(
        ("Policy", "Mean queue", f"Over `{PROPOSED}`", "Delay, ms", "Dropped, %", "Power / budget"),
        (
            (
                f"`{point.policy}`",
                point.metrics[QUEUE].text(".2f"),
                cell(point.ratio.get(QUEUE), lacking="1"),
                cell(point.metrics.get("mean_delay_s"), ".0f", 1e3),
                point.metrics["drop_rate"].text(".1f", 100),
                point.metrics["power_share"].text(".2f"),
            )
            for point in evidence.curves["default"].points
        ),
    )


def _muted_table(evidence: Evidence) -> str:
    rows = []
    for curve, at in [("default", {}), *settings(evidence)]:
        ours, muted, plain = (
            [row[QUEUE] for row in evidence.rows(curve, {"policy": policy, **at})]
            for policy in (PROPOSED, MUTED, "greedy")
        )
        cuts = ([a - b for a, b in zip(rival, ours, strict=True)] for rival in (muted, plain))
        gained = paired_difference(plain, ours).low > 0
        points = [evidence.curves[curve].point(policy, at) for policy in (PROPOSED, MUTED)]
        rows.append(
            (
                describe(at) or "default",
                cell(paired_ratio(ours, plain), ".2f"),
                cell(paired_ratio(ours, muted), ".2f"),
                cell(paired_ratio(*cuts) if gained else None, ".0f", 100),
                " / ".join(f"{point.metrics['drop_rate'].mean * 100:.1f}" for point in points),
                " / ".join(f"{point.metrics['power_share'].mean:.2f}" for point in points),
            )
        )
    header = ("Setting", "Queue over `greedy`", f"Over `{MUTED}`", "Gain left, %")
    return markdown((*header, "Dropped, %: proposed / muted", "Power used: likewise"), rows)


def _rounds_table(evidence: Evidence) -> str:
    def counted(policy: str, setting: str) -> str:
        found = one_round_case(evidence, policy, setting).found
        return f"{found.text()} ({found.drops})"

    return markdown(
        ("Policy", *map(str.capitalize, ROUND_SETTINGS)),
        (
            (f"`{policy}`", *(counted(policy, setting) for setting in ROUND_SETTINGS))
            for policy in evidence.size.round_policies
        ),
    )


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
