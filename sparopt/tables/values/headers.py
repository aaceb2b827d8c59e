"""Which column a header means, and in what unit."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import pairwise

from sparopt.tables import dialects
from sparopt.tables.dialects import split_words, squash
from sparopt.tables.schema import Column, Kind, TableSpec

IGNORE = "ignore"
_AFTER_ALL_ALIASES = 200
_HOURS_IN = {"minutes": 1 / 60, "hours": 1.0, "days": 24.0, "weeks": 168.0, "fortnights": 336.0}
_HOURS_IN |= {"months": 730.0, "quarters": 2190.0, "years": 8760.0}
_UNIT_WORDS = {word: unit for unit in _HOURS_IN for word in (unit, *dialects.words(unit))}
_PERCENT_WORDS = dialects.words("percent")
USAGE_WORDS = dialects.words("usage")
_OPERATING = dialects.words("operating")
_FILLER = dialects.words("average", "currency")
_WORKING = re.compile(rf"\b{dialects.any_of('working_days')}\b")
_OTHER_UNITS = re.compile(dialects.any_of("foreign_unit"))
_CALENDAR_LIFE = re.compile(
    r"(?:(?:calendar)?lifelimit|calendarlife|calendarlimit)(?:in)?(?:calendar)?(?P<unit>\w+)"
)
_LIFE_IN_USE = re.compile(r"life(?:limit)?(?:in)?(?:km|kilomet(?:re|er)s|cycles|landings|fc)")
_PER_MANY = re.compile(r"\bper (10+)\b")
_PLAIN_WORDS = {
    "price": dialects.words("common_currency", "price_unit"),
    "weight": dialects.words("weight_unit"),
    "volume": dialects.words("volume_unit"),
}
_PIECES = dialects.words("piece")
_THOUSANDS = dict.fromkeys(dialects.words("thousand"), 1e3) | dict.fromkeys(dialects.words("million"), 1e6)
_MILLIONS = dict.fromkeys(dialects.words("money_million"), 1e6)
_NOT_REPAIRED_HERE = {"repair": "fraction", "parts": "repair_fraction"}
# What a header may give per month, say, for each column that is per year.
_YEARLY = {
    name: dialects.words(name)
    for name in ("demand_per_year", "hours_per_year", "cycles_per_year", "km_per_year")
}
_IN_A_YEAR = {
    "days": 365.0,
    "weeks": 365 / 7,
    "fortnights": 365 / 14,
    "months": 12.0,
    "quarters": 4.0,
    "years": 1.0,
}
_NUMBER_WORDS = {
    word: str(number)
    for listed in dialects.lists("words", "numbers")
    for number, word in enumerate(listed, 1)
}
_EVERY = {word: unit for unit in _IN_A_YEAR for word in dialects.words(f"every_{unit}")}
_DAYS_PER_WORKING_DAY = 7 / 5


@dataclass(frozen=True)
class Meaning:
    """The column that a header means, and how its cells are converted to that column's unit."""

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


def is_unit(text: str) -> bool:
    """Return whether a cell holds nothing but a unit, such as "days", "%" or "$"."""
    known = {
        *_UNIT_WORDS,
        *_PERCENT_WORDS,
        *_PIECES,
        *_THOUSANDS,
        *dialects.words("currency"),
        "per",
        "unit",
    }.union(*_PLAIN_WORDS.values())
    return all(word in known for word in split_words(text)) and not text.isdecimal()


def time_unit(text: str) -> str:
    """Return the unit of time that a cell names, or nothing."""
    return _UNIT_WORDS.get(squash(text), "")


def in_hours(unit: str) -> float:
    return _HOURS_IN[unit]


