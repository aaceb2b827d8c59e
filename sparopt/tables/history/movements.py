"""Which rows of a history are demand, and with what sign."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from sparopt.arrays import Floats
from sparopt.errors import Findings, InputError, Note, count, some, typed
from sparopt.tables.dialects import split_words
from sparopt.tables.table import Table

_SAP_ISSUES = (201, 221, 241, 261, 281, 291)  # The next number reverses each.
_COUNTED = range(701, 719)  # Differences in a count of stock: the odd are gains, and the even losses.
_UNDOING = re.compile("return|revers|cancel")
_ISSUE = re.compile(r"(?:issue[ds]?|goods issue|gi|consumption|consumed|usage|withdrawal)\b.*|out")
_RETURN = re.compile(r"(?:return(?:ed|s)?|rts)\b.*")
_ELSEWHERE = re.compile(r"transf|vendor|supplier|scrap|revers|cancel|\b(?:po|ro)\b")
# Demand where nothing is an issue. Beside issues, each would count the same unit again.
_REMOVALS = ("remove", "removed", "removal")
_NOT_DEMAND = re.compile(r"rece[ip]|transf|install|adjust|purchase|^in$|^grn?$")
_MOSTLY = 0.9


def _code(movement: str) -> int | None:
    return int(found[1]) if (found := re.match(r"0?(\d{3})(?!\d)", movement)) else None


def sign_of(movement: str) -> int:
    """1 for demand, -1 for what takes it back, and 0 for receipts, transfers and the unknown."""
    if (code := _code(movement)) is None:
        text = " ".join(split_words(movement))
        return 0 if _ELSEWHERE.search(text) else bool(_ISSUE.fullmatch(text)) - bool(_RETURN.fullmatch(text))
    return (code in _SAP_ISSUES) - (code - 1 in _SAP_ISSUES)


def _signs(types: Collection[str]) -> list[int]:
    signs = list(map(sign_of, types))
    return signs if 1 in signs else [int(each.lower() in _REMOVALS) or sign_of(each) for each in types]


def are_types(labels: Collection[str], surely: bool = True) -> bool:
    """Whether a column that may be anything holds movement types: some that are demand, and some not."""
    others = [label for label, sign in zip(labels, _signs(labels), strict=True) if sign < 1]
    known = any(
        sign_of(label) or _code(label) == 101 or _NOT_DEMAND.search(label.lower()) for label in others
    )
    return 0 < len(others) < len(labels) and (known or (not surely and 1 in map(sign_of, labels)))


def _key(movement: str) -> str:
    """SAP's code, which may be a company's own such as Z61; or else the words."""
    found = re.match(r"0?(\d{3}|[xyz]\d\d)(?!\d)", movement.lower())
    return found[1] if found else " ".join(split_words(movement))


def _reversal(key: str) -> str:
    """The code that undoes this one, if any."""
    if not re.fullmatch(r"[\dxyz]\d\d", key) or _code(key) in _COUNTED:
        return ""
    return f"{key[0]}{int(key[1:]) + 1:02}" if (int(key[1:]) % 2) != (key in ("122", "123")) else ""


def _undoes(movement: str, other: str) -> bool:
    own, key = _key(movement), _key(other)
    if code := _reversal(key):
        return own == code
    if not key or sign_of(other) < 0 or _UNDOING.search(key) or _code(own) is not None:
        return False
    named = bool(_UNDOING.search(own) and re.search(rf"\b{re.escape(key)}s?\b", own))
    return named or (sign_of(other), sign_of(movement)) == (1, -1)


def reversals_of(chosen: Collection[str], types: Collection[str]) -> list[str]:
    """The types that undo a chosen one, and were not chosen themselves."""
    named = set(map(_key, chosen))
    return [
        each for each in types if _key(each) not in named and any(_undoes(each, other) for other in chosen)
    ]


def _chosen_sign(movement: str, chosen: Collection[str]) -> int:
    """A type that the user chose is demand, unless it undoes one that is."""
    if sign_of(movement) < 0 or any(_undoes(movement, other) for other in chosen):
        return -1
    if (code := _code(movement)) is not None:
        return -1 if code in _COUNTED and code % 2 and code + 1 in map(_code, chosen) else 1
    text = movement.lower()
    return -1 if _UNDOING.search(text) and not re.search("vendor|supplier", text) else 1


def signed_by_type(table: Table, units: Floats, findings: Findings) -> tuple[Floats, np.ndarray]:
    """Each row's demand, and which rows are demand or a return at all."""
    codes, types = pd.factorize(table["movement_type"])
    chosen = table.chosen_types
    signs = np.array([_chosen_sign(each, chosen) for each in types] if chosen else _signs(types))
    rows, header = np.bincount(codes), table.header("movement_type")
    others = sorted(np.flatnonzero(signs == 0), key=lambda n: -rows[n])
    listed = some([f"{types[n] or 'blank'} ({count(rows[n], 'row')})" for n in others], 20)
    if not (signs > 0).any():
        flag = typed("--where", f"{header}={types[others[0] if others else 0]}")
        raise InputError(
            f"{table.origin}, {header}: no type is demand ({listed or 'all are returns'}); "
            f"choose those that are, as in {flag}, or give {typed('--column', f'{header}=ignore')}"
        )
    if others:
        used = ",".join(str(_code(each) or each) for each in sorted(types[signs != 0]))
        findings.warnings.append(
            Note(
                f"{table.origin}, {header}: left out as not demand: {listed}. "
                f"To count one, add it to {typed('--where', f'{header}={used}')}"
            )
        )
    return np.abs(units) * signs[codes], signs[codes] != 0


def signed_by_majority(table: Table, units: Floats, findings: Findings) -> Floats:
    """A store's books show an issue as a fall in stock."""
    negative, positive = int((units < 0).sum()), int((units > 0).sum())
    if not negative or negative < _MOSTLY * (negative + positive) - 1e-9:
        if negative > positive or (negative > 2 and 3 * negative > positive):
            findings.warnings.append(
                Note(
                    f"{table.origin}: {negative:,} quantities are negative and {positive:,} positive, "
                    "and the negative ones are taken as returns. If they are the issues, name the column of "
                    'movement types: --column "That name=movement_type"'
                )
            )
        return units
    returns = f", and the {count(positive, 'positive one')} as returns" * bool(positive)
    findings.warnings.append(f"{table.origin}: negative quantities are read as issues{returns}")
    return np.asarray(0.0 - units)
