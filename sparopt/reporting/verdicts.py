"""Verdicts as a table, and as the first rows of a workbook."""

from collections.abc import Iterable

import pandas as pd

from sparopt.formatting import text
from sparopt.results.verdicts import PERCENTAGES, Verdict, figure, in_words
from sparopt.tables.files.sheets import Figure


def as_table(verdicts: Iterable[Verdict], realised: str = "realised") -> pd.DataFrame:
    """In words, as the rows differ in their units. `realised` heads that column."""
    return pd.DataFrame(
        {
            "target": in_words(verdict.measure, verdict.standard, verdict.where),
            "promised": figure(verdict.measure, verdict.promised),
            realised: figure(verdict.measure, verdict.realised),
            "held": "yes" if verdict.held else "no",
        }
        for verdict in verdicts
    )


def sheet_rows(verdict: Verdict, source: str) -> list[tuple[str, object]]:
    """The sentence, and its figures as numbers, for a workbook's first sheet."""
    style = text.SHEET_FORMATS["percent" if verdict.measure in PERCENTAGES else "number"]
    figures = {
        "Asked": verdict.asked,
        "Promised": verdict.promised,
        "Realised": verdict.realised,
        "Noise": verdict.noise,
    }
    return [
        ("Verdict", verdict.sentence(source)),
        ("Measure", f"{text.heading(verdict.measure)} {verdict.where}".strip()),
        *((name, Figure(value, style)) for name, value in figures.items() if value is not None),
        ("Held", "yes" if verdict.held else "no"),
    ]