@cache
def _vocabulary(spec: TableSpec) -> dict[str, Meaning]:
    """Return the meaning of each squashed header that a table knows."""
    known: dict[str, Meaning] = {}
    for column in spec.columns:
        for rank, alias in enumerate(column.aliases, 1):
            known.setdefault(squash(alias), Meaning(column, rank))
    for column in spec.columns:
        for rank, alias in enumerate(column.tentative_aliases, 1):
            known.setdefault(squash(alias), Meaning(column, rank, tentative=True))
    known |= {squash(column.name): Meaning(column, tentative=column.tentative) for column in spec.columns}
    name = _NOT_REPAIRED_HERE.get(spec.name)
    if name:
        for alias in dialects.entries("fields", "not_repaired"):
            known[squash(alias)] = Meaning(spec.column(name), 1, complement=True, how="1 minus the value")
    return known


def understand(header: str, spec: TableSpec, mapping: Mapping[str, str]) -> Meaning | None:
    """Return the meaning of a header, if it has one. `mapping` has the user's own, by squashed header."""
    return as_told(header, mapping.get(squash(header), ""), spec)


def as_told(header: str, target: str, spec: TableSpec) -> Meaning | None:
    """Return the meaning of a header under a rule that calls it `target`, or under none."""
    if target == IGNORE:
        return None
    if target:
        meaning = _recognise(target, spec)
        if meaning:
            if meaning.scale == 1 and not target.endswith("!"):  # The mark overrules the header's own unit.
                meaning = _in_unit_of(header, meaning)
            if _look_up(header, spec):  # The rule answers a warning about this header's %.
                meaning = replace(meaning, perhaps_percent=False)
            return replace(meaning, rank=-1, mapped=True, how=meaning.how or "as told", tentative=False)
    return _recognise(header, spec)


@lru_cache(maxsize=20_000)
def _recognise(header: str, spec: TableSpec) -> Meaning | None:
    """Return what a header means by itself.

    Neither a currency nor "avg" hides a header, and an ERP system's own field needs no unit.
    """
    if not header.strip("0123456789.,-"):  # The search for a header asks this of whole rows of numbers.
        return None
    meaning = _look_up(header, spec)
    if meaning:
        return _in_own_unit(header, meaning) if meaning.unit_missing else meaning
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).replace("/", " per ")
    kept = [word for word in split_words(re.sub(r"^(?i:avg)", "", spaced)) if word not in _FILLER]
    meaning = _look_up(" ".join(kept).replace("consumption", "usage").replace("per unit", ""), spec)
    if not meaning or meaning.column.kind is Kind.TEXT:
        return None
    return replace(meaning, rank=_AFTER_ALL_ALIASES + meaning.rank, tentative=True)


def _in_own_unit(header: str, meaning: Meaning) -> Meaning:
    """Apply the unit that an ERP system's own field is known to have, though its label does not say."""
    if any(dialects.is_written(header, name) for name in dialects.entries("fields", "in_days")):
        return _in_unit(meaning, "days")
    if dialects.is_field(header, "in_working_days"):
        return _in_working_days(meaning)
    return meaning


def _in_working_days(meaning: Meaning) -> Meaning:
    days = _in_unit(meaning, "days")
    how = f"working days converted to {meaning.column.unit}"
    return replace(days, scale=days.scale * _DAYS_PER_WORKING_DAY, how=how)


def _bracketed_words(header: str) -> list[str]:
    return split_words(" ".join(re.findall(r"[(\[](.*?)[)\]]", header)))


def _in_unit_of(header: str, meaning: Meaning) -> Meaning:
    """Apply the unit that a header names, where a rule has said only which column it is."""
    column = meaning.column
    if column.unit:
        return _time_in_unit_of(header, meaning)
    if column.name in _YEARLY:
        return _rate_in_unit_of(header, meaning)
    if column.kind is Kind.MONEY:
        return _money_in_unit_of(header, meaning)
    says_percent = column.proportion and bool(_PERCENT_WORDS & set(split_words(header)))
    return replace(_noting_unknown_unit(header, meaning, "it stands"), perhaps_percent=says_percent)


