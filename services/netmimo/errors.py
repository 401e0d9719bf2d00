"""The errors that netmimo raises on purpose. Their messages are written for users."""


class NetmimoError(Exception):
    """A run or a request could not be carried out."""


class InputError(NetmimoError, ValueError):
    """A scenario, file or argument is wrong. The message names the key, or the file and line."""

    problems: tuple[tuple[str, str], ...] = ()
    """(dotted scenario key, message) for each fault that belongs to a key."""

    @classmethod
    def at(cls, key: str, message: str) -> "InputError":
        return cls.at_keys([(key, message)])

    @classmethod
    def at_keys(cls, problems: list[tuple[str, str]]) -> "InputError":
        error = cls("\n".join(f"{key}: {text}" if key else text for key, text in problems))
        error.problems = tuple(problems)
        return error


class PolicyError(NetmimoError):
    """A policy failed, or chose an action that the network cannot carry out."""

    @classmethod
    def at(cls, policy: str, slot: int, problem: str) -> "PolicyError":
        return cls(f"policy {policy!r} at slot {slot}: {problem}")

    @classmethod
    def caused(cls, policy: str, slot: int, error: Exception) -> "PolicyError":
        return cls.at(policy, slot, f"{type(error).__name__}: {error}")
