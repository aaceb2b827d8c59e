"""Which column a header means, and in what unit."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import pairwise

from sparopt.errors import require
from sparopt.tables import exported
from sparopt.tables.schema import Column, Kind, TableSpec

IGNORE = "ignore"
_HOURS_IN = {"minutes": 1 / 60, "hours": 1.0, "days": 24.0, "weeks": 168.0, "fortnights": 336.0}
_HOURS_IN |= {"months": 730.0, "quarters": 2190.0, "years": 8760.0}
_UNIT_WORDS = {
    word: unit
    for unit, words in {
        "minutes": "minute min mins",
        "hours": "hour hr hrs h fh stunden horas heures",
        "days": "day d tag tage tagen dia dias jour jours giorni dagen",
        "weeks": "week wk wks w woche wochen semana semanas semaine semaines settimane weken",
        "fortnights": "fortnight",
        "months": "month mo mos mth mths monat monate monaten mes meses mois mesi maand maanden",
        "quarters": "quarter qtr qtrs",
        "years": "year yr yrs y jahr jahre jahren ano anos ans anni jaar",
    }.items()
    for word in (unit, *words.split())
}
_PERCENT_WORDS = {"percent", "pct", "percentage"}
CURRENCIES = "usd eur gbp chf jpy cad aud nzd sek nok dkk pln czk inr cny brl zar ils kr zł"
MORE_CURRENCIES = (
    "aed sar qar kwd bhd omr jod egp try rub uah huf ron bgn isk mxn ars clp cop pen sgd hkd twd krw "
    "myr thb idr php vnd pkr bdt lkr ngn kes mad rmb rs rp euro euros dollars"
)
_USAGE = "usage demand consumption issues issued removals failures used use qty quantity units sales sold"
USAGE_WORDS = frozenset([*_USAGE.split(), "actual", "actuals"])
_FILLER = {"avg", "average", "mean", "est", "estimated", "expected", "typical", *MORE_CURRENCIES.split()}
_WORKING = re.compile(r"\b(?:(?:working|work|business|bus) ?days?|wd)\b")
_OTHER_UNITS = re.compile(
    r"(?:cycle|landing|mile|round|start|shift|second|sec|sortie|period|"
    r"dozen|box|pack|lot|decade)(?:e?s)?|fc|km"
)
_PER_MANY = re.compile(r"\bper (10+)\b")
_PLAIN_WORDS = {
    "price": {*CURRENCIES.split(), "us", "each", "ea"},
    "weight": {"kg", "g", "lb", "lbs", "t"},
    "volume": {"m3", "m³", "l", "litres", "liters", "ft3", "cuft"},
}
_PIECES = {"each", "ea", "pc", "pcs", "pieces", "units", "no"}
_THOUSANDS = {"k": 1e3, "000": 1e3, "000s": 1e3, "thousands": 1e3, "millions": 1e6}
_MILLIONS = dict.fromkeys(("m", "mn", "mio", "mln", "million"), 1e6)
_NOT_REPAIRED_HERE = {"repair": "fraction", "parts": "repair_fraction"}
_YEARLY = {  # What a header may give per month, say, for each column that is per year.
    "demand_per_year": ("demand", "removals", "usage"),
    "hours_per_year": ("hours", "hrs", "fh", "flighthours", "flyinghours", "operatinghours"),
}
_IN_A_YEAR = {
    "days": 365.0,
    "weeks": 365 / 7,
    "fortnights": 365 / 14,
    "months": 12.0,
    "quarters": 4.0,
    "years": 1.0,
}
_NUMBER_WORDS = {"two": "2", "three": "3", "four": "4", "five": "5", "six": "6", "ten": "10", "twelve": "12"}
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
    tentative: bool = False
    doubt: str = ""  # What the user should know of how its unit was taken.
    foreign_unit: str = ""  # In the header, and one that cannot be converted.


def words(header: str) -> list[str]:
    if not header.isascii():
        header = unicodedata.normalize(
            "NFC", re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", header))
        )
    return re.findall(r"[^\W_]+", header.lower().replace("%", " percent ").replace("#", " no "))


@lru_cache(4096)
def squash(header: str) -> str:
    """A name without its letter case, accents, spaces and punctuation."""
    return "".join(words(header))


def is_unit(text: str) -> bool:
    """Whether a cell holds nothing but a unit, such as "days", "%" or "$"."""
    known = {
        *_UNIT_WORDS,
        *_PERCENT_WORDS,
        *_PIECES,
        *_THOUSANDS,
        *MORE_CURRENCIES.split(),
        "per",
        "unit",
    }.union(*_PLAIN_WORDS.values())
    return all(word in known for word in words(text)) and not text.isdecimal()


def time_unit(text: str) -> str:
    """The unit of time that a cell names, or nothing."""
    return _UNIT_WORDS.get(squash(text), "")


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """A suggestion to end a message with, or nothing."""
    by_key = {each.lower(): each for each in known}
    close = difflib.get_close_matches(name.lower(), by_key, n=1, cutoff=cutoff)
    return f'; did you mean "{by_key[close[0]]}"?' if close else ""


@cache
def _vocabulary(spec: TableSpec) -> dict[str, Meaning]:
    known: dict[str, Meaning] = {}
    for column in spec.columns:
        for rank, alias in enumerate(filter(None, column.aliases.split(",")), 1):
            known.setdefault(squash(alias), Meaning(column, rank))
    for column in spec.columns:
        for rank, alias in enumerate(filter(None, column.tentative.split(","))):
            known.setdefault(squash(alias), Meaning(column, rank + (alias != column.name), tentative=True))
    known |= {
        squash(column.name): Meaning(column, tentative=column.tentative.startswith(f"{column.name},"))
        for column in spec.columns
    }
    if name := _NOT_REPAIRED_HERE.get(spec.name):
        for alias in ("nrts", "nrtsrate", "nrtsfraction"):
            known[alias] = Meaning(spec.column(name), 1, complement=True, how="1 minus the value")
    return known


def understand(header: str, spec: TableSpec, mapping: Mapping[str, str]) -> Meaning | None:
    """The meaning of a header, if it has one. `mapping` has the user's own, by squashed header."""
    return as_told(header, mapping.get(squash(header), ""), spec)


