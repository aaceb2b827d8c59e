"""Headers that are stacked over several rows: a unit under a name, or a year above its months."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from sparopt.tables.cells import as_text
from sparopt.tables.dates import month_named, without_time
from sparopt.tables.headers import USAGE_WORDS, Meaning, is_unit, time_unit, words
from sparopt.tables.hints import likely_header
from sparopt.tables.numbers import scan
from sparopt.tables.periods import WEEK_WORD, parse_period
from sparopt.tables.schema import Column, Kind

Row = Sequence[Any]
Understand = Callable[[str], Meaning | None]

MOST_ABOVE, MOST_BELOW = 3, 8  # Rows beside the one that names the columns.
_NOT_USAGE = {"forecast", "fcst", "value", "cost", "amount", "budget", "total", "plan", "planned", "revenue"}
_SELDOM_USAGE = {"stock", "receipts", "received", "orders", "purchases", "balance", "inventory", "hours"}
_YEAR = re.compile(r"(?:[^\d]*\b(?:fy ?)?)?((?:19|20|21)\d\d)\b[^\d]*")
_WEEK = re.compile(rf"{WEEK_WORD}\.? ?[-_#]? ?(\d\d?)")
_LABEL = re.compile(rf"{WEEK_WORD}(?: (?:no|nr|number))?")


class Header(NamedTuple):
    cells: list[Any]
    below: int  # The rows under the main one that belong to it.


def _texts(row: Row, width: int) -> list[str]:
    return [as_text(cell) for cell in row] + [""] * (width - len(row))


def stacked_header(
    above: Sequence[Row], main: Row, below: Sequence[Row], understand: Understand, keys: Sequence[int]
) -> Header:
    """`above` and `below` are the rows next to the one that names most columns, top first.

    `keys` are the columns that the user has said hold the part.
    """
    width = max(map(len, (*above, main, *below)))
    names, under = _texts(main, width), list[list[str]]()
    columns = {n: meaning.column for n, name in enumerate(names) if name and (meaning := understand(name))}
    keys = [*keys, *(n for n, column in columns.items() if column.kind is Kind.TEXT and column.required)]
    keys = [n for n in keys if n < width] or [
        n for n, name in enumerate(names) if likely_header("part", [name])
    ][:1]
    for row in below:
        texts = _texts(row, width)
        if _continues(names, texts, columns, keys, understand):
            under.append(texts)
        elif under and _is_remark(texts, names, keys):
            under.append(
                [text * bool(re.fullmatch(r"[(\[].*[)\]]", text) or is_unit(text)) for text in texts]
            )
        else:
            break
    over = [_texts(row, width) for row in above]
    named = [
        _name([row[n] for row in over], names[n], [row[n] for row in under], understand) for n in range(width)
    ]
    # A Qty under each month is that month's, and a lone one is a column of its own.
    repeated = {n for n in range(width) if named[n].lower() in USAGE_WORDS and named.count(named[n]) > 1}
    free = [n for n in range(width) if n in repeated or not understand(named[n])]
    periods = _periods([*over, names, *under], len(over), free) if over or under else {}
    cells = [periods.get(n, named[n]) for n in range(width if under else len(main))]
    return Header(
        [main[n] if n < len(main) and cell == names[n] else cell for n, cell in enumerate(cells)], len(under)
    )


def _is_remark(texts: list[str], names: list[str], keys: list[int]) -> bool:
    """A few cells that name no part, under a stacked header. Only the units among them count."""
    return bool(keys) and not any(texts[n] for n in keys) and 3 * sum(map(bool, texts)) < len(names)


def _continues(
    names: list[str], texts: list[str], columns: dict[int, Column], keys: list[int], understand: Understand
) -> bool:
    """Whether a row is more of the header. It names no part, and has no number in a column of numbers."""
    own = {n: text for n, text in enumerate(texts) if text and text != names[n]}
    if not own:
        return False
    if any(
        n in own and not understand(f"{names[n]} {own[n]}") and not _LABEL.fullmatch(own[n].lower())
        for n in keys
    ):
        return False
    if all(map(is_unit, own.values())):
        return True
    if not keys or any(scan(own[n]) for n in own if n in columns):
        return False
    timed = [n for n in own if n not in columns and _is_timed(own[n], names[n])]
    return (
        len(timed) > 1 or any(understand(f"{names[n]} {own[n]}") for n in own) or _are_measures(own, columns)
    )


def _is_timed(text: str, name: str) -> bool:
    """Numbers under a whole period are data; under a year or a blank they may count its months."""
    period = parse_period(name) if name else None
    if scan(text) and period and period.length < 12 and not _YEAR.fullmatch(text):
        return False
    return bool(
        parse_period(text) or month_named(text.lower().rstrip(".")) or re.fullmatch("[qQ][1-4]", text)
    )


def _are_measures(own: dict[int, str], columns: dict[int, Column]) -> bool:
    return any(set(words(text)) & USAGE_WORDS for n, text in own.items() if n not in columns)


def _repeats(name: str, unit: str) -> bool:
    """Whether a name has this unit already, as "Scrap %" and "Lead time (d)" may."""
    own, said = ([time_unit(word) or word for word in words(text)] for text in (name, unit))
    return bool(said) and set(said) <= set(own)


def _name(over: list[str], name: str, under: list[str], understand: Understand) -> str:
    """The fullest reading of one column's cells that is understood."""
    lower = [text for text in dict.fromkeys(under) if text not in ("", "-", name)]
    if lower and all(map(is_unit, lower)) and understand(name):
        new = [text for text in lower if words(text) != ["per", "unit"] and not _repeats(name, text)]
        units = " ".join(text.strip("()[]") for text in new)
        return f"{name} ({units})" if units else name
    upper = [text for text in over[-1:] if text and text != name]
    choices = [[name, *lower], [name, *lower[:1]], [name], [*upper, name, *lower], [*upper, name], lower[-1:]]
    joined = [" ".join(filter(None, choice)) for choice in choices]
    found = [text for text in joined if text and understand(text)]
    if found and lower and found[0] == name and any(text.startswith(("(", "[")) for text in lower):
        return joined[0]  # A unit that is not understood must not be dropped.
    return found[0] if found else joined[0]


