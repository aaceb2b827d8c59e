"""The number formats that change what a cell means: 0.05 shown as 5%, or 7 shown as 007."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

from sparopt.tables.grid import Percentage, Shown

PERCENT = "%"
_PIECE = re.compile(r'"([^"]*)"|\\(.)|([0#])|([-/ ()+:])|[_*].|(.)')


def _pieces(code: str) -> list[tuple[str, str, str]]:
    """Split a number format into pieces, each of which is (literal text, digit placeholder,
    anything else).
    """
    found = _PIECE.findall(re.sub(r"\[[^\]]*\]", "", code).partition(";")[0])
    return [(quoted + escaped + plain, digit, other) for quoted, escaped, digit, plain, other in found]


@lru_cache(maxsize=1000)
def meaningful_code(code: str) -> str:
    """Return PERCENT for a percentage's format, the code itself for an identifier's, and blank
    for any other.
    """
    pieces = _pieces(code)
    literal, digits, other = ("".join(piece[index] for piece in pieces) for index in range(3))
    if "%" in other:
        return PERCENT
    labelled = bool(pieces) and pieces[0][0][:1].isalpha() and digits == "0"
    return code if not other and (1 < digits.count("0") <= 30 or labelled) and "$" not in literal else ""


def meaningful_styles(styles: Sequence[int], codes: Mapping[int, str]) -> dict[int, str]:
    """Return the styles that show 0.05 as 5% (PERCENT), or 7 as an identifier such as 000-0007 (their code).

    `styles` has each one's number format, and `codes` the codes of custom formats.
    """
    shown = {9: PERCENT, 10: PERCENT} | {index: meaningful_code(code) for index, code in codes.items()}
    return {index: shown[style] for index, style in enumerate(styles) if shown.get(style)}


def formatted(value: float, code: str) -> float:
    """Return a number as the format shows it: as a percentage, or as an identifier."""
    if code == PERCENT:
        return Percentage(value)
    if value < 0 or not float(value).is_integer():
        return value
    pieces = _pieces(code)
    digits = str(int(value))
    text = ""
    first = next(index for index, piece in enumerate(pieces) if piece[1])
    for index, (literal, placeholder, _) in reversed(list(enumerate(pieces))):
        if placeholder:
            cut = 0 if index == first else -1
            literal = digits[cut:] or placeholder.strip("#")
            digits = digits[:cut]
        text = literal + text
    return Shown.of(value, text.strip())
