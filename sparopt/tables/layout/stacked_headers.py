"""Headers that are stacked over several rows: a unit under a name, or a year above its months."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from sparopt.tables import dialects
from sparopt.tables.dialects import split_words
from sparopt.tables.layout.column_contents import likely_header
from sparopt.tables.layout.period_captions import caption_of, is_bare, under_caption, units_in
from sparopt.tables.schema import Column, Kind
from sparopt.tables.values.dates import month_named, without_time
from sparopt.tables.values.headers import USAGE_WORDS, Meaning, is_unit, time_unit
from sparopt.tables.values.numbers import scan
from sparopt.tables.values.periods import MONTH_WORD, WEEK_WORD, parse_period
from sparopt.tables.values.text import as_text

Row = Sequence[Any]
Understand = Callable[[str], Meaning | None]

# Rows beside the one that names the columns.
MOST_ABOVE = 3
MOST_BELOW = 8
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
    """Join the `main` row, which names most columns, with the rows next to it that belong to the header.

    `above` and `below` are those rows, top first. `keys` are the columns that the user has said hold the
    part.
    """
    width = max(map(len, (*above, main, *below)))
    names = _texts(main, width)
    spanning = _spanning(names, _texts(below[0], width)) if below else set()
    meanings = {place: understand(name) for place, name in enumerate(names) if name and place not in spanning}
    columns = {place: meaning.column for place, meaning in meanings.items() if meaning}
    over = [_texts(row, width) for row in above]
    under = _rows_under(names, below, columns, _key_columns(names, columns, keys), understand)
    named = [
        _name([row[place] for row in over], names[place], [row[place] for row in under], understand)
        for place in range(width)
    ]
    periods = {}
    if over or under:
        # A Qty under each month is that month's, and a lone one is a column of its own.
        repeated = {
            place for place, name in enumerate(named) if name.lower() in USAGE_WORDS and named.count(name) > 1
        }
        if under:
            repeated |= spanning
        free = [place for place, name in enumerate(named) if place in repeated or not understand(name)]
        lower = [_without_time_units(row, named, understand) for row in (names, *under)]
        periods = _periods([*over, *lower], len(over), free)
    texts = [periods.get(place, named[place]) for place in range(width if under else len(main))]
    # A cell that is unchanged keeps its type, as a date does.
    cells = [
        main[place] if place < len(main) and text == names[place] else text
        for place, text in enumerate(texts)
    ]
    return Header(cells, len(under))


def _key_columns(names: list[str], columns: dict[int, Column], told: Sequence[int]) -> list[int]:
    """Return the columns that name a row, or else the first whose header suggests a part."""
    required = [place for place, column in columns.items() if column.kind is Kind.TEXT and column.required]
    keys = [place for place in (*told, *required) if place < len(names)]
    return keys or [place for place, name in enumerate(names) if likely_header("part", [name])][:1]


def _rows_under(
    names: list[str],
    below: Sequence[Row],
    columns: dict[int, Column],
    keys: list[int],
    understand: Understand,
) -> list[list[str]]:
    """Return the rows under the main one that are still part of the header."""
    under = []
    for row in below:
        texts = _texts(row, len(names))
        if _continues(names, texts, columns, keys, understand):
            under.append(texts)
        elif under and _is_remark(texts, names, keys):
            under.append(
                [text if re.fullmatch(r"[(\[].*[)\]]", text) or is_unit(text) else "" for text in texts]
            )
        else:
            break
    return under


def _without_time_units(row: list[str], named: list[str], understand: Understand) -> list[str]:
    """Blank the unit under each time. "Weeks" under "Lead time" says nothing of the periods beside it."""
    kept = []
    for text, name in zip(row, named, strict=True):
        meaning = understand(name)
        kept.append("" if meaning and meaning.column.unit and is_unit(text) else text)
    return kept


def _spanning(names: list[str], texts: list[str]) -> set[int]:
    """Return the columns under a name, such as "Weekly demand", that stands over a sequence of periods."""
    found: set[int] = set()
    for place, name in enumerate(names[:-1]):
        if (
            name
            and names[place + 1] in ("", name)
            and (caption_of(name) or set(split_words(name)) & {*USAGE_WORDS, "period", "date"})
            and all(is_bare(text) or _is_timed(text, "") for text in texts[place : place + 2])
        ):
            found |= {place, place + 1}
    return found


def _is_remark(texts: list[str], names: list[str], keys: list[int]) -> bool:
    """Return whether a row under a stacked header has only a few cells, and names no part."""
    return bool(keys) and not any(texts[place] for place in keys) and 3 * sum(map(bool, texts)) < len(names)


def _continues(
    names: list[str], texts: list[str], columns: dict[int, Column], keys: list[int], understand: Understand
) -> bool:
    """Whether a row is more of the header. It names no part, and has no number in a column of numbers."""
    own = {place: text for place, text in enumerate(texts) if text and text != names[place]}
    if not own:
        return False
    if any(
        place in own and not understand(f"{names[place]} {own[place]}") and not _is_label(own[place])
        for place in keys
    ):
        return False
    if all(map(is_unit, own.values())):
        return True
    if not keys or any(scan(own[place]) for place in own if place in columns):
        return False
    timed = [place for place in own if place not in columns and _is_timed(own[place], names[place])]
    return (
        len(timed) > 1
        or any(understand(f"{names[place]} {own[place]}") for place in own)
        or _are_measures(own, columns)
    )


def _is_timed(text: str, name: str) -> bool:
    """Return whether a cell under this name is a period.

    Numbers under a whole period are data; under a year or a blank they may count its months.
    """
    period = parse_period(name) if name else None
    if scan(text) and period and period.length < 12 and not _YEAR.fullmatch(text):
        return False
    named = month_named(text.lower().rstrip(".")) or re.fullmatch("[qQ][1-4]", text)
    return bool(parse_period(text) or named or is_bare(text))


def _is_label(text: str) -> bool:
    """Return whether a cell only says what the periods in its row are."""
    return bool(caption_of(text)) and all(
        word in _LABEL_WORDS or caption_of(word) for word in split_words(text)
    )


def _are_measures(own: dict[int, str], columns: dict[int, Column]) -> bool:
    return any(set(split_words(text)) & USAGE_WORDS for place, text in own.items() if place not in columns)


def _repeats(name: str, unit: str) -> bool:
    """Return whether a name has this unit already, as "Scrap %" and "Lead time (d)" may."""
    own, said = ([time_unit(word) or word for word in split_words(text)] for text in (name, unit))
    return bool(said) and set(said) <= set(own)


def _name(over: list[str], name: str, under: list[str], understand: Understand) -> str:
    """Return the fullest reading of one column's cells that is understood."""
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
    """Return a label for each free column whose cells, with those that span it, name a period."""
    spanning = [""] * len(rows)  # In each row, the last text to the left, which may span this column.
    stacks: dict[int, list[str]] = {}
    previous = -2
    for place in free:
        own = [row[place] for row in rows]
        lowest = max((level for level, text in enumerate(own) if text), default=-1)
        for level, text in enumerate(own):
            if text or place != previous + 1:
                spanning[level] = text
        previous = place
        if lowest >= main and own[lowest][0] != "(":
            stacks[place] = [text or spanning[level] for level, text in enumerate(own[: lowest + 1])]
    _apply_captions(stacks, rows, main)
    counted: dict[int, tuple[str, int]] = {}
    labels = {place: _period(stack, counted, place) for place, stack in stacks.items()}
    labels = {place: label for place, label in labels.items() if label}
    return _with_years(labels) | _months_or_weeks(counted)


