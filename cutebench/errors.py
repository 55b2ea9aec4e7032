"""The error that a user's mistake raises."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

MOST_CHOICES_LISTED = 16
LONGEST_NAME = 200


class InputError(ValueError):
    """Bad input. The command line prints the message, with no traceback, and exits with 2."""


def some(items: Sequence[object], most: int = 4) -> str:
    more = f", and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def first_few(faults: Sequence[str], most: int = 5) -> str:
    """One a line, and the number of the rest."""
    more = [f"There are {len(faults) - most:,} more."] if len(faults) > most + 1 else faults[most:]
    return "\n".join([*faults[:most], *more])


def unknown(kind: str, given: str, choices: Iterable[str], hint: str = "") -> InputError:
    """The error for a name that is none of `choices`, with the nearest of them."""
    given = given if len(given) <= LONGEST_NAME else given[:LONGEST_NAME] + "…"
    spelling = {choice.lower(): choice for choice in choices}
    few = len(spelling) <= MOST_CHOICES_LISTED
    nearest = get_close_matches(given.lower(), spelling, n=1 if few else 3, cutoff=0.5)
    sentences = [f"unknown {kind} '{given}'."]
    if nearest:
        sentences.append(f"Did you mean {' or '.join(spelling[name] for name in nearest)}?")
    if few:
        sentences.append(f"Valid choices: {', '.join(spelling.values()) or 'none'}.")
    return InputError(" ".join([*sentences, hint]).strip())


def choose(kind: str, given: str, choices: Iterable[str], hint: str = "") -> str:
    """The one of `choices` that `given` spells, in any letter case."""
    choices = list(choices)
    if given in choices:
        return given
    for choice in choices:
        if choice.lower() == given.lower():
            return choice
    raise unknown(kind, given, choices, hint)
