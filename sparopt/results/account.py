"""The account of a reading: what became of each row, and the totals to compare with the planner's system."""

from typing import Any

import numpy as np

from sparopt.account import Account, FileAccount, Rows
from sparopt.arrays import Floats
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
