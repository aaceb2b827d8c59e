"""Numbers as people write them: decimal commas, thousands separators, currency signs, percentages."""

import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from sparopt.arrays import Floats
from sparopt.tables import dialects
from sparopt.tables.grid import Percentage
from sparopt.tables.schema import Kind
from sparopt.tables.values.text import as_text

LARGEST = 1e15
_CURRENCY_WORDS = (*dialects.entries("words", "currency"), *dialects.entries("words", "common_currency"))
_CURRENCY = rf"(?:[a-z]{{0,2}}[$€£¥₹₪₩₽]|{'|'.join(_CURRENCY_WORDS)})\.?"
_ROUND_SUM = re.compile(rf"(.*\d) ?(k|m|mn|mio|bn) ?({_CURRENCY})?", re.IGNORECASE)
_POWERS = {"k": 3, "bn": 9}
_NUMBER = re.compile(
    rf"'?([-+(]?)\s*(?:{_CURRENCY})?\s*([-+]?)([\d.,](?:[\d.,'’\s]*[\d.,])?)(e[-+]?\d+)?\s*"
    rf"(%|{_CURRENCY})?\s*([-)]?)",
    re.IGNORECASE,
)
_PLAIN_FORMS = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | {ord("−"): ord("-")}  # From full width.
_SIGNS = {"$": "usd", "€": "eur", "£": "gbp", "¥": "jpy", "₹": "inr", "₪": "ils"}
_WITH_WORD = re.compile(r"([-+(]?[\d.,' ]*\d\)?-?) ?([^\W\d_]{1,12})\.?")
_MEASURES = dialects.words("measure", "piece", "single", "weight_unit", "volume_unit")
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


class Written(NamedTuple):
    """A number as it was written, before its decimal mark is known."""

    negative: bool
    digits: str
    exponent: str
    percent: bool

    @property
    def ambiguous(self) -> bool:
        """Whether it is like 1,234 or 1.234, each of which means one thing in London and
        another in Berlin.
        """
        return bool(_EITHER.fullmatch(self.digits)) and not self.exponent and not self.percent

    def decimal_mark(self) -> str:
        """Return the mark that this number shows to be in use, if it shows one."""
        marks = re.findall("[.,]", self.digits)
        if not marks or self.ambiguous:
            return ""
        repeated = len(marks) > 1 and len(set(marks)) == 1
        return {".": ",", ",": "."}[marks[0]] if repeated else str(marks[-1])

    def value(self, mark: str) -> float | None:
        """Return the number, or None if its digits are badly grouped.

        `mark` is used unless it shows its own.
        """
        whole, _, decimals = self.digits.partition(self.decimal_mark() or mark)
        grouped = re.fullmatch(r"\d*|\d{1,3}(?:\D\d{3})+|\d{1,2}(?:,\d\d)+,\d{3}", whole)
        if not grouped or not re.fullmatch(r"\d*", decimals) or not whole + decimals:
            return None
        shift = int(self.exponent[1:] or 0)
        if self.percent:
            shift -= 2
        sign = "-" if self.negative else ""
        return float(f"{sign}{re.sub('[^0-9]', '', whole)}.{decimals}0e{shift}")


def scan(text: str) -> Written | None:
    """Split a written number into its pieces, or return None if the text is no number."""
    text = re.sub(r"(?<=\d)[.,][-–]{1,2}(?!\d)", "", text.strip().translate(_PLAIN_FORMS))  # 5,- is 5.
    found = _NUMBER.fullmatch(text) if len(text) < 400 else None
    if not found or (found[1] == "(") != (found[6] == ")") or re.search(r"(?![0-9])\d", text):
        return None
    negative = "-" in (found[1], found[2], found[6]) or found[1] == "("
    return Written(negative, found[3], found[4] or "", found[5] == "%")


def with_word(cell: object) -> tuple[str, str] | None:
    """Return the number and the word of a cell such as "2 Nos" or "14D"."""
    found = _WITH_WORD.fullmatch(cell.strip()) if isinstance(cell, str) else None
    return (found[1], found[2]) if found and scan(found[1]) else None


