"""The account of a reading: what became of each row, and the totals to compare with the planner's system."""

from typing import Any

import numpy as np
import pandas as pd

from sparopt.account import Account, FileAccount, Rows
from sparopt.arrays import Floats
from sparopt.errors import count, units
from sparopt.formatting import text
from sparopt.network.model import Network
from sparopt.network.placing import by_node

_LARGEST = 5


def _rows(rows: Rows) -> dict[str, Any]:
    return {"rows": rows.rows, "units": None if rows.units is None else round(rows.units, 9)}


def _file(file: FileAccount) -> dict[str, Any]:
    return {
        "file": file.file,
        "table": file.table,
        "rows": file.rows,
        "used": file.used,
        "left_out": [{"reason": reason, **_rows(rows)} for reason, rows in file.left_out.items()],
        "counted": [
            {"direction": direction, "kind": kind, **_rows(rows)}
            for (direction, kind), rows in file.counted.items()
        ],
    }


def account_record(account: Account, read: Network, yearly: Floats) -> dict[str, Any]:
    """`read` is the model before any estimate, and `yearly` each part's demand in a year, in its order."""
    history = read.tables["history"]
    on_hand = by_node(read.tables["stock"], "on_hand", read.parts, read.nodes, 0.0)
    on_hand_value = float(on_hand @ read.price)
    value = yearly * read.terms.mean_price
    largest = [n for n in np.argsort(-value, kind="stable")[:_LARGEST] if value[n] > 0]
    return {
        "files": [_file(file) for file in account if file.table != "settings"],
        "demand_units": round(float(np.nansum(history["failures"])), 9) if len(history) else None,
        "on_hand_value": on_hand_value,
        "on_order_value": float((read.on_hand - on_hand) @ read.price),
        "yearly_units": float(yearly.sum()),
        "yearly_value": float(value.sum()),
        "largest": [
            {"part": read.parts["part"][n], "yearly_units": float(yearly[n]), "yearly_value": float(value[n])}
            for n in largest
        ],
    }


def _amount(entry: dict[str, Any]) -> str:
    rows = count(entry["rows"], "row")
    return rows if entry["units"] is None else f"{rows}, {units(entry['units'])}"


def _file_lines(file: dict[str, Any]) -> list[str]:
    lines = [
        f"  {file['file']}, as {file['table']}: {count(file['rows'], 'row')} read, {file['used']:,} used"
    ]
    for entry in file["counted"]:
        kind = f" as {entry['kind']}" if entry["kind"] else ""
        lines.append(f"    {entry['direction']}{kind}: {_amount(entry)}")
    lines += [f"    left out ({entry['reason']}): {_amount(entry)}" for entry in file["left_out"]]
    return [text.printable(line) for line in lines]


def _not_taken_back(record: dict[str, Any]) -> float:
    """The returns that a period's net, which is never under 0, could not take."""
    counted = [entry for file in record["files"] for entry in file["counted"]]
    net = sum(entry["units"] * (1 if entry["direction"] == "issued" else -1) for entry in counted)
    return round(record["demand_units"] - net, 6) if counted else 0.0


def paragraphs(record: dict[str, Any], currency: str) -> list[str]:
    lines = [line for file in record["files"] for line in _file_lines(file)]
    totals = {"Value on hand": text.money(record["on_hand_value"], currency)}
    if record["on_order_value"]:
        totals["On order or in inspection"] = text.money(record["on_order_value"], currency)
    if record["demand_units"] is not None:
        totals["Net units in the history"] = f"{record['demand_units']:,.12g}"
        if extra := _not_taken_back(record):
            totals["Net units in the history"] += f", as {extra:,.10g} returned units had no issue to undo"
    totals["Demand a year, in units"] = text.number(record["yearly_units"])
    totals["Demand a year, in money"] = text.money(record["yearly_value"], currency)
    return [
        "\n".join(["What became of each row", *lines]) if lines else "",
        f"Totals to compare with your own system\n{text.facts(totals)}",
        text.titled("The parts with the largest yearly value", pd.DataFrame(record["largest"])),
    ]