def _periods(rows: list[list[str]], main: int, free: list[int]) -> dict[int, str]:
    """A label for each free column whose cells, with those that span it, name a period."""
    weekly = [any(_LABEL.fullmatch(" ".join(words(text))) for text in row) for row in rows]
    spanning, labels, counted, previous = [""] * len(rows), {}, dict[int, tuple[str, int]](), -2
    for n in free:
        own = [row[n] for row in rows]
        lowest = max((k for k, text in enumerate(own) if text), default=-1)
        for k, text in enumerate(own):
            if text or n != previous + 1:
                spanning[k] = text
        previous = n
        stack = [text or spanning[k] * (k < lowest) for k, text in enumerate(own)]
        if lowest >= main and own[lowest][0] != "(" and (label := _period(stack, lowest, weekly, counted, n)):
            labels[n] = label
    return _with_years(labels) | _months_or_weeks(counted)


def _with_years(labels: dict[int, str]) -> dict[int, str]:
    """Where only some weeks have a year above them, none takes it, and they run on in the order written."""
    if not any(_WEEK.fullmatch(label) for label in labels.values()):
        return labels
    return {n: re.sub(r"^\d{4}-W", "week ", label) for n, label in labels.items()}


def _period(
    stack: list[str], lowest: int, weekly: list[bool], counted: dict[int, tuple[str, int]], n: int
) -> str:
    said = {word for text in stack for word in words(text)}
    if said & _NOT_USAGE or (said & _SELDOM_USAGE and not said & USAGE_WORDS):
        return " ".join(filter(None, stack))
    texts = [text.lower() for text in stack]
    year = next((found[1] for text in texts[::-1] if (found := _YEAR.fullmatch(text))), "")
    month = next((text for text in texts[::-1] if month_named(text.rstrip("."))), "")
    whole = [(k, period) for k, text in enumerate(stack) if (period := parse_period(text)) and period.dated]
    finest = [k for k, period in whole if period.length < 12]
    weeks = [found[1] for text in texts if (found := _WEEK.fullmatch(text))]
    weeks += [text for k, text in enumerate(texts) if weekly[k] and re.fullmatch(r"\d\d?", text)]
    if finest and (
        not weeks or finest[-1] == lowest or re.search(r"\d\D+\d+\D+\d", without_time(stack[finest[-1]]))
    ):
        return stack[finest[-1]]
    if weeks:
        return f"{year}-W{weeks[-1]}" if year and not month and not finest else f"week {weeks[-1]}"
    if year and (month or re.fullmatch("q[1-4]", texts[lowest])):
        counted[n] = year, -(month_named(month.rstrip(".")) or 0)
        return f"{month or texts[lowest]} {year}"
    if year and re.fullmatch(r"(?:m|p|month |period )?\d\d?", texts[lowest]):
        counted[n] = year, int(re.sub(r"\D", "", texts[lowest]))
    timed = (text for text in stack[::-1] if text and not set(words(text)) <= USAGE_WORDS)
    return next(timed, "") if stack[lowest] and set(words(stack[lowest])) <= USAGE_WORDS else stack[lowest]


def _months_or_weeks(counted: dict[int, tuple[str, int]]) -> dict[int, str]:
    """Numbers under a year, and named months (negative here) that run on into the next, as April to March."""
    numbers = [number for _, number in counted.values()]
    if numbers and max(numbers) > 13:
        return {n: f"{year}-W{number}" for n, (year, number) in counted.items() if number > 0}
    found, before, later = {}, ("", 0), 0
    for n, (year, number) in counted.items():
        if 0 < abs(number) <= 12:
            later = later + ((abs(before[1]), abs(number)) == (12, 1)) if year == before[0] else 0
            found[n], before = f"{int(year) + later}-{abs(number):02}", (year, number)
    # Numbers that do not start again are the periods' own, whatever title stands above them.
    return {} if min(numbers, default=0) > 0 and len(set(numbers)) == len(numbers) else found
