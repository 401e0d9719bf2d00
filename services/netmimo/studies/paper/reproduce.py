"""The figures, their data and the report, written to a folder."""

import json
from pathlib import Path

from netmimo.studies.folder import claim_folder, write_text
from netmimo.studies.paper.claims import state_claims
from netmimo.studies.paper.design import Size
from netmimo.studies.paper.evidence import CURVES, TABLES, Collector
from netmimo.studies.paper.figures import FIGURES
from netmimo.studies.paper.report import write_report
from netmimo.studies.paper.top_up import settle
from netmimo.studies.paper.verdicts import Verdict, judge
from netmimo.studies.sweeps.result import as_table
from netmimo.studies.tasks.store import Execution
from netmimo.version import __version__

FORMAT_VERSION = 1

_FILES = (
    "report.md",
    "verdicts.json",
    "cases.csv",
    *(f"{name}.png" for name in FIGURES),
    *(f"{name}.csv" for name in TABLES),
    *(f"{name}_points.csv" for name in CURVES),
)


def reproduce(size: Size, folder: Path, execution: Execution) -> list[Verdict]:
    claim_folder(folder, _FILES)
    evidence = settle(Collector(size, execution), state_claims, execution.on_note)
    for name, curve in evidence.curves.items():
        write_text(folder / f"{name}_points.csv", curve.table("points").to_csv())
    for name, rows in evidence.tables.items():
        write_text(folder / f"{name}.csv", as_table(rows).to_csv())
    for name, (draw, _) in FIGURES.items():
        draw(evidence.first_drops()).save(folder / f"{name}.png")

    verdicts = [judge(claim) for claim in state_claims(evidence)]
    cases = [{"claim": v.claim, **case.model_dump()} for v in verdicts for case in v.cases]
    write_text(folder / "cases.csv", as_table(cases).to_csv())
    write_text(folder / "verdicts.json", json.dumps(as_document(size, verdicts), indent=1) + "\n")
    write_text(folder / "report.md", write_report(evidence, verdicts))
    return verdicts


def as_document(size: Size, verdicts: list[Verdict]) -> dict[str, object]:
    return {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "drops": size.drops,
        "slots": size.slots,
        "top_up": size.top_up,
        "verdicts": [verdict.model_dump() for verdict in verdicts],
    }
