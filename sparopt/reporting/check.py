"""What a valid model holds, how its columns were read, and what became of its rows."""

from typing import Any

import pandas as pd

from sparopt.errors import count, units
from sparopt.formatting import text
from sparopt.reporting.view import View
from sparopt.studies.checking import CheckFigures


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


def _account_paragraphs(record: dict[str, Any], currency: str) -> list[str]:
    lines = [line for file in record["files"] for line in _file_lines(file)]
    totals = {"Value on hand": text.money(record["on_hand_value"], currency)}
    if record["on_order_value"]:
        totals["On order or in inspection"] = text.money(record["on_order_value"], currency)
    if record["demand_units"] is not None:
        totals["Net units in the history"] = f"{record['demand_units']:,.12g}"
        extra = _not_taken_back(record)
        if extra:
            totals["Net units in the history"] += f", as {extra:,.10g} returned units had no issue to undo"
    totals["Demand a year, in units"] = text.number(record["yearly_units"])
    totals["Demand a year, in money"] = text.money(record["yearly_value"], currency)
    return [
        "\n".join(["What became of each row", *lines]) if lines else "",
        f"Totals to compare with your own system\n{text.facts(totals)}",
        text.titled("The parts with the largest yearly value", pd.DataFrame(record["largest"])),
    ]


class CheckView(View):
    title = "Check"

    def __init__(self, check: CheckFigures) -> None:
        self._check = check

    def summary(self) -> str:
        check = self._check
        sizes = ", ".join(count(number, noun.removesuffix("s")) for noun, number in check.counts.items())
        return text.paragraphs(
            f"The model is valid: {sizes}.",
            text.titled("How each column was read", check.columns, None),
            *_account_paragraphs(check.account, check.currency),
        )

    def fields(self) -> dict[str, Any]:
        check = self._check
        return {"status": "valid", **check.counts, "columns": check.columns, "account": check.account}

    def table(self) -> pd.DataFrame:
        return self._check.columns
