"""Which column a header means, and in what unit."""

import difflib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache

from sparopt.errors import require
from sparopt.tables.schema import Column, Kind, TableSpec

IGNORE = "ignore"
_HOURS_IN = {"minutes": 1 / 60, "hours": 1.0, "days": 24.0, "weeks": 168.0, "months": 730.0, "years": 8760.0}
_UNIT_WORDS = {
    word: unit
    for unit, words in {
        "minutes": "minute min mins",
        "hours": "hour hr hrs h fh",
        "days": "day d",
        "weeks": "week wk wks w",
        "months": "month mo mos mth mths",
        "years": "year yr yrs y",
    }.items()
    for word in (unit, *words.split())
}
_PERCENT_WORDS = {"percent", "pct", "percentage"}
CURRENCIES = "usd eur gbp chf jpy cad aud nzd sek nok dkk pln czk inr cny brl zar ils kr zł"
_PLAIN_WORDS = {
    "price": {*CURRENCIES.split(), "us", "each", "ea"},
    "weight": {"kg", "g", "lb", "lbs", "t"},
    "volume": {"m3", "m³", "l", "litres", "liters", "ft3", "cuft"},
}
_PIECES = {"each", "ea", "pc", "pcs", "pieces", "units", "no"}
_THOUSANDS = {"k": 1e3, "000": 1e3, "000s": 1e3, "thousands": 1e3, "millions": 1e6}
_NOT_REPAIRED_HERE = {"repair": "fraction", "parts": "repair_fraction"}
_YEARLY = {  # What a header may give per month, say, for each column that is per year.
    "demand_per_year": ("demand", "removals", "usage"),
    "hours_per_year": ("hours", "hrs", "fh", "flighthours", "flyinghours", "operatinghours"),
}
_IN_A_YEAR = {"days": 365.0, "weeks": 365 / 7, "months": 12.0, "quarters": 4.0, "years": 1.0}
_EVERY = {"daily": "days", "weekly": "weeks", "monthly": "months", "quarterly": "quarters"}
_EVERY |= {"yearly": "years", "annual": "years"}


@dataclass(frozen=True)
class Meaning:
    column: Column
    rank: int = 0  # Of two headers for one column the lower rank wins.
    scale: float = 1.0
    percent: bool = False
    perhaps_percent: bool = False  # The header says %, and the user's rule does not.
    complement: bool = False
    unit_missing: bool = False
    mapped: bool = False
    how: str = ""


def words(header: str) -> list[str]:
    return re.findall(r"[^\W_]+", header.lower().replace("%", " percent ").replace("#", " no "))


def squash(header: str) -> str:
    """A name without its letter case, spaces and punctuation."""
    return "".join(words(header))


def is_unit(text: str) -> bool:
    """Whether a cell holds nothing but a unit, such as "days", "%" or "$"."""
    known = {*_UNIT_WORDS, *_PERCENT_WORDS, *_PIECES, *_THOUSANDS, "per"}.union(*_PLAIN_WORDS.values())
    return all(word in known for word in words(text)) and not text.isdecimal()


def nearest(name: str, known: Iterable[str]) -> str:
    """A suggestion to end a message with, or nothing."""
    by_key = {each.lower(): each for each in known}
    close = difflib.get_close_matches(name.lower(), by_key, n=1, cutoff=0.6)
    return f'; did you mean "{by_key[close[0]]}"?' if close else ""


@cache
def _vocabulary(spec: TableSpec) -> dict[str, Meaning]:
    known: dict[str, Meaning] = {}
    for column in spec.columns:
        for rank, alias in enumerate(filter(None, column.aliases.split(",")), 1):
            known.setdefault(squash(alias), Meaning(column, rank))
    known |= {squash(column.name): Meaning(column) for column in spec.columns}
    if name := _NOT_REPAIRED_HERE.get(spec.name):
        for alias in ("nrts", "nrtsrate", "nrtsfraction"):
            known[alias] = Meaning(spec.column(name), 1, complement=True, how="1 minus the value")
    return known


def understand(header: str, spec: TableSpec, mapping: Mapping[str, str]) -> Meaning | None:
    """The meaning of a header, if it has one. `mapping` has the user's own, by squashed header."""
    target = mapping.get(squash(header))
    if target == IGNORE:
        return None
    if target and (meaning := _look_up(target, spec)):
        if meaning.scale == 1:
            meaning = _in_unit_of(header, meaning)
        if _look_up(header, spec):  # The rule answers a warning about this header's %.
            meaning = replace(meaning, perhaps_percent=False)
        return replace(meaning, rank=-1, mapped=True, how=meaning.how or "as told")
    return _look_up(header, spec)


