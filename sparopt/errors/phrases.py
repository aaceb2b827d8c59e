"""The phrases that many messages share: lists, counts, suggestions and flags."""

import difflib
import re
import shlex
from collections.abc import Collection, Iterable


def some(names: Collection[object], most: int = 5) -> str:
    """List the first `most` names, and say how many more there are."""
    shown = ", ".join(str(name) for name in list(names)[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def quoted(names: Iterable[object], most: int = 5) -> str:
    """List the first `most` names, each in quotation marks."""
    return some([f'"{name}"' for name in names], most)


def count(number: int, noun: str, plural: str = "") -> str:
    """Return "1 part" or "2 parts". Give `plural` if it is not the noun with an s."""
    if number == 1:
        return f"1 {noun}"
    return f"{number:,} {plural or noun + 's'}"


def units(number: float) -> str:
    """Return "1 unit" or "2.5 units"."""
    return f"{number:,.10g} {'unit' if number == 1 else 'units'}"


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """Return a "did you mean" to end a message with, or "" if no known name is close to `name`."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    close = difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=cutoff)
    return f'; did you mean "{by_lower_case[close[0]]}"?' if close else ""


def flag(name: str) -> str:
    """Return the command line's flag for a keyword: "--fill-rate" for "fill_rate"."""
    return "--" + name.replace("_", "-")


def typed(*arguments: str) -> str:
    """Join arguments, with the quotation marks that they need to be pasted into a shell."""
    return " ".join(map(_for_a_shell, arguments))


def _for_a_shell(argument: str) -> str:
    if re.fullmatch(r"[\w%+,./:=@-]+", argument):
        return argument
    # Double quotes work on Windows too, but a POSIX shell still acts on these characters inside them.
    if re.search(r'["$`!]|\\(?:\\|$)', argument):
        return shlex.quote(argument)
    return f'"{argument}"'
