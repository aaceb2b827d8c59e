"""A caption such as "Calendar week" or "Months ago", and what it makes of the bare labels under it."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from sparopt.tables import dialects
from sparopt.tables.dialects import split_words
from sparopt.tables.schema import HISTORY, TableSpec
from sparopt.tables.values.periods import parse_period, without_decimals, year_and_number

_UNITS = {  # The shortest first.
    "day": dialects.any_of("day_caption"),
    "week": dialects.any_of("week", "week_caption"),
    "month": dialects.any_of("month_caption"),
    "quarter": dialects.any_of("quarter_caption"),
    "year": dialects.any_of("year_caption"),
}
_AGO = dialects.words("ago")
_WHICH = dialects.words("recent")
_NUMBER = re.compile(r"(?:p|period)? ?(\d{1,3})")
_BACK = re.compile(r"(?:latest|last|current|now|[tnp])? ?[-−–] ?(\d{1,3})")
_UNCOUNTED = dialects.words("uncounted")


class Caption(NamedTuple):
    unit: str
    ago: bool
    span: int  # "Last 26 weeks" is the unit only of 26 labels, and "Last year" of one. Else 0.


def units_in(text: str) -> list[str]:
    """Return the units of time that a text names, the shortest first."""
    said = split_words(text)
    return [unit for unit, names in _UNITS.items() if any(re.fullmatch(names, word) for word in said)]


def caption_of(text: str) -> Caption | None:
    """Read a text as a caption. Returns None if it is none, as with a period's own name such as "Week 7"."""
    units = units_in(text)
    if not units:
        return None
    if parse_period(text) and not (units == ["week"] and re.fullmatch(r"\D+\d{4}", text)):
        return None
    said = ["", *split_words(text)]
    own = [place for place, word in enumerate(said) if re.fullmatch(_UNITS[units[0]], word)]
    before = [said[place - 1] for place in own]
    spans = [int(word) if re.fullmatch(r"\d{1,3}", word) else int(word in _WHICH) for word in before]
    return Caption(units[0], bool(_AGO & set(said)), int(min(spans)))


def is_bare(label: str) -> bool:
    """Return whether a label places a period without saying how long it is."""
    text = label.lower()
    return bool(
        _NUMBER.fullmatch(text) or _BACK.fullmatch(text) or text in _UNCOUNTED or year_and_number(text)
    )


def under_caption(text: str, labels: Sequence[str]) -> list[str]:
    """Return the labels with the caption's unit applied.

    Under Week, 7 is week 7 and 202407 the seventh week of 2024. Other labels stay as they are.
    """
    caption = caption_of(text)
    if not caption or caption.span not in (0, len(set(labels))):
        return list(labels)
    unit = caption.unit
    texts = [label.lower() for label in labels]
    numbered = map(_NUMBER.fullmatch, texts)
    most = max((int(match[1]) for match in numbered if match), default=0)
    # "Annual usage" or "Fiscal year" may as well stand above a year's months.
    if unit == "year" and most >= 12 and len(split_words(text)) > 1 and not caption.ago:
        return list(labels)
    if unit == "month" and not caption.ago:
        return list(labels)
    backwards = any(map(_BACK.fullmatch, texts))

    def named(label: str) -> str:
        found = _NUMBER.fullmatch(label)
        if found:
            if caption.ago:
                return f"{found[1]} {unit}s ago"
            return (
                f"Q{found[1]}" if unit == "quarter" and most <= 4 and not backwards else f"{unit} {found[1]}"
            )
        found = _BACK.fullmatch(label)
        if found:
            return f"{unit} -{found[1]}"
        if label in _UNCOUNTED:
            return f"{label} {unit}"
        pair = year_and_number(label)
        if pair and (unit == "week" or (unit == "quarter" and pair[1] <= 4)):
            return f"{pair[0]}-W{pair[1]:02}" if unit == "week" else f"{pair[0]}-Q{pair[1]}"
        return ""

    return [named(lower) or label for lower, label in zip(texts, labels, strict=True)]


def period_labels(header: str, labels: Sequence[str], spec: TableSpec) -> dict[str, str]:
    """Return what each label of a period column stands for under its header: 7 under Week is week 7."""
    distinct = list(dict.fromkeys(labels))
    caption = caption_of(header)
    whole = [without_decimals(label) for label in distinct]
    # A programme's numbered years are its own, and --period names them as they are written.
    plain = spec.name != HISTORY.name and caption and caption.unit == "year"
    return dict(zip(distinct, whole if plain else under_caption(header, whole), strict=True))
