"""How a gateway is set up."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class Settings:
    data_dir: Path
    bsc: str | None = None
    token: str | None = None
    tls_dir: Path | None = None
    allowed_hosts: frozenset[str] = frozenset()
    """Names, besides localhost, under which a gateway without a token may be reached."""
    max_queued: int = 64
    """Runs that may wait, and as many sweeps."""
