"""The errors that netmimo raises on purpose. Their messages are written for users."""


class NetmimoError(Exception):
    """A run or a request could not be carried out."""


class InputError(NetmimoError, ValueError):
    """A scenario, file or argument is wrong. The message names the key, or the file and line."""


class PolicyError(NetmimoError):
    """A policy failed, or chose an action that the network cannot carry out."""

    @classmethod
    def at(cls, policy: str, slot: int, problem: str) -> "PolicyError":
        return cls(f"policy {policy!r} at slot {slot}: {problem}")