def with_measure(cell: object) -> tuple[str, str] | None:
    """Return the number and the word of a cell such as "2 Nos", if the word is a unit of measure."""
    found = with_word(cell)
    return found if found and found[1].lower() in _MEASURES else None


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """Return the decimal marks that these cells show beyond doubt."""
    texts = (cell for cell in set(cells) if isinstance(cell, str) and ("." in cell or "," in cell))
    return {written.decimal_mark() for written in map(scan, texts) if written} - {""}


def currencies(cells: Iterable[Any]) -> list[str]:
    """Return the different currencies that these cells name, each as it was first written."""
    named: dict[str, str] = {}
    for cell in dict.fromkeys(cells):
        if isinstance(cell, str):
            found = re.search(_CURRENCY, cell, re.IGNORECASE)
            if found:
                written = found[0].rstrip(".")
                named.setdefault(_SIGNS.get(written[-1], written.lower()), written)
    return list(named.values())


def plain_numbers(cells: Sequence[Any]) -> Floats | None:
    """Read a column the quick way, or return None if it has a cell that Python itself cannot read."""
    try:
        if set(map(type, cells)) & {bool, np.bool_, Percentage}:
            return None
        known = {cell: float(cell) for cell in set(cells) - {""}}
    except (ValueError, TypeError, OverflowError):
        return None
    if any(map(math.isnan, known.values())):
        return None
    known[""] = math.nan
    return np.fromiter(map(known.__getitem__, cells), float, len(cells))


def cell_value(cell: Any, mark: str) -> tuple[float | None, bool]:
    """Return a cell's number (NaN if blank, None if it has none), and whether it has a percent sign."""
    if isinstance(cell, str):
        if not cell.strip():
            return math.nan, False
        written = scan(cell)
        return (written.value(mark), written.percent) if written else (None, False)
    number = isinstance(cell, Real | Decimal) and not isinstance(cell, bool)
    return (float(cell) if number else None), isinstance(cell, Percentage)


def money_value(cell: Any, mark: str) -> tuple[float | None, bool]:
    """Return what `cell_value` does, but take 100k and 2.5M as amounts too."""
    found = _ROUND_SUM.fullmatch(cell.strip()) if isinstance(cell, str) and len(cell) < 400 else None
    if not found:
        return cell_value(cell, mark)
    written = scan(found[1])
    if not written or written.exponent:
        return cell_value(cell, mark)
    return written._replace(exponent=f"e{_POWERS.get(found[2].lower(), 6)}").value(mark), False


def broken_rules(values: Floats, kind: Kind) -> Iterable[tuple[int, str]]:
    """Return each value that its kind forbids, with the reason."""
    with np.errstate(invalid="ignore"):
        rules = [
            (np.isinf(values), "is not a finite number"),
            (np.abs(values) > LARGEST, f"is above the limit of {LARGEST:g}"),
            ((values < 0) & (kind is not Kind.SIGNED), "is negative"),
            ((values < 1e-12) & (kind is Kind.POSITIVE), "must be above 0"),
            ((values < 1) & (kind is Kind.RATIO), "must be 1 or more"),
            ((values > 1) & (kind is Kind.FRACTION), "is above 1; write a fraction as 0.05 or 5%"),
            ((values % 1 > 0) & (kind is Kind.COUNT), "is not a whole number"),
        ]
    reasons: dict[int, str] = {}
    for broken, reason in rules:
        for index in np.flatnonzero(broken):
            reasons.setdefault(int(index), reason)
    return sorted(reasons.items())


def option_value(given: object, kind: Kind, mark: str = "") -> float:
    """Read one number from an option or a setting. Raises ValueError with the reason."""
    written = scan(given.rstrip("kKmM ")) if isinstance(given, str) else None
    if written and written.ambiguous and "," in written.digits and not mark:
        raise ValueError(f'"{given}" could be thousands or a decimal; write it without the comma')
    value, _ = (money_value if kind is Kind.MONEY else cell_value)(given, mark or ".")
    if value is None or math.isnan(value):
        raise ValueError(f'"{given}" is not a number')
    for _, reason in broken_rules(np.array([value]), kind):
        raise ValueError(f'"{given}" {reason}')
    return value


def is_zero(cell: object) -> bool:
    return bool(re.fullmatch(r"[0.,]*", as_text(cell)))
