"""Aronis, Magou, Dekker and Tagaras (2004): their tables recomputed, beside the printed ones."""

import math
from pathlib import Path

import pandas as pd

import sparopt

TABLES = sparopt.read(Path(__file__).parents[1] / "models" / "aronis-circuit-packs").tables
PER_THOUSAND_YEARS = 8.76  # One failure per million hours, in the paper's unit.


def one_location(rate: float, rate_cv: float = math.nan) -> dict[str, pd.DataFrame]:
    """The paper's running example: 4,010 packs, and 171 failures in a year."""
    part = {"part": "A", "price": 1, "quantity": 1, "lead_days": 59.495, "rate_cv": rate_cv}
    return {
        "parts": pd.DataFrame([part | {"failures_per_million_hours": rate / PER_THOUSAND_YEARS}]),
        "fleet": pd.DataFrame([{"site": "main", "system": "slot", "count": 4010, "hours_per_year": 8760}]),
        "history": pd.DataFrame([{"part": "A", "period": 1998, "failures": 171}]),
    }


def stock(tables: dict[str, pd.DataFrame], pack: str = "A", **options: object) -> list[int]:
    table = sparopt.protect(tables, service=0.95, **options).stock
    return table["quantity"][table["part"] == pack].tolist()


def table_1() -> pd.DataFrame:
    rules, rows = [("mean", 2), ("mean", 1.5), ("mode", 2), ("mode", 1.5)], []
    for anchor, delta in rules:
        alpha = math.ceil(
            sparopt.estimate(one_location(81.5), anchor=anchor, delta=delta).rates["prior_alpha"][0]
        )
        tables = one_location(81.5 * (alpha / (alpha - 1) if anchor == "mode" else 1), alpha**-0.5)
        rows.append({"alpha": alpha, "S": stock(tables, history=False)[0], "S after": stock(tables)[0]})
    return pd.DataFrame(rows).assign(printed_S=[106, 84, 108, 84], printed_S_after=[39, 39, 39, 40])


def new_item(year: int) -> dict[str, pd.DataFrame]:
    """The packs as if they were new in 1998, at the start of this year."""
    history = TABLES["history"]
    return TABLES | {"history": history[(history["period"] == "1998") & (year > 1998)]}


def table_4() -> pd.DataFrame:
    parts = TABLES["parts"].assign(
        failures_per_million_hours=25.5 / 0.61 / PER_THOUSAND_YEARS, rate_cv=25.5**-0.5
    )
    return pd.DataFrame(
        {
            "1998": stock(new_item(1998) | {"parts": parts}),
            "printed 1998": [21, 41, 14, 39, 13, 19, 10, 2, 3, 39, 2, 21],
            "1999": stock(new_item(1999) | {"parts": parts}),
            "printed 1999": [23, 41, 15, 28, 9, 14, 12, 2, 3, 33, 2, 22],
        },
        index=range(1, 13),
    )


def table_5() -> pd.DataFrame:
    proposed = {"omega": 0.49, "delta": 1.12}
    cases = [
        ("A", "current", {"demand": "upper-limit"}, "358, 229"),
        ("A", "original", {"omega": 1, "delta": 2}, "554, 206"),
        ("A", "proposed", proposed, "324, 203"),
        ("B", "proposed", proposed, "63, 53"),
        ("C", "proposed", proposed, "193, 176 (1999 report)"),
    ]
    rows = [
        (pack, method, *(sum(stock(new_item(year), pack, **options)) for year in (1998, 1999)), printed)
        for pack, method, options, printed in cases
    ]
    return pd.DataFrame(rows, columns=["pack", "method", "1998", "1999", "printed"])


if __name__ == "__main__":
    print("Upper limit:", stock(one_location(81.5), demand="upper-limit")[0], "(printed 42)")
    print("Table 1", table_1(), sep="\n")
    print("Table 2 (printed 0.5 and 0.7)", sparopt.estimate(TABLES, calibrate_to=1997).calibration, sep="\n")
    print("Table 4, with the printed prior", table_4(), "Table 5, totals", table_5(), sep="\n")
