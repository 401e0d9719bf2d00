"""What an unknown name was meant to be. A wrong hint misleads, so a doubtful one is not given."""

import re
from collections.abc import Callable, Iterable

_UNITS = (
    "s ms us ns sec second seconds m km hz khz mhz ghz db dbm w mw watts deg degrees bps kbps mbps"
)
_PADDING = frozenset(f"{_UNITS} gbps kmh kph mps per n num nb number of tx transmit".split())
_MEASURES = ("slot", "slots", "share", "ratio", "fraction", "probability", "rate")
_SHORT_WORD, _LONG_WORD = 4, 8  # letters from which one slip is allowed, and two
_MOST_HINTS = 3


def suggest(word: str, choices: Iterable[str]) -> str | None:
    return next(iter(suggestions(word, choices)), None)


def suggestions(word: str, choices: Iterable[str], *, in_part: bool = True) -> list[str]:
    """The choice that `word` misspells, or gives with another unit.

    Failing that, with `in_part`, the few that it begins or has some of the words of.
    """
    names = {choice: _words(choice) for choice in choices}
    words = _words(word[:100])
    letters, meaning = "".join(words), stem(word)

    def nearest(fits: Callable[[list[str]], bool]) -> list[str]:
        return sorted(
            (choice for choice, own in names.items() if fits(own)),
            key=lambda choice: _slips("_".join(words), "_".join(names[choice])),
        )

    whole = nearest(lambda own: _misspells(words, own)) or nearest(
        lambda own: _misspells(meaning, _stem(own))
    )
    if whole or not in_part or len(letters) < 3:
        return whole[:1]
    begun = nearest(lambda own: "".join(own).startswith(letters))
    named = {word.removesuffix("s") for word in words if word not in _PADDING}
    among = nearest(lambda own: bool(named) and named <= {word.removesuffix("s") for word in own})
    return (begun or among)[:_MOST_HINTS]


def stem(name: str) -> list[str]:
    """The words that say what a thing is, in the singular and without units."""
    return _stem(_words(name[:100]))


def _misspells(typed: list[str], meant: list[str]) -> bool:
    """A first letter is seldom wrong, and two slips in a short word make another word."""
    ours, theirs = "".join(typed), "".join(meant)
    if ours == theirs or len(ours) < _SHORT_WORD:
        return bool(ours) and ours == theirs
    if ours[0] not in theirs[:2] and len(ours) < _LONG_WORD:
        return False
    slips = _slips(ours, theirs)
    if slips != 2 or len(typed) != len(meant):
        return slips == 1
    pairs = zip(typed, meant, strict=True)
    return all(_slips(one, other) < 2 or len(other) >= _LONG_WORD for one, other in pairs)


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", "_", name).lower())


def _stem(words: list[str]) -> list[str]:
    kept = ["user" if word in ("ue", "ues") else word for word in words if word not in _PADDING]
    kept = kept[:1] + [word for word in kept[1:] if word not in _MEASURES]
    return [re.sub("(?<=..[^s])s$", "", word) for word in kept]


def _slips(typed: str, meant: str) -> int:
    """Letters added, left out, changed or swapped with the next: the optimal string alignment."""
    rows = [list(range(len(meant) + 1))]
    for i, letter in enumerate(typed):
        row = [i + 1]
        for j, other in enumerate(meant):
            row.append(min(rows[-1][j + 1] + 1, row[j] + 1, rows[-1][j] + (letter != other)))
            if i and j and (letter, other) == (meant[j - 1], typed[i - 1]):
                row[-1] = min(row[-1], rows[-2][j - 1] + 1)
        rows.append(row)
    return rows[-1][-1]
