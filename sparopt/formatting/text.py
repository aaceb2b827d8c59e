"""Figures and tables as plain text."""

import math
import unicodedata
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd
from rich.cells import cell_len

from sparopt.units import HOURS_PER_DAY

Format = Callable[[Any], str]
SHOWN_ROWS = 15
_WIDEST_NAME = 36
_RESIDUE = 1e-9  # What rounding may leave of a difference that is really 0.
_TINY = 1e-12  # Text shows less than this as 0.


def printable(text: str) -> str:
    """Control characters would act on a terminal, so they are spelt out."""
    if text.isprintable():
        return text
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cf", "Cs") else c for c in text)


def without_residue(value: float) -> float:
    """0 in place of -0, and of a negative that is only rounding. A tiny positive may be a real chance."""
    return 0.0 if -_RESIDUE < value <= 0 else value


def table_without_residue(frame: pd.DataFrame) -> pd.DataFrame:
    tidy = frame.copy(deep=False)
    for name in frame.select_dtypes("float"):
        tidy[name] = frame[name].mask(frame[name].between(-_RESIDUE, 0, inclusive="right"), 0.0)
    return tidy


def _shown(value: float) -> float:
    return 0.0 if -_RESIDUE < value < _TINY else value


def money(value: float, currency: str = "") -> str:
    if math.isnan(value):
        return "-"
    value = _shown(value)
    digits = 2 if 0 < abs(value) < 1000 and value != round(value) else 0
    return f"{value:z,.{digits}f} {currency}".strip()


def percent(value: float | None) -> str:
    if value is None or math.isnan(value):
        return "-"
    value = _shown(value)
    return f"{value:z.4%}" if 0.9999 < value < 1 or 0 < abs(value) < 1e-4 else f"{value:.2%}"


def shortened(name: str, widest: int) -> str:
    return name if len(name) <= widest else f"{name[: widest - 1]}…"


def chance(value: float) -> str:
    """No finer than a simulation knows it, and never as none or as certain unless it is."""
    if 0 < value < 0.001:
        return "under 0.1%"
    if 0.999 < value < 1:
        return "over 99.9%"
    return f"{value:.0%}" if 0.1 <= value <= 0.9 or value in (0, 1) else f"{value:.1%}"


def number(value: float | None) -> str:
    if value is None or not math.isfinite(value):
        return "-"
    value = _shown(value)
    return f"{value:,.0f}" if abs(value) >= 1e3 or value == round(value) else f"{value:,.4g}"


def duration(hours: float) -> str:
    """Such as "4 hours", "1 day" or "30 minutes"."""
    if hours and hours % HOURS_PER_DAY == 0:
        amount, unit = hours / HOURS_PER_DAY, "day"
    elif 0 < hours < 1:
        amount, unit = hours * 60, "minute"
    else:
        amount, unit = hours, "hour"
    return f"{amount:,g} {unit}" if amount == 1 else f"{amount:,g} {unit}s"


def by_more_than(gap: float) -> str:
    """Rounded up, since it is a guarantee."""
    return f" by more than {math.ceil(gap * 1e5) / 1e3:g}%" if gap else ""


_MONEY = ("cost", "price", "saving")
# Money too, under these very names.
_SUMS = (
    "spend",
    "discounted_spend",
    "budget",
    "unspent",
    "purchases",
    "stock_value",
    "current_stock_value",
    "raised_value",
    "lowered_value",
)
_PERCENT = (
    "lsoa",
    "availability",
    "fill_rate",
    "confidence",
    "readiness",
    "service",
    "share",
    "gap",
    "risk",
    "chance",
    "bop",
    "load",
)


def column_kind(name: str, column: pd.Series) -> str:
    """Told by the column's name, so that a figure looks the same in every output."""
    if not pd.api.types.is_numeric_dtype(column) or pd.api.types.is_bool_dtype(column):
        return "text"
    if name.endswith("_points"):
        return "number"
    if name in _SUMS or any(word in name for word in _MONEY):
        return "money"
    return "percent" if any(word in name for word in _PERCENT) else "number"


FORMATS: dict[str, Format] = {
    "text": lambda value: "" if pd.isna(value) else str(value),
    "money": money,
    "percent": percent,
    "number": number,
}


SHEET_FORMATS = {"text": "@", "money": "#,##0.00", "percent": "0.00%", "number": "#,##0.0000"}


def sheet_format(name: str, column: pd.Series) -> str:
    return "#,##0" if pd.api.types.is_integer_dtype(column) else SHEET_FORMATS[column_kind(name, column)]


def heading(name: str) -> str:
    return name.replace("_", " ")


def table(frame: pd.DataFrame, rows: int | None, rest: str) -> str:
    """Aligned columns, without those that are blank throughout."""
    shown = frame if rows is None else frame.head(rows)
    columns = []
    for name in shown:
        kind = column_kind(name, shown[name])
        cells = [printable(FORMATS[kind](value)) for value in shown[name]]
        if set(cells) <= {"", "-"}:
            continue
        if name == "name":
            cells = [
                cell if len(cell) <= _WIDEST_NAME else cell[: _WIDEST_NAME - 3] + "..." for cell in cells
            ]
        cells.insert(0, printable(heading(name)))
        width = max(map(cell_len, cells))
        pads = [" " * (width - cell_len(cell)) for cell in cells]
        columns.append(
            [cell + pad if kind == "text" else pad + cell for cell, pad in zip(cells, pads, strict=True)]
        )
    lines = ["  " + "  ".join(row).rstrip() for row in zip(*columns, strict=True)]
    if len(shown) < len(frame):
        lines.append(f"  and {len(frame) - len(shown):,} more; {rest}")
    return "\n".join(lines)


def facts(pairs: Mapping[str, str]) -> str:
    shown = {label: value for label, value in pairs.items() if value != "-"}
    width = max(map(len, shown), default=0)
    return "\n".join(f"  {label:<{width}}  {printable(value)}" for label, value in shown.items())


def paragraphs(*blocks: str) -> str:
    return "\n\n".join(block for block in blocks if block)


def titled(
    title: str, frame: pd.DataFrame, rows: int | None = SHOWN_ROWS, rest: str = "--out writes them all"
) -> str:
    return f"{printable(title)}\n{table(frame, rows, rest)}" if len(frame) else ""