def as_told(header: str, target: str, spec: TableSpec) -> Meaning | None:
    """The meaning of a header under a rule that calls it `target`, or under none."""
    if target == IGNORE:
        return None
    if target and (meaning := _recognise(target, spec)):
        if meaning.scale == 1:
            meaning = _in_unit_of(header, meaning)
        if _look_up(header, spec):  # The rule answers a warning about this header's %.
            meaning = replace(meaning, perhaps_percent=False)
        return replace(meaning, rank=-1, mapped=True, how=meaning.how or "as told", tentative=False)
    return _recognise(header, spec)


@lru_cache(maxsize=20_000)
def _recognise(header: str, spec: TableSpec) -> Meaning | None:
    """Neither a currency nor "avg" hides a header, and an ERP system's own field needs no unit."""
    if meaning := _look_up(header, spec):
        # "Delivery time" is anybody's, and DELIVERYTIME is Maximo's.
        own = squash(header) in map(squash, exported.LEAD_IN_DAYS.split(",")) and words(header) != [
            "delivery",
            "time",
        ]
        return replace(meaning, unit_missing=False) if own else meaning
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).replace("/", " per ")
    kept = [word for word in words(re.sub(r"^(?i:avg)", "", spaced)) if word not in _FILLER]
    meaning = _look_up(" ".join(kept).replace("consumption", "usage").replace("per unit", ""), spec)
    if not meaning or meaning.column.kind is Kind.TEXT:
        return None
    return replace(meaning, rank=50 + meaning.rank, tentative=True)


def _in_unit_of(header: str, meaning: Meaning) -> Meaning:
    """A rule says which column a header is. The header may still say in what unit."""
    column, tokens = meaning.column, words(header)
    bracketed = words(" ".join(re.findall(r"[(\[](.*?)[)\]]", header)))
    plain = [word for word in tokens[1:] if len(word) > 1 or word in bracketed]
    if column.unit and _WORKING.search(" ".join(tokens)):
        days = _in_unit(meaning, "days")
        doubt = "working days were taken as five to the week"
        return replace(
            days, scale=days.scale * 7 / 5, how=f"working days converted to {column.unit}", doubt=doubt
        )
    if column.kind is Kind.MONEY and (
        many := _PER_MANY.search(" ".join(words(header.replace("/", " per "))))
    ):
        return replace(meaning, scale=1 / int(many[1]), how=f"divided by {many[1]}")
    if unknown := _unknown_unit(header, bracketed, column):
        taken = column.unit or ("per year" if column.name in _YEARLY else "it stands")
        doubt = f'"{unknown}" is not a unit that is known, so the column is taken as {taken}'
        foreign = [word for word in unknown.split() if _OTHER_UNITS.fullmatch(word)]
        meaning = replace(meaning, doubt=doubt, foreign_unit=" ".join(foreign))
    if column.unit and (stated := [_UNIT_WORDS[word] for word in plain if word in _UNIT_WORDS]):
        return replace(
            _in_unit(meaning, stated[-1]),
            doubt=meaning.doubt.replace(f"as {column.unit}", f"as {stated[-1]}"),
            foreign_unit="",  # "Cycle time (days)" is in days.
        )
    if column.name in _YEARLY and (found := _period(header)):
        return replace(
            _per(meaning, found[1]),
            foreign_unit="",
            doubt=meaning.doubt.replace("per year", f"per {found[1][:-1]}"),
        )
    if column.name in _YEARLY:
        return _over_span(header, meaning)
    millions = bracketed or re.search(r"[$€£¥₹]", header) or set(tokens) & _PLAIN_WORDS["price"]
    sizes = _THOUSANDS | (_MILLIONS if millions else {})
    if column.kind is Kind.MONEY and (times := [word for word in tokens[1:] if word in sizes]):
        return _multiplied(meaning, times[-1])
    return replace(meaning, perhaps_percent=column.proportion and bool(_PERCENT_WORDS & set(tokens)))


