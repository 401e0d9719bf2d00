"""Ending a service whose event loop hangs, so that whatever started it can start another."""

import asyncio
import faulthandler
import os

from netmimo.errors import InputError

LEAST_STUCK_S, STUCK_S = 2, 300


def stuck_limit_s() -> int:
    text = os.environ.get("NETMIMO_STUCK_S") or str(STUCK_S)
    if not (text.isdecimal() and len(text) < 9 and LEAST_STUCK_S <= int(text) <= STUCK_S):
        raise InputError(
            f"NETMIMO_STUCK_S should be a whole number of seconds from {LEAST_STUCK_S} to "
            f"{STUCK_S}, not {text!r}"
        )
    return int(text)


async def watch_for_a_stuck_loop(limit_s: float) -> None:
    """A policy that never returns still answers pings. This ends its process, and says where."""
    beat_s = min(limit_s / 4, 5)
    try:
        while True:
            faulthandler.dump_traceback_later(limit_s + beat_s, exit=True)
            await asyncio.sleep(beat_s)
    finally:
        faulthandler.cancel_dump_traceback_later()