def _apply_captions(stacks: dict[int, list[str]], rows: list[list[str]], main: int) -> None:
    """Give each bare label the unit at the start of its row, or else the nearest above or under it."""
    for level, row in enumerate(rows):
        bare = [place for place, stack in stacks.items() if level < len(stack) and is_bare(stack[level])]
        beside = [text for text in row[: min(bare, default=0)] if _is_label(text)]
        # In the main row, Year or Quarter is a column of its own.
        beside = [text for text in beside if level != main or units_in(text)[0] == "week"]
        # One that starts above another column, as "Weeks of cover" may, is that column's.
        own = {other_row[place] for other_row in rows for place in bare}
        groups: dict[str, list[int]] = {}
        for place in bare:
            # Only the lowest takes a caption from another row: 2024-01 may be the month of weeks 1 to 4.
            lowest = not any(is_bare(text) or parse_period(text) for text in stacks[place][level + 1 :])
            others = [*stacks[place][:level][::-1], *stacks[place][level + 1 :]] if lowest else []
            others = [text for text in others if text in own or _is_label(text)]
            groups.setdefault(next(filter(caption_of, [*beside[::-1], *others]), ""), []).append(place)
        for caption, places in groups.items():
            for place, label in zip(
                places, under_caption(caption, [stacks[place][level] for place in places]), strict=True
            ):
                stacks[place][level] = label


