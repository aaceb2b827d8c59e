"""A plan's table: quantities, or the levels that an ERP system keeps."""

from dataclasses import replace

import numpy as np

from sparopt.errors import Findings
from sparopt.tables import dialects
from sparopt.tables.catalogue.fields import with_standard_levels
from sparopt.tables.catalogue.stock import in_whole_units
from sparopt.tables.files.sources import Source
from sparopt.tables.grid import Grid
from sparopt.tables.instructions import Instructions
from sparopt.tables.layout.table_area import find_header
from sparopt.tables.loading import load_table, table_grid
from sparopt.tables.rules import meanings_of
from sparopt.tables.schema import PARTS, PLAN, TableSpec
from sparopt.tables.table import Table, side_of
from sparopt.tables.values.headers import IGNORE
from sparopt.tables.values.text import as_text

_LEVELS = replace(
    PLAN,
    columns=(
        *(PLAN.column(name) for name in ("part", "site", "order_quantity")),
        *(PARTS.column(name) for name in ("current_min", "current_max")),
    ),
)


def load_plan(source: Source | Grid, instructions: Instructions, findings: Findings) -> Table:
    """Read a plan, under the instructions for its model's tables."""
    instructions = replace(instructions, header_rows={})
    grid = table_grid(source, PLAN.name, instructions, findings)
    if not _holds_levels(grid, instructions):
        return load_table(grid, PLAN, findings, instructions)
    headers = [as_text(cell) for cell in find_header(grid, _LEVELS, instructions).cells]
    if {"minimum", "reorder_point"} <= set(headers):  # The sheet ERP levels has both conventions.
        instructions = replace(
            instructions,
            letters={**instructions.letters, (PLAN.name, headers.index("reorder_point")): IGNORE},
        )
    levels = with_standard_levels(load_table(grid, _LEVELS, findings, instructions))
    return _as_plan(in_whole_units(levels, findings))


def _holds_levels(grid: Grid, instructions: Instructions) -> bool:
    def named(spec: TableSpec) -> set[str]:
        headers = [as_text(cell) for cell in find_header(grid, spec, instructions).cells]
        return {meaning.column.name for meaning in meanings_of(headers, spec, instructions).values()}

    return "quantity" not in named(PLAN) and bool(named(_LEVELS) & {"current_min", "current_max"})


def _as_plan(levels: Table) -> Table:
    """Turn minima and maxima into quantities to hold.

    An order fills the stock to the maximum. With a fixed lot, or with no maximum, it adds that lot.
    """
    lowest = levels["current_min"]
    highest = levels["current_max"]
    lot = levels["order_quantity"]
    fixed = np.isnan(highest)
    side = side_of(levels)
    system = dialects.systems().get(levels.system)
    if system:
        rule = system.upload.get("lot_rule", "")
        if rule in side.cells:
            fixed |= (side.labels(rule, levels) == system.upload["fixed_lot"]) & (lot > 0) & ~np.isnan(lowest)
    topped_up = np.nan_to_num(lowest) + np.fmax(lot - 1, 0) * ((lowest > 0) | ~np.isnan(highest))
    plan = Table.of(
        PLAN,
        levels.origin,
        part=levels["part"],
        site=levels["site"],
        quantity=np.where(fixed, topped_up, highest),
        order_quantity=np.where(fixed | np.isnan(lowest), lot, np.maximum(highest - lowest + 1, 1)),
    )
    return replace(plan, rows=levels.rows, readings=levels.readings, numeric_names=levels.numeric_names)
