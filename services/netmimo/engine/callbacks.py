"""How a caller watches and steers a run, on either engine."""

from collections.abc import Callable
from dataclasses import dataclass

from netmimo.results.checkpoint import Checkpoint
from netmimo.results.fields import Sample


@dataclass(frozen=True, kw_only=True)
class Callbacks:
    on_sample: Callable[[Sample], None] = lambda sample: None
    """After a rollback, samples come again, the same as before."""
    on_checkpoint: Callable[[Checkpoint], None] | None = None
    """Every sample up to a checkpoint comes before it."""
    checkpoint_every_s: float = 2.0
    should_stop: Callable[[], bool] = lambda: False
    """Asked a few times a second. A stopped run returns what it has measured."""