def _time_in_unit_of(header: str, meaning: Meaning) -> Meaning:
    tokens = split_words(header)
    if _WORKING.search(" ".join(tokens)):
        return replace(_in_working_days(meaning), doubt="working days were taken as five to the week")
    if dialects.is_field(header, "in_working_days"):
        return _in_working_days(meaning)
    # "Weeks to deliver" starts with its unit, but "Min wait" does not.
    leading = [word for word in tokens[:1] if len(word) > 3 and word[-1] in "sen"]
    bracketed = _bracketed_words(header)
    words = [word for word in (*leading, *tokens[1:]) if len(word) > 1 or word in bracketed]
    stated = [_UNIT_WORDS[word] for word in words if word in _UNIT_WORDS]
    if not stated:
        return _noting_unknown_unit(header, meaning, meaning.column.unit)
    meaning = _noting_unknown_unit(header, meaning, stated[-1])
    return replace(_in_unit(meaning, stated[-1]), foreign_unit="")  # "Cycle time (days)" is in days.


def _rate_in_unit_of(header: str, meaning: Meaning) -> Meaning:
    found = _period(header)
    if not found:
        return _over_span(header, _noting_unknown_unit(header, meaning, "per year"))
    _, period = found
    meaning = _noting_unknown_unit(header, meaning, f"per {period[:-1]}")
    return replace(_per(meaning, period), foreign_unit="")


def _money_in_unit_of(header: str, meaning: Meaning) -> Meaning:
    per_many = _PER_MANY.search(" ".join(split_words(header.replace("/", " per "))))
    if per_many:
        return replace(meaning, scale=1 / int(per_many[1]), how=f"divided by {per_many[1]}")
    meaning = _noting_unknown_unit(header, meaning, "it stands")
    tokens = split_words(header)
    # An M means millions only in brackets or beside a currency.
    names_currency = re.search(r"[$€£¥₹]", header) or set(tokens) & _PLAIN_WORDS["price"]
    sizes = _THOUSANDS | _MILLIONS if _bracketed_words(header) or names_currency else _THOUSANDS
    multipliers = [word for word in tokens[1:] if word in sizes]
    return _multiplied(meaning, multipliers[-1]) if multipliers else meaning


def _noting_unknown_unit(header: str, meaning: Meaning, taken_as: str) -> Meaning:
    """Add a doubt to the meaning if the header has a unit that is not known."""
    unknown = _unknown_unit(header, meaning.column)
    if not unknown:
        return meaning
    doubt = f'"{unknown}" is not a unit that is known, so the column is taken as {taken_as}'
    foreign = [word for word in unknown.split() if _OTHER_UNITS.fullmatch(word)]
    return replace(meaning, doubt=doubt, foreign_unit=" ".join(foreign))


