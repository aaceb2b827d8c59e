"""Columns that mean none of a table's own, yet change what one of those means."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sparopt.arrays import Bools, Ints
from sparopt.errors import Findings, InputError, Note, count, quoted, some, typed, with_flag
from sparopt.tables.dialects import split_words, squash
from sparopt.tables.history.dates import is_date
from sparopt.tables.history.movements import are_types
from sparopt.tables.layout.cells import as_text
from sparopt.tables.layout.columns import Columns
from sparopt.tables.layout.headers import Meaning, as_told, time_unit, understand
from sparopt.tables.layout.numbers import plain_numbers
from sparopt.tables.layout.suggestions import likely_header
from sparopt.tables.schema import HISTORY, PARTS

_CLASSES = (("h", "m", "l"), ("high", "medium", "low"))
_CURRENCY = re.compile(r"currency(?:code)?|crcy|curr|ccy|waers|wahrung|moneda|moeda|devise")
_MEASURE = re.compile(r"unitofentry|eun|erfme|uom|unitofmeasure|unit|issueunit|unmedidadeentrada|umregistro")
_TIME_UNIT = re.compile(r"(?:lead|lt|tat|repair|deliver\w*)?(?:time)?(?:units?|uom)")
_PLACE = re.compile(r"batch|charg|lote?\b|\bbin|lgort|stor|lager|almacen|deposito|magasin")
_NEARLY_ALL = 0.95  # A list that is kept by hand has a few wrong sums.
_SAMPLE = 5000


def _place(columns: Columns, name: str) -> int | None:
    return next((n for n, meaning in columns.meanings.items() if meaning.column.name == name), None)


def _labels(cells: Sequence[Any]) -> list[str]:
    return [text for text in dict.fromkeys(map(as_text, dict.fromkeys(cells))) if text]


def read_installed_classes(columns: Columns, origin: str, findings: Findings) -> None:
    """H, M, L and their Total: the units fitted in equipment of high, medium and low criticality."""
    free = {squash(columns.headers[n]): n for n in columns.unused()}
    names = next((each for each in _CLASSES if {*each, "total"} <= free.keys()), None)
    if not names or _place(columns, "installed") is not None:
        return
    places, cells = [free[name] for name in (*names, "total")], columns.layout.columns
    read = [numbers for n in places if (numbers := plain_numbers(cells[n])) is not None]
    if len(read) < len(places):
        return
    units, total = np.nan_to_num(read[:-1]), read[-1]
    added = units.sum(axis=0)
    if not (total > 0).any() or (units < 0).any() or (total == added)[total > 0].mean() < _NEARLY_ALL:
        return
    headers = [columns.headers[n] for n in places]
    cells[places[-1]] = [each if each else "" for each in added.tolist()]
    columns.meanings[places[-1]] = Meaning(
        PARTS.column("installed"), how=" + ".join(headers[:-1]), tentative=True
    )
    columns.helping |= dict.fromkeys(places[:-1], f'with "{headers[-1]}"')
    text = (
        f'{origin}: "{headers[-1]}" is the sum of {quoted(headers[:-1])}, and is read as the number installed'
    )
    if _place(columns, "group") is None:
        cells[places[0]] = np.where(added > 0, np.array(headers)[np.argmax(units > 0, axis=0)], "").tolist()
        how = f"the first of {some(headers[:-1])} with units"
        columns.meanings[places[0]] = Meaning(PARTS.column("group"), how=how, tentative=True)
        text += ", with the first of those that has units as the part's group"
    findings.warnings.append(f"{text}; if it is not, give {typed('--column', f'{headers[-1]}=ignore')}")


def check_companions(columns: Columns, origin: str, findings: Findings) -> None:
    for n in columns.unused():
        for check in (_currencies, _measures, _directions):
            findings.warnings += check(columns, n, origin)
        if _TIME_UNIT.fullmatch(squash(columns.headers[n])):
            findings.errors += _time_units(columns, n, origin)


def _currencies(columns: Columns, n: int, origin: str) -> Iterator[str]:
    priced = _place(columns, "price") is not None or _place(columns, "row_value") is not None
    cells = columns.layout.columns[n]
    if priced and _CURRENCY.fullmatch(squash(columns.headers[n])) and len(named := _labels(cells)) > 1:
        yield Note(f"{origin}, {columns.headers[n]}: prices in {some(named)} are not converted")


def _measures(columns: Columns, n: int, origin: str) -> Iterator[str]:
    """A box and a piece of one part must not be added up without a word."""
    part, quantity, cells = _place(columns, "part"), _place(columns, "failures"), columns.layout.columns
    if part is None or quantity is None or not _MEASURE.fullmatch(key := squash(columns.headers[n])):
        return
    entered = re.compile(
        "entr|une|eun|erf|regis"
    )  # Beside a quantity in the base unit, this one says nothing.
    if entered.search(key) and not entered.search(squash(columns.headers[quantity])):
        return
    pairs = {(name, as_text(unit).upper()) for name, unit in set(zip(cells[part], cells[n], strict=True))}
    units = pd.Series([as_text(name) for name, unit in pairs if unit and as_text(name)]).value_counts()
    if mixed := sorted(units.index[units > 1]):
        yield Note(
            f"{origin}, {columns.headers[n]}: the rows of {count(len(mixed), 'part')} are in several units, "
            f"and are added up as they stand: {some(mixed)}. Export the quantity in the base unit"
        )


def _directions(columns: Columns, n: int, origin: str) -> Iterator[str]:
    """Receipts among the rows would count as demand."""
    if _place(columns, "period") is None or _place(columns, "movement_type") is not None:
        return
    header, labels = columns.headers[n], _labels(columns.layout.columns[n][:_SAMPLE])
    text = f"{origin}, {header}: it is ignored, so every row counts as demand, whether {quoted(labels)}. If"
    if sorted(labels) == ["H", "S"]:  # SAP's credit and debit.
        yield with_flag(f"{text} S is a receipt, give", "--where", f"{header}=H")
    elif len(labels) <= 30 and are_types(labels, surely=False):
        yield with_flag(f"{text} these are movement types, give", "--column", f"{header}=movement_type")


def _time_units(columns: Columns, n: int, origin: str) -> Iterator[str]:
    """A time's unit, given row by row in the column after it."""
    if not (meaning := columns.meanings.get(n - 1)) or not meaning.column.unit:
        return
    units = list(dict.fromkeys(map(time_unit, _labels(columns.layout.columns[n]))))
    if not units or not all(units):
        return
    header, rule = columns.headers[n - 1], f"{meaning.column.name.rpartition('_')[0]}_{units[0]}"
    stated = as_told("", rule, PARTS)
    if len(units) > 1:
        problem = f"{origin}, {header}: its rows are in {' and '.join(units)}; give one unit throughout, or"
        yield with_flag(problem, "--column", f"{columns.headers[n]}=ignore")
    elif stated and stated.scale != meaning.scale:
        problem = f'{origin}, {header}: "{columns.headers[n]}" says that it is in {units[0]}; give'
        yield with_flag(problem, "--column", f"{header}={rule}")


