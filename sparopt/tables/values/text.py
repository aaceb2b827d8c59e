"""A cell as text, and text that a spreadsheet must not take for a formula."""

import datetime
import re
import unicodedata
from typing import Any

import numpy as np

from sparopt.arrays import Array, Bools
from sparopt.tables import dialects
from sparopt.tables.grid import Shown


def clean(text: str) -> str:
    """Return text without the padding and invisible marks that copying leaves, in one Unicode form."""
    text = text.strip()
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", text.strip("\u200b\ufeff").strip().replace("\xa0", " "))


_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def guard(text: str) -> str:
    """Keep a spreadsheet from running text as a formula. `unguard` undoes it exactly."""
    return "'" + text if _FORMULA.match(text) else text


def unguard(text: str) -> str:
    if text.startswith('="'):
        kept = re.fullmatch(r'="([^"]*)"', text)
        if kept:
            return kept[1]  # Exports write ="007" to keep a spreadsheet from dropping the zeros.
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


NOTHING_WORDS = dialects.words("nothing")


def as_text(cell: Any) -> str:
    """Return a cell as a spreadsheet shows it."""
    if isinstance(cell, str):
        return clean(cell)
    if isinstance(cell, bool):
        return str(cell).upper()  # As a spreadsheet shows it.
    if isinstance(cell, Shown):
        return cell.text
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return cell.isoformat() if isinstance(cell, datetime.date) else str(cell)


def says_none(labels: Array) -> Bools:
    """Return which cells of an optional label are a way of leaving it blank."""
    lower = {label: label.lower() for label in set(labels)}
    words = {*NOTHING_WORDS, "no", "false"}
    if "y" in lower.values():  # N alone may be the north.
        words.add("n")
    return np.fromiter((lower[label] in words for label in labels), bool, len(labels))
