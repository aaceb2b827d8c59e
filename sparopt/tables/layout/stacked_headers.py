"""Headers that are stacked over several rows: a unit under a name, or a year above its months."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from sparopt.tables import dialects
from sparopt.tables.dialects import split_words
from sparopt.tables.layout.period_captions import caption_of, is_bare, under_caption, units_in
from sparopt.tables.layout.suggestions import likely_header
from sparopt.tables.schema import Column, Kind
from sparopt.tables.values.dates import month_named, without_time
from sparopt.tables.values.headers import USAGE_WORDS, Meaning, is_unit, time_unit
from sparopt.tables.values.numbers import scan
from sparopt.tables.values.periods import MONTH_WORD, WEEK_WORD, parse_period
from sparopt.tables.values.text import as_text

Row = Sequence[Any]
Understand = Callable[[str], Meaning | None]

MOST_ABOVE, MOST_BELOW = 3, 8  # Rows beside the one that names the columns.
_NOT_USAGE = dialects.words("not_usage")
_SELDOM_USAGE = dialects.words("seldom_usage")
_YEAR = re.compile(r"(?:[^\d]*\b(?:fy ?)?)?((?:19|20|21)\d\d)\b[^\d]*")
_WEEK = re.compile(rf"{WEEK_WORD}\.? ?[-_#]? ?(\d\d?)")
_LABEL_WORDS = dialects.words("period_label")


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
    spanning = _spanning(names, _texts(below[0], width)) if below else set()
    columns = {n: column for n, column in columns.items() if n not in spanning}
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
    repeated |= spanning if under else set()
    free = [n for n in range(width) if n in repeated or not understand(named[n])]
    # "Weeks" under "Lead time" says nothing of the numbers beside it.
    times = [n for n in range(width) if (meaning := understand(named[n])) and meaning.column.unit]
    rows = [
        *over,
        *(
            [text * (n not in times or not is_unit(text)) for n, text in enumerate(row)]
            for row in (names, *under)
        ),
    ]
    periods = _periods(rows, len(over), free) if over or under else {}
    cells = [periods.get(n, named[n]) for n in range(width if under else len(main))]
    return Header(
        [main[n] if n < len(main) and cell == names[n] else cell for n, cell in enumerate(cells)], len(under)
    )


def _spanning(names: list[str], texts: list[str]) -> set[int]:
    """Columns whose name, such as "Weekly demand", is that of a run of periods in the row under it."""
    found: set[int] = set()
    for n, name in enumerate(names[:-1]):
        if (
            name
            and names[n + 1] in ("", name)
            and (caption_of(name) or set(split_words(name)) & {*USAGE_WORDS, "period", "date"})
            and all(is_bare(text) or _is_timed(text, "") for text in texts[n : n + 2])
        ):
            found |= {n, n + 1}
    return found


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
    if any(n in own and not understand(f"{names[n]} {own[n]}") and not _is_label(own[n]) for n in keys):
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
    named = month_named(text.lower().rstrip(".")) or re.fullmatch("[qQ][1-4]", text)
    return bool(parse_period(text) or named or is_bare(text))


def _is_label(text: str) -> bool:
    """Whether a cell only says what the periods in its row are."""
    return bool(caption_of(text)) and all(
        word in _LABEL_WORDS or caption_of(word) for word in split_words(text)
    )


def _are_measures(own: dict[int, str], columns: dict[int, Column]) -> bool:
    return any(set(split_words(text)) & USAGE_WORDS for n, text in own.items() if n not in columns)


def _repeats(name: str, unit: str) -> bool:
    """Whether a name has this unit already, as "Scrap %" and "Lead time (d)" may."""
    own, said = ([time_unit(word) or word for word in split_words(text)] for text in (name, unit))
    return bool(said) and set(said) <= set(own)


def _name(over: list[str], name: str, under: list[str], understand: Understand) -> str:
    """The fullest reading of one column's cells that is understood."""
    lower = [text for text in dict.fromkeys(under) if text not in ("", "-", name)]
    if lower and all(map(is_unit, lower)) and understand(name):
        new = [text for text in lower if split_words(text) != ["per", "unit"] and not _repeats(name, text)]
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
    spanning, stacks, previous = [""] * len(rows), dict[int, list[str]](), -2
    for n in free:
        own = [row[n] for row in rows]
        lowest = max((k for k, text in enumerate(own) if text), default=-1)
        for k, text in enumerate(own):
            if text or n != previous + 1:
                spanning[k] = text
        previous = n
        if lowest >= main and own[lowest][0] != "(":
            stacks[n] = [text or spanning[k] for k, text in enumerate(own[: lowest + 1])]
    _apply_captions(stacks, rows, main)
    counted: dict[int, tuple[str, int]] = {}
    labels = {n: label for n, stack in stacks.items() if (label := _period(stack, counted, n))}
    return _with_years(labels) | _months_or_weeks(counted)


