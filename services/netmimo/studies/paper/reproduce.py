"""The figures, their data and the report, written to a folder."""

import json
from pathlib import Path

from netmimo import __version__
from netmimo.studies.paper.claims import judge_claims
from netmimo.studies.paper.design import Size
from netmimo.studies.paper.evidence import CURVES, PROBES, gather
from netmimo.studies.paper.figures import FIGURES
from netmimo.studies.paper.report import write_report
from netmimo.studies.paper.verdicts import Verdict
from netmimo.studies.store import Execution
from netmimo.studies.study_files import as_table, claim_folder, write_text

FORMAT_VERSION = 1

_FILES = (
    "report.md",
    "verdicts.json",
    *(f"{name}.png" for name in FIGURES),
    *(f"{name}.csv" for name in (*CURVES, *PROBES)),
    *(f"{name}_points.csv" for name in CURVES),
)


def reproduce(size: Size, folder: Path, execution: Execution) -> list[Verdict]:
    claim_folder(folder, _FILES)
    evidence = gather(size, execution)
    for name, curve in evidence.curves.items():
        write_text(folder / f"{name}.csv", curve.table("runs").to_csv())
        write_text(folder / f"{name}_points.csv", curve.table("points").to_csv())
    for name, rows in evidence.probes.items():
        write_text(folder / f"{name}.csv", as_table(rows).to_csv())
    for name, (draw, _) in FIGURES.items():
        draw(evidence).save(folder / f"{name}.png")

    verdicts = judge_claims(evidence)
    write_text(folder / "verdicts.json", json.dumps(as_document(size, verdicts), indent=1) + "\n")
    write_text(folder / "report.md", write_report(evidence, verdicts))
    return verdicts


def as_document(size: Size, verdicts: list[Verdict]) -> dict[str, object]:
    return {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "drops": size.drops,
        "slots": size.slots,
        "verdicts": [verdict.model_dump() for verdict in verdicts],
    }