def _in_unit_of(header: str, meaning: Meaning) -> Meaning:
    """A rule says which column a header is. The header may still say in what unit."""
    column, tokens = meaning.column, words(header)
    bracketed = words(" ".join(re.findall(r"[(\[](.*?)[)\]]", header)))
    plain = [word for word in tokens[1:] if len(word) > 1 or word in bracketed]
    if column.unit and (stated := [_UNIT_WORDS[word] for word in plain if word in _UNIT_WORDS]):
        return _in_unit(meaning, stated[-1])
    if column.name in _YEARLY and (found := _period(header)):
        return _per(meaning, found[1])
    if column.name.endswith("price") and (times := [word for word in tokens[1:] if word in _THOUSANDS]):
        return _multiplied(meaning, times[-1])
    return replace(meaning, perhaps_percent=column.proportion and bool(_PERCENT_WORDS & set(tokens)))


def _period(header: str) -> tuple[str, str] | None:
    """The rest of a header, squashed, and its period: "Monthly demand", "FH/yr", "demand_week"."""
    tokens = words(header.replace("/", " per "))
    for n, word in enumerate(tokens):
        per, unit = tokens[n - 1 : n] == ["per"], _UNIT_WORDS.get(word, f"{word}s")
        # Neither "Usage (days)" nor "12 month usage" is a rate for that period.
        singular = n > 0 and not tokens[n - 1].isdecimal() and len(word) > 1 and not word.endswith("s")
        if word in _EVERY or (unit in _IN_A_YEAR and (per or singular)):
            rest = tokens[: n - per] + tokens[n + 1 :]
            return "".join(each for each in rest if each not in _PIECES), _EVERY.get(word, unit)
    return None


def _per(meaning: Meaning, period: str) -> Meaning:
    how = "" if period == "years" else f"per {period[:-1]} converted to per year"
    return replace(meaning, scale=_IN_A_YEAR[period], how=how)


def _multiplied(meaning: Meaning, word: str) -> Meaning:
    return replace(meaning, scale=_THOUSANDS[word], how=f"times {_THOUSANDS[word]:,.0f}")


def _in_unit(meaning: Meaning, unit: str) -> Meaning:
    native = meaning.column.unit
    how = "" if unit == native else f"{unit} converted to {native}"
    return replace(meaning, scale=_HOURS_IN[unit] / _HOURS_IN[native], how=how, unit_missing=False)


def _look_up(header: str, spec: TableSpec) -> Meaning | None:
    known, tokens = _vocabulary(spec), words(header)
    if meaning := known.get("".join(tokens)):
        return replace(meaning, unit_missing=_needs_unit(meaning))
    if split := re.fullmatch(r"(.+?)(hours|days|weeks|months|years)", "".join(tokens)):
        tokens = tokens if len(tokens) > 1 else [split[1], split[2]]
    tokens = [token for token in tokens if token not in ("in", "calendar")]
    if found := _period(header):
        for name, stems in _YEARLY.items():
            if found[0] in stems and squash(name) in known:
                return replace(_per(known[squash(name)], found[1]), rank=1)
    splits = [(tokens[:cut], tokens[cut:]) for cut in range(len(tokens) - 1, 0, -1)]
    for stem, rest in [*splits, (tokens[1:], tokens[:1])]:
        if (meaning := known.get("".join(stem))) and (qualified := _qualify(meaning, rest)):
            return replace(qualified, rank=max(1, meaning.rank))
    return None


def _needs_unit(meaning: Meaning) -> bool:
    return bool(meaning.column.unit) and meaning.rank > 0 and meaning.column.name != "mtbf_hours"


def _qualify(meaning: Meaning, rest: list[str]) -> Meaning | None:
    """Apply the words around a known name. Any that is not understood could change its meaning."""
    column = meaning.column
    if column.unit:
        rest = [word for word in rest if word not in ("flight", "flying", "operating")]
        return _in_unit(meaning, _UNIT_WORDS[rest[0]]) if len(rest) == 1 and rest[0] in _UNIT_WORDS else None
    if column.proportion:
        if rest == ["fraction"]:
            return meaning
        return replace(meaning, percent=True) if len(rest) == 1 and rest[0] in _PERCENT_WORDS else None
    if column.name.startswith("hours"):
        return meaning if all(_UNIT_WORDS.get(word) == "hours" for word in rest) else None
    if column.kind is Kind.TEXT:
        return None if rest else meaning
    plain = _PLAIN_WORDS.get(column.name.removeprefix("emergency_"), _PIECES)
    rest = [word for word in rest if word not in plain]
    if column.name.endswith("price") and len(rest) == 1 and rest[0] in _THOUSANDS:
        return _multiplied(meaning, rest[0])
    return None if rest else meaning


def require_choice(name: str, given: str, choices: Iterable[str]) -> None:
    choices = list(choices)
    require(
        given in choices, f'--{name}: "{given}" is not one of {", ".join(choices)}{nearest(given, choices)}'
    )
