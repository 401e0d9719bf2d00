"""Tasks on a Dask cluster, which itself repeats those of a worker that it loses."""

from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from importlib import import_module
from typing import Any

from netmimo.errors import InputError, NetmimoError
from netmimo.studies.tasks.task import Answer, Task, carry_out

_CONNECT_S = 10


def run_on_dask(
    tasks: Sequence[Task], scheduler: str, on_note: Callable[[str], None]
) -> Generator[tuple[Task, Answer]]:
    """Yield answers as they come. Closing the generator withdraws the rest."""
    try:
        dask: Any = import_module("distributed")
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'netmimo[dask]'") from None
    try:
        client = dask.Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(f"{scheduler!r} is not a Dask scheduler's address: {error}") from None
    except OSError as error:
        raise NetmimoError(f"cannot reach the Dask scheduler at {scheduler}: {error}") from None

    with client:
        if not client.nthreads():
            on_note(f"The Dask scheduler at {scheduler} has no workers yet; waiting for some.")
        waiting = deque(tasks)
        running: dict[Any, Task] = {}
        finished = dask.as_completed(loop=client.loop)
        while waiting or running:
            try:
                # A task carries its input files, so only a few more are sent than can start.
                room = 2 * sum(client.nthreads().values()) + 8 - len(running)
                for _ in range(min(room, len(waiting))):
                    task = waiting.popleft()
                    packed = task.packed(for_other_hosts=True)
                    future = client.submit(carry_out, packed, pure=False)
                    running[future] = task
                    finished.add(future)
                future = next(finished)
                task = running.pop(future)
                reply = future.result()
            except dask.KilledWorker:
                raise NetmimoError(f"{task.label}: one Dask worker after another died") from None
            except (Exception, CancelledError) as error:
                raise NetmimoError(
                    f"the Dask cluster at {scheduler} failed: {type(error).__name__}: {error}"
                ) from error
            yield task, task.accept(reply)
