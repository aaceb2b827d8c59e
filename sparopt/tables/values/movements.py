"""What a movement type is: an issue, a return, a receipt or a transfer, and which type undoes which."""

import re
from collections.abc import Collection

from sparopt.tables import dialects
from sparopt.tables.dialects import split_words


def _codes(kind: str) -> frozenset[int]:
    return frozenset(map(int, dialects.entries("movements", kind)))


_ISSUES = _codes("issue")
_COUNTED = _codes("count")
_NOT_DEMAND = {
    "a receipt": _codes("receipt"),
    "a transfer": _codes("transfer"),
    "a write-off": _codes("write_off"),
    "a difference in a count": _COUNTED,
}
_UNDOING = re.compile(dialects.any_of("undoing"))
# Demand where nothing is an issue. Beside issues, each would count the same unit again.
_REMOVALS = dialects.words("removal")


def _code(movement: str) -> int | None:
    found = re.match(r"0?(\d{3})(?!\d)", movement)
    return int(found[1]) if found else None


def sign_of(movement: str) -> int:
    """Return 1 for demand, -1 for what takes it back, and 0 for receipts, transfers and the unknown."""
    code = _code(movement)
    if code is None:
        if dialects.says(movement, "transfer", "vendor", "elsewhere"):
            return 0
        return dialects.is_wholly(movement, "issue") - dialects.is_wholly(movement, "return")
    return (code in _ISSUES) - (code - 1 in _ISSUES)


def other_kind(movement: str) -> str:
    """Return what a type is known to be, if it is no demand: "a receipt", say. Blank if it is unknown."""
    code = _code(movement)
    if code is not None:
        return next((kind for kind, codes in _NOT_DEMAND.items() if {code, code - 1} & codes), "")
    if dialects.says(movement, "transfer"):
        return "a transfer"
    known = dialects.says(movement, "not_demand", "vendor", "elsewhere") or is_removal(movement)
    return "not demand" if known else ""


def is_removal(movement: str) -> bool:
    return movement.lower() in _REMOVALS


def signs_of(types: Collection[str]) -> list[int]:
    """Return the sign of each type. Removals are demand if no type is an issue."""
    signs = list(map(sign_of, types))
    return signs if 1 in signs else [int(kind.lower() in _REMOVALS) or sign_of(kind) for kind in types]


def are_types(labels: Collection[str], surely: bool = True) -> bool:
    """Whether a column that may be anything holds movement types: some that are demand, and some not."""
    others = [label for label, sign in zip(labels, signs_of(labels), strict=True) if sign < 1]
    known = any(
        sign_of(label)
        or _code(label) == min(_NOT_DEMAND["a receipt"])
        or dialects.says(label, "not_demand", "transfer")
        for label in others
    )
    return 0 < len(others) < len(labels) and (known or (not surely and 1 in map(sign_of, labels)))


def type_code(movement: str) -> str:
    """Return a type's SAP code, which may be a company's own such as Z61, or else its words."""
    found = re.match(r"0?(\d{3}|[xyz]\d\d)(?!\d)", movement.lower())
    return found[1] if found else " ".join(split_words(movement))


def _reversal(key: str) -> str:
    """Return the code that undoes this one, if any."""
    if not re.fullmatch(r"[\dxyz]\d\d", key) or _code(key) in _COUNTED:
        return ""
    number = int(key[1:])
    is_odd = number % 2 == 1
    # The first of a pair of codes is odd, except in the few pairs that a dialect lists.
    is_first = is_odd != (key in dialects.entries("movements", "even_first"))
    return f"{key[0]}{number + 1:02}" if is_first else ""


def _undoes(movement: str, other: str) -> bool:
    own = type_code(movement)
    key = type_code(other)
    code = _reversal(key)
    if code:
        return own == code
    if not key or sign_of(other) < 0 or _UNDOING.search(key) or _code(own) is not None:
        return False
    named = bool(_UNDOING.search(own) and re.search(rf"\b{re.escape(key)}s?\b", own))
    return named or (sign_of(other), sign_of(movement)) == (1, -1)


def reversals_of(chosen: Collection[str], types: Collection[str]) -> list[str]:
    """Return the types that undo a chosen one, and were not chosen themselves."""
    named = set(map(type_code, chosen))
    return [
        kind
        for kind in types
        if type_code(kind) not in named and any(_undoes(kind, other) for other in chosen)
    ]


def chosen_sign(movement: str, chosen: Collection[str]) -> int:
    """Return the sign of a type under --where.

    One that the user chose is demand, unless it undoes one that is.
    """
    if sign_of(movement) < 0 or any(_undoes(movement, other) for other in chosen):
        return -1
    code = _code(movement)
    if code is not None:
        return -1 if code in _COUNTED and code % 2 and code + 1 in map(_code, chosen) else 1
    text = movement.lower()
    return -1 if _UNDOING.search(text) and not dialects.says(text, "vendor") else 1