def _apply_captions(stacks: dict[int, list[str]], rows: list[list[str]], main: int) -> None:
    """Give each bare label the unit at the start of its row, or else the nearest above or under it."""
    for k, row in enumerate(rows):
        bare = [n for n, stack in stacks.items() if k < len(stack) and is_bare(stack[k])]
        beside = [text for text in row[: min(bare, default=0)] if _is_label(text)]
        # In the main row, Year or Quarter is a column of its own.
        beside = [text for text in beside if k != main or units_in(text)[0] == "week"]
        # One that starts above another column, as "Weeks of cover" may, is that column's.
        own = {each[n] for each in rows for n in bare}
        groups: dict[str, list[int]] = {}
        for n in bare:
            # Only the lowest takes a caption from another row: 2024-01 may be the month of weeks 1 to 4.
            lowest = not any(is_bare(text) or parse_period(text) for text in stacks[n][k + 1 :])
            others = [*stacks[n][:k][::-1], *stacks[n][k + 1 :]] * lowest
            others = [text for text in others if text in own or _is_label(text)]
            groups.setdefault(next(filter(caption_of, [*beside[::-1], *others]), ""), []).append(n)
        for caption, places in groups.items():
            for n, label in zip(places, under_caption(caption, [stacks[n][k] for n in places]), strict=True):
                stacks[n][k] = label


def _with_years(labels: dict[int, str]) -> dict[int, str]:
    """Where only some weeks have a year above them, none takes it, and they run on in the order written."""
    if not any(_WEEK.fullmatch(label) for label in labels.values()):
        return labels
    return {n: re.sub(r"^\d{4}-W", "week ", label) for n, label in labels.items()}


def _period(stack: list[str], counted: dict[int, tuple[str, int]], n: int) -> str:
    lowest = len(stack) - 1
    said = {word for text in stack for word in split_words(text)}
    if said & _NOT_USAGE or (said & _SELDOM_USAGE and not said & USAGE_WORDS):
        return " ".join(filter(None, stack))
    texts = [text.lower() for text in stack]
    year = next((found[1] for text in texts[::-1] if (found := _YEAR.fullmatch(text))), "")
    month = next((text for text in texts[::-1] if month_named(text.rstrip("."))), "")
    whole = [(k, period) for k, text in enumerate(stack) if (period := parse_period(text)) and period.dated]
    finest = [k for k, period in whole if period.length < 12]
    # W-1 may count backwards, which only the labels beside it show.
    weeks = [found[1] for text in texts if (found := _WEEK.fullmatch(text)) and (year or "-" not in text)]
    if finest and (
        not weeks or finest[-1] == lowest or re.search(r"\d\D+\d+\D+\d", without_time(stack[finest[-1]]))
    ):
        return stack[finest[-1]]
    if weeks:
        return f"{year}-W{weeks[-1]}" if year and not month and not finest else f"week {weeks[-1]}"
    if year and (month or re.fullmatch("q[1-4]", texts[lowest])):
        counted[n] = year, -(month_named(month.rstrip(".")) or 0)
        return f"{month or texts[lowest]} {year}"
    if year and re.fullmatch(rf"(?:{MONTH_WORD} ?)?\d\d?", texts[lowest]):
        counted[n] = year, int(re.sub(r"\D", "", texts[lowest]))
    timed = (text for text in stack[::-1] if text and not set(split_words(text)) <= USAGE_WORDS)
    return (
        next(timed, "") if stack[lowest] and set(split_words(stack[lowest])) <= USAGE_WORDS else stack[lowest]
    )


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
