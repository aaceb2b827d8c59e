"""The parts of a history that is the whole model."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sparopt.errors import Findings, Note, some
from sparopt.tables import dialects
from sparopt.tables.catalogue.prices import with_unit_prices
from sparopt.tables.history.timelines import days_in_order
from sparopt.tables.schema import ABOUT_PARTS, HISTORY, PARTS
from sparopt.tables.table import Table


def parts_of_history(lone: Table, findings: Findings) -> Table:
    """Return the parts that a history names, each as its latest row that says anything describes it."""
    lone = with_unit_prices(lone, findings)
    codes, names = pd.factorize(lone["part"])
    if dialects.is_field(lone.header("on_hand"), "balance_before") and lone.has("movement_type"):
        where = lone.location("on_hand")
        plain = f"{where}: not used, as it is the balance before each movement"
        text = f"{plain}; give today's with --table stock=FILE"
        findings.warnings.append(Note(text, code="balance-before", fields=where.fields, plain=plain))
        lone = lone.reread("on_hand", "", "ignored")
    described = [column.name for column in ABOUT_PARTS if lone.given(column.name).any()]
    known = {name: np.where(lone.given(name), lone[name], np.nan) for name in described}
    frame = pd.DataFrame(
        {name: pd.Series(values, dtype=values.dtype) for name, values in known.items()} | {"part": codes}
    )
    if described:  # An export often starts with its newest row.
        frame = frame.take(np.argsort(days_in_order(lone), kind="stable"))
    groups = frame.groupby("part")
    varying = [
        lone.header(name)
        for name in described
        if name != "name" and lone.has(name) and (groups[name].nunique() > 1).any()
    ]
    if varying:
        text = f"{lone.origin}, {some(varying)}: a part's rows differ, and its latest is used"
        findings.warn("differs", text, file=lone.origin, headers=varying)
    if "price" in described:  # A return or a free issue has a price of 0.
        frame["price"] = frame["price"].where((frame["price"] > 0) | (groups["price"].transform("max") == 0))
    last = frame.groupby("part").last()
    columns = {
        name: last[name].fillna("") if lone[name].dtype == object else last[name] for name in described
    }
    return replace(
        Table.of(PARTS, lone.origin, part=names, **columns),
        rows=lone.rows[np.unique(codes, return_index=True)[1]],
        readings=tuple(
            reading
            for reading in lone.readings
            if reading.column in ("", "part", *(column.name for column in ABOUT_PARTS))
        ),
        numeric_names=lone.numeric_names,
        instructions=lone.instructions,
        tentative=lone.tentative - {"site"},
        side=lone.side,
        system=lone.system,
    )


def history_alone(lone: Table) -> Table:
    """Return a history that is the whole model without the columns that describe its parts."""
    names = {column.name for column in HISTORY.columns}
    return replace(
        lone,
        spec=HISTORY,
        columns={name: values for name, values in lone.columns.items() if name in names or name[0] == "_"},
        readings=tuple(reading for reading in lone.readings if reading.column in ("", "history", *names)),
    )
