"""A period that is written in two columns: its month or its week in one, and its year in another."""

import re
from collections.abc import Sequence

from sparopt.tables.dialects import squash
from sparopt.tables.layout.columns import Columns
from sparopt.tables.values.dates import month_named
from sparopt.tables.values.periods import MONTH_WORD, without_decimals
from sparopt.tables.values.text import as_text

_WITHIN_YEAR = {"month": "{} {}", "period": "{} {}", "quarter": "Q{} {}"} | dict.fromkeys(
    ("week", "weekno", "weeknumber"), "W{} {}"
)


def _whole(cell: object) -> str:
    return without_decimals(as_text(cell))


def _lacks_year(cells: Sequence[object]) -> bool:
    """Return whether every cell is a month, a week or a quarter with no year."""
    labels = {_whole(cell).lower() for cell in set(cells[:2000])} - {""}
    return all(
        (re.fullmatch(r"[a-z ]{0,7}\d\d?", label) and not month_named(label[:3])) or month_named(label)
        for label in labels
    )


def _is_plain(columns: Columns, period: int) -> bool:
    """Return whether the rows are a history in the standard columns, with each of these periods once."""
    keys = [
        place
        for place, meaning in columns.meanings.items()
        if meaning.column.name in ("part", "site") and not meaning.tentative
    ]
    rows = zip(*(columns.layout.columns[place] for place in (*keys, period)), strict=True)
    return bool(keys) and len(set(rows)) == len(columns.layout.rows)


def _within_year(cells: Sequence[Sequence[object]], timed: dict[str, int], partial: list[str]) -> bool:
    """Return whether the numbered months start again each year. Those that pass 12 run on instead."""
    labels = {
        as_text(cell) for name in {"period", "month"} & set(partial) for cell in set(cells[timed[name]])
    }
    matches = (re.fullmatch(rf"(?i:{MONTH_WORD} ?)?(\d+)", label) for label in labels)
    highest = max((int(match[1]) for match in matches if match), default=0)
    return bool(partial) and highest <= 12


def join_year(columns: Columns) -> None:
    """Join a month or a week in one column with its year in another, unless a column has the whole date."""
    timed = {
        squash(columns.headers[place]): place
        for place, meaning in columns.meanings.items()
        if meaning.column.name == "period"
    }
    cells = columns.layout.columns
    partial = [name for name in timed if name in _WITHIN_YEAR and _lacks_year(cells[timed[name]])]
    whole = [name for name in timed if name not in (*partial, "year", "day")]
    if (
        any(columns.meanings[place].mapped for name, place in timed.items() if name not in partial)
        or len(timed) < 2
    ):
        return
    standard = next((name for name in ("period", "month", "year") if name in timed), "")
    needs_year = "year" in timed and _within_year(cells, timed, partial)
    if standard and not needs_year and _is_plain(columns, timed[standard]):
        return
    if whole and (partial or "year" in timed) and not {"period", "month"} & set(whole):
        meanings = {name: columns.meanings[timed[name]] for name in whole}
        chosen = min(whole, key=lambda name: (meanings[name].tentative, meanings[name].rank))
    elif partial and "year" in timed:
        chosen = min(partial, key=lambda name: name not in ("month", "period"))
        cells[timed[chosen]] = _with_years(cells[timed[chosen]], cells[timed["year"]], chosen)
    else:
        return
    for name, place in timed.items():
        if name != chosen and name not in whole:
            columns.notes[place] = f'with "{columns.headers[timed[chosen]]}"'
            del columns.meanings[place]


def _with_years(cells: Sequence[object], years: Sequence[object], header: str) -> list[str]:
    """Return each month, week or quarter with its year, as one label. It is blank if either is."""
    pairs = list(zip(cells, years, strict=True))
    distinct = set(pairs)
    weekly = any(re.match("w|[ck]w", as_text(cell).lower()) for cell, _ in distinct)
    form = _WITHIN_YEAR["week" if weekly else header]
    labels = {}
    for cell, year in distinct:
        number = re.sub(r"^\D+(?=\d)", "", _whole(cell))
        labels[cell, year] = form.format(number, _whole(year)) if number and _whole(year) else ""
    return [labels[pair] for pair in pairs]