def _with_years(labels: dict[int, str]) -> dict[int, str]:
    """Drop the years of weeks if only some have one.

    The weeks then follow each other in the order written.
    """
    if not any(_WEEK.fullmatch(label) for label in labels.values()):
        return labels
    return {place: re.sub(r"^\d{4}-W", "week ", label) for place, label in labels.items()}


def _period(stack: list[str], counted: dict[int, tuple[str, int]], place: int) -> str:
    """Return the label that a column's stack of cells makes, top first.

    A month or a number under a year is also entered in `counted`, with a named month as a negative number.
    """
    lowest = len(stack) - 1
    said = {word for text in stack for word in split_words(text)}
    if said & _NOT_USAGE or (said & _SELDOM_USAGE and not said & USAGE_WORDS):
        return " ".join(filter(None, stack))
    texts = [text.lower() for text in stack]
    year = next((match[1] for match in map(_YEAR.fullmatch, texts[::-1]) if match), "")
    month = next((text for text in texts[::-1] if month_named(text.rstrip("."))), "")
    periods = enumerate(map(parse_period, stack))
    finest = [level for level, period in periods if period and period.dated and period.length < 12]
    # W-1 may count backwards, which only the labels beside it show.
    weeks = [match[1] for match in map(_WEEK.fullmatch, texts) if match and (year or "-" not in match[0])]
    if finest:
        is_day = re.search(r"\d\D+\d+\D+\d", without_time(stack[finest[-1]]))
        if not weeks or finest[-1] == lowest or is_day:
            return stack[finest[-1]]
    if weeks:
        return f"{year}-W{weeks[-1]}" if year and not month and not finest else f"week {weeks[-1]}"
    if year and (month or re.fullmatch("q[1-4]", texts[lowest])):
        counted[place] = year, -(month_named(month.rstrip(".")) or 0)
        return f"{month or texts[lowest]} {year}"
    if year and re.fullmatch(rf"(?:{MONTH_WORD} ?)?\d\d?", texts[lowest]):
        counted[place] = year, int(re.sub(r"\D", "", texts[lowest]))
    if not stack[lowest] or not _is_only_usage(stack[lowest]):
        return stack[lowest]
    return next((text for text in stack[::-1] if text and not _is_only_usage(text)), "")


def _is_only_usage(text: str) -> bool:
    return set(split_words(text)) <= USAGE_WORDS


def _months_or_weeks(counted: dict[int, tuple[str, int]]) -> dict[int, str]:
    """Label the numbers and the named months (negative here) that stand under a year.

    Months may pass into the next year, as April to March do.
    """
    numbers = [number for _, number in counted.values()]
    if numbers and max(numbers) > 13:
        return {place: f"{year}-W{number}" for place, (year, number) in counted.items() if number > 0}
    found = {}
    previous_year = ""
    previous_month = 0
    years_on = 0
    for place, (year, number) in counted.items():
        month = abs(number)
        if not 0 < month <= 12:
            continue
        if year != previous_year:
            years_on = 0
        elif previous_month == 12 and month == 1:
            years_on += 1
        found[place] = f"{int(year) + years_on}-{month:02}"
        previous_year = year
        previous_month = month
    # Numbers that do not start again are the periods' own, whatever title stands above them.
    return {} if min(numbers, default=0) > 0 and len(set(numbers)) == len(numbers) else found
