"""What commands print: results on stdout, and everything else on stderr.

Text is printed plain, so that a name in a user's file can neither style nor steer the terminal.
"""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from netmimo.studies.tasks.store import Execution


def say(text: str = "") -> None:
    print(_printable(text))


def note(text: str) -> None:
    print(_printable(text), file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    sys.stdout.flush()
    for warning in warnings:
        note(f"warning: {warning}")


def print_json(value: Any) -> None:
    print(json.dumps(value, allow_nan=False))


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Left-aligned columns. No cell is ever cut short, however narrow the terminal."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        say("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def announcing_compile() -> AbstractContextManager[None]:
    from netmimo.jit import COMPILE_NOTICE, announcing

    return announcing(lambda: note(COMPILE_NOTICE))


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yields a function of (done, total), which draws a bar if stderr is a terminal.

    Meanwhile whatever a user's policy prints goes to stderr, and cannot spoil `--json`.
    """
    if not sys.stderr.isatty():
        with redirect_stdout(sys.stderr):
            yield lambda done, total: None
        return

    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn(label, markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=4,
    ) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@contextmanager
def study_progress(out: Path, workers: int | None, scheduler: str | None) -> Iterator["Execution"]:
    """Where a study's runs go, with their progress shown."""
    from netmimo.studies.tasks.store import Execution

    try:
        with progress_bar("Runs") as show:
            yield Execution(
                out=out, workers=workers, scheduler=scheduler, on_progress=show, on_note=note
            )
    except KeyboardInterrupt:
        note(f"Interrupted. Finished runs are saved in {out}; the same command resumes.")
        raise


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)