def _over_span(header: str, meaning: Meaning) -> Meaning:
    """A total over some time, such as "Usage last 24 months", "Issues L6M" or "Usage 2022-2024"."""
    tokens = re.findall(r"\d+(?:[.,]\d+)?|[^\W\d_]+", header.lower())
    tokens = [_NUMBER_WORDS.get(word, word).replace(",", ".") for word in tokens]
    spans = [
        (float(number), unit)
        for number, word in pairwise(tokens)
        if re.fullmatch(r"[1-9]\d{0,2}(?:\.\d+)?", number)
        and (unit := (_UNIT_WORDS | {"m": "months", "q": "quarters"}).get(word, "")) in _IN_A_YEAR
    ]
    years = re.search(r"\b(20\d\d) ?(?:-|–|to) ?(20\d\d)\b", header.replace("_", " "))
    doubt = ""
    if not spans and years and int(years[2]) > int(years[1]):
        spans = [(int(years[2]) - int(years[1]) + 1, "years")]
        doubt = f"taken as the total of {spans[0][0]} whole years"
    if len(spans) == 1 and not {"ago", "avg", "average", "mean", "rate"} & set(tokens):
        number, unit = spans[0]
        how = f"total of {number:g} {unit} converted to per year"
        rest = re.sub(r"(?i)\b(?:last|past|over|the|total|l?[\d.,]+[a-z]*)\b", "", header)
        if _unknown_unit(rest, words(" ".join(re.findall(r"[(\[](.*?)[)\]]", rest))), meaning.column):
            doubt = meaning.doubt.replace("per year", f"the total of {number:g} {unit}")
        return replace(meaning, scale=_IN_A_YEAR[unit] / number, how=how, doubt=doubt)
    if (spans and "ago" not in tokens) or {"ytd", "mtd", "qtd", "since", "cumulative", "lifetime"} & set(
        tokens
    ):
        monthly = meaning.column.name.replace("year", "month")
        doubt = f"taken as per year. If it is not, map it to its own unit, such as {monthly}"
        return replace(meaning, doubt=meaning.doubt or doubt)
    return meaning


def _unknown_unit(header: str, bracketed: list[str], column: Column) -> str:
    """Words of a mapped header that look like a unit, and are none that the column can be in."""
    tokens = words(header.replace("/", " per "))
    known = {"in", "per", "of", "calendar", "flight", "flying", "operating", *_PIECES, "unit", *_FILLER}
    if column.kind is Kind.MONEY:
        known |= {*_PLAIN_WORDS["price"], *_THOUSANDS, *_MILLIONS, "piece", "item"}
    elif column.unit or column.name in _YEARLY:
        known |= {*_UNIT_WORDS, *_EVERY}
    elif column.proportion:
        known |= {*_PERCENT_WORDS, "fraction"}
    else:
        counted = column.kind is not Kind.TEXT
        return " ".join(word for word in bracketed if counted and word in _THOUSANDS | _MILLIONS)
    after = [word for before, word in pairwise(tokens) if before in ("per", "in")]
    suspects = [
        *bracketed,
        *after,
        *(word for word in tokens[1:][-1:] if column.unit and _OTHER_UNITS.fullmatch(word)),
    ]
    return " ".join(word for word in dict.fromkeys(suspects) if word not in known)


def _period(header: str) -> tuple[str, str] | None:
    """The rest of a header, squashed, and its period: "Monthly demand", "FH/yr", "demand_week"."""
    tokens = words(header.replace("/", " per "))
    for n, word in enumerate(tokens):
        per, unit = tokens[n - 1 : n] == ["per"], _UNIT_WORDS.get(word, f"{word}s")
        # Neither "Usage (days)" nor "12 month usage" is a rate for that period.
        counted = _NUMBER_WORDS.get(tokens[n - 1], tokens[n - 1]).isdecimal()
        singular = n > 0 and not counted and len(word) > 1 and not word.endswith("s")
        if word in _EVERY or (unit in _IN_A_YEAR and (per or singular)):
            rest = tokens[: n - per] + tokens[n + 1 :]
            return "".join(each for each in rest if each not in _PIECES), _EVERY.get(word, unit)
    return None


def _per(meaning: Meaning, period: str) -> Meaning:
    how = "" if period == "years" else f"per {period[:-1]} converted to per year"
    return replace(meaning, scale=_IN_A_YEAR[period], how=how)


def _multiplied(meaning: Meaning, word: str) -> Meaning:
    scale = (_THOUSANDS | _MILLIONS)[word]
    return replace(meaning, scale=scale, how=f"times {scale:,.0f}")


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
    if column.kind is Kind.MONEY and len(rest) == 1 and rest[0] in _THOUSANDS | _MILLIONS:
        return replace(_multiplied(meaning, rest[0]), tentative=meaning.tentative or rest[0] in _MILLIONS)
    return None if rest else meaning


def require_choice(name: str, given: str, choices: Iterable[str]) -> None:
    choices = list(choices)
    require(
        given in choices, f'--{name}: "{given}" is not one of {", ".join(choices)}{nearest(given, choices)}'
    )