def placed_rows(columns: Columns) -> Bools | None:
    """In an export that splits a part's stock by plant, bin or batch: the rows that name one."""
    named = {meaning.column.name: meaning for meaning in columns.meanings.values()}
    exported = any(meaning.tentative for meaning in named.values())
    if not exported or "on_hand" not in named or "demand_per_year" in named or columns.periods:
        return None
    places = [
        columns.layout.columns[n]
        for n in [*columns.unused(), *(columns.choosing - columns.meanings.keys())]
        if likely_header("site", [header := columns.headers[n]])
        or _PLACE.search(" ".join(split_words(header)))
    ]
    return np.array([any(map(as_text, row)) for row in zip(*places, strict=True)]) if places else None


def plant_codes(columns: Columns) -> Ints:
    """A number for each row's plant or storeroom, which has levels of its own. A bin or a batch has none."""
    plants = [
        columns.layout.columns[n]
        for n, header in enumerate(columns.headers)
        if n not in columns.meanings
        and likely_header("site", [header])
        and (understand(header, HISTORY, {}) or not _PLACE.search(" ".join(split_words(header))))
    ]
    names = ["\t".join(map(as_text, row)) for row in zip(*plants, strict=True)]
    return np.asarray(pd.factorize(np.array(names or [""] * len(columns.layout.rows), object))[0], np.int64)


def explain_repeats(columns: Columns, origin: str) -> None:
    """Refuse a parts list that repeats its parts, if an ignored column shows which flag would settle it."""
    if (part := _place(columns, "part")) is None:
        return
    cells, rows = columns.layout.columns, columns.layout.rows
    names = pd.Series(cells[part], dtype=object)
    if not len(repeats := np.flatnonzero(names.duplicated() & (names != ""))):
        return
    second = repeats[0]
    first = int(np.argmax(names == names[second]))
    problem = (
        f'{origin}, row {rows[second]}, {columns.headers[part]}: "{as_text(names[second])}" is a duplicate '
        f"of row {rows[first]}" + f", one of {len(repeats):,}" * (len(repeats) > 1)
    )
    # Those that tell some part's rows apart.
    telling = {
        columns.headers[n]: n
        for n in columns.unused()
        if len(set(zip(cells[part], cells[n], strict=True))) > len(names) - len(repeats)
    }
    if (date := likely_header("period", telling)) and is_date(as_text(cells[telling[date]][second])):
        raise InputError(with_flag(f"{problem}; if the rows are a log, give", "--column", f"{date}=period"))
    if site := likely_header("site", telling):
        rule = f"{site}={as_text(cells[telling[site]][first])}"
        raise InputError(
            with_flag(f"{problem}; its rows differ by {site}, so keep one, as in", "--where", rule)
        )