def _over_span(header: str, meaning: Meaning) -> Meaning:
    """Convert a total over some time, such as "Usage last 24 months" or "Usage 2022-2024", to a year's."""
    tokens = re.findall(r"\d+(?:[.,]\d+)?|[^\W\d_]+", header.lower())
    tokens = [_NUMBER_WORDS.get(word, word).replace(",", ".") for word in tokens]
    unit_words = _UNIT_WORDS | {"m": "months", "q": "quarters"}
    spans = [
        (float(number), unit_words[word])
        for number, word in pairwise(tokens)
        if re.fullmatch(r"[1-9]\d{0,2}(?:\.\d+)?", number) and unit_words.get(word) in _IN_A_YEAR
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
        if _unknown_unit(rest, meaning.column):
            doubt = _noting_unknown_unit(header, meaning, f"the total of {number:g} {unit}").doubt
        return replace(meaning, scale=_IN_A_YEAR[unit] / number, how=how, doubt=doubt)
    if (spans and "ago" not in tokens) or dialects.words("open_span") & set(tokens):
        monthly = meaning.column.name.replace("year", "month")
        doubt = f"taken as per year. If it is not, map it to its own unit, such as {monthly}"
        return replace(meaning, doubt=meaning.doubt or doubt)
    return meaning


def _unknown_unit(header: str, column: Column) -> str:
    """Return the words of a mapped header that look like a unit, but are none that the column can be in."""
    bracketed = _bracketed_words(header)
    tokens = split_words(header.replace("/", " per "))
    known = {"in", "per", "of", "calendar", *_OPERATING, *_PIECES, "unit", *_FILLER}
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
    """Split a header such as "Monthly demand" or "FH/yr" into its other words, squashed, and its period."""
    tokens = split_words(header.replace("/", " per "))
    for place, word in enumerate(tokens):
        per = tokens[place - 1 : place] == ["per"]
        unit = _UNIT_WORDS.get(word, f"{word}s")
        # Neither "Usage (days)" nor "12 month usage" is a rate for that period.
        counted = _NUMBER_WORDS.get(tokens[place - 1], tokens[place - 1]).isdecimal()
        singular = place > 0 and not counted and len(word) > 1 and not word.endswith("s")
        if word in _EVERY or (unit in _IN_A_YEAR and (per or singular)):
            start = place - 1 if per else place
            rest = tokens[:start] + tokens[place + 1 :]
            return "".join(token for token in rest if token not in _PIECES), _EVERY.get(word, unit)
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
    if meaning.column.name == "age_hours" and _HOURS_IN[unit] > 1:
        doubt = (
            f"{unit} were taken as operating time, at 24 hours a day; give the hours that a system has run"
        )
        meaning = replace(meaning, doubt=doubt)
    return replace(meaning, scale=_HOURS_IN[unit] / _HOURS_IN[native], how=how, unit_missing=False)


def _look_up(header: str, spec: TableSpec) -> Meaning | None:
    """Find a header among a table's known ones, whole or with a unit before or after it."""
    known = _vocabulary(spec)
    tokens = split_words(header)
    meaning = known.get("".join(tokens))
    if meaning and meaning.column.name == "life_days" and header.lower() != "life_days":
        return replace(meaning, tentative=True)  # An export's "Life (days)" may be something else.
    if meaning:
        return replace(meaning, unit_missing=_needs_unit(meaning))
    by_calendar = _calendar_life(tokens, known)
    if by_calendar:
        return by_calendar
    if "lifehours" in known and _LIFE_IN_USE.fullmatch("".join(tokens)):
        return replace(known["lifehours"], rank=1, unit_missing=True, tentative=True)
    split = re.fullmatch(r"(.+?)(hours|days|weeks|months|years)", "".join(tokens))
    if split:
        tokens = tokens if len(tokens) > 1 else [split[1], split[2]]
    tokens = [token for token in tokens if token not in ("in", "calendar")]
    found = _period(header)
    if found:
        for name, stems in _YEARLY.items():
            if found[0] in stems and squash(name) in known:
                return replace(_per(known[squash(name)], found[1]), rank=1)
    splits = [(tokens[:cut], tokens[cut:]) for cut in range(len(tokens) - 1, 0, -1)]
    for stem, rest in [*splits, (tokens[1:], tokens[:1])]:
        meaning = known.get("".join(stem))
        qualified = _qualify(meaning, rest) if meaning else None
        if meaning and qualified:
            return replace(qualified, rank=max(1, meaning.rank))
    return None


def _calendar_life(tokens: list[str], known: Mapping[str, Meaning]) -> Meaning | None:
    """Return the meaning of a header such as "Life limit (years)", which counts no operating time."""
    found = _CALENDAR_LIFE.fullmatch("".join(tokens))
    if not found or "lifedays" not in known or found["unit"] not in _UNIT_WORDS:
        return None
    unit = _UNIT_WORDS[found["unit"]]
    if unit in ("minutes", "hours") and "calendar" not in found[0]:
        return None
    return replace(_in_unit(known["lifedays"], unit), rank=1)


def _needs_unit(meaning: Meaning) -> bool:
    return bool(meaning.column.unit) and meaning.rank > 0 and meaning.column.name != "mtbf_hours"


def _qualify(meaning: Meaning, rest: list[str]) -> Meaning | None:
    """Apply the words around a known name. Any that is not understood could change its meaning."""
    column = meaning.column
    if column.unit:
        rest = [word for word in rest if word not in _OPERATING]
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
