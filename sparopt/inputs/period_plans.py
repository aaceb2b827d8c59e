"""The stock of each period, from the result of `phase`, a plan with a period column, or one plain plan."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from sparopt.arrays import Bools, Floats, Ints
from sparopt.demand.period_names import period_places
from sparopt.demand.periods import PlannedPeriod
from sparopt.errors import Findings, by_weight
from sparopt.inputs.choices import as_planned
from sparopt.inputs.plans import (
    PlanSource,
    files_of_plan,
    given_plan_warnings,
    is_current,
    lots_as_evaluated,
    named_as_in,
    plan_rows,
    read_with_choices,
)
from sparopt.inputs.sourcing import as_sourced
from sparopt.network.model import Network
from sparopt.network.placing import by_node
from sparopt.network.plans import PlacedPlan, place_plan
from sparopt.network.widening import at_the_same_nodes, widened
from sparopt.results.plan import Plan
from sparopt.tables.period_plans import PeriodRows, load_period_plan
from sparopt.tables.table import Table


class PeriodPlan(NamedTuple):
    """The periods' networks have a node wherever the plan holds stock, and have the plan's lots."""

    periods: list[PlannedPeriod]
    stock: Ints  # periods × nodes: all that is held.
    files: tuple[Path, ...]  # The file that it came from, if any.


def _under_the_plan(
    period: PlannedPeriod, rows: Table | None, stock: Ints, lots: Floats, findings: Findings
) -> PlannedPeriod:
    """Return the period with the plan's repair options, ways of supply and order quantities."""
    network = period.network
    if rows is not None:
        network = as_sourced(as_planned(network, rows, findings), rows, findings)
    return period._replace(network=network.with_lots(lots_as_evaluated(network, stock, lots, findings)))


def _at_nodes_of(periods: Sequence[PlannedPeriod], networks: Sequence[Network]) -> list[PlannedPeriod]:
    """Return the periods with a node wherever any of these networks has one."""
    pairs = at_the_same_nodes([periods[0].network, *networks])[0].nodes.pairs
    return [period._replace(network=widened(period.network, pairs)) for period in periods]


def _for_all_periods(periods: Sequence[PlannedPeriod], stock: PlanSource, findings: Findings) -> PeriodPlan:
    """Read one plain plan. What it warns of is told for the period with the most demand."""
    busiest = max(periods, key=lambda period: period.network.flow.own.sum())
    network, given = read_with_choices(busiest.network, stock, findings)
    findings.warnings += given_plan_warnings(network, given.stock, stock)
    rows = None
    lots = np.where(given.lots == network.lots, np.nan, given.lots)
    if stock is not None and not is_current(stock):
        placed = place_plan(busiest.network, plan_rows(network, stock, Findings()), Findings())
        rows = placed.rows
        network = placed.network
        lots = placed.lots
    planned = [
        _under_the_plan(period, rows, given.stock, lots, Findings())
        for period in _at_nodes_of(periods, [network])
    ]
    return PeriodPlan(planned, np.tile(given.stock, (len(periods), 1)), given.files)


def _placed_as_a_whole(network: Network, table: Table, findings: Findings) -> tuple[PlacedPlan, Bools]:
    """Place the largest row of each part and site, and return which of all rows the model has a place for.

    The names are checked here, as one period's few rows might look like a plan for another model.
    """
    rows = pd.DataFrame({name: table[name] for name in ("part", "site", "quantity")})
    by_pair = rows.groupby(["part", "site"], sort=False)["quantity"]
    largest = by_pair.transform("idxmax").to_numpy(np.int64)
    whole = place_plan(network, table.take(np.unique(largest)), findings)
    return whole, ~np.isin(table.rows[largest], whole.gone.rows)


def _by_period(
    periods: Sequence[PlannedPeriod], read: PeriodRows, files: tuple[Path, ...], findings: Findings
) -> PeriodPlan:
    """A row holds from its period until a later row of the same part and site. A row of buys adds."""
    network = periods[0].network
    table = named_as_in(network, read.table, findings)
    places = np.where(table.given("period"), period_places(table, "period", periods, findings), 0)
    findings.raise_errors()
    whole, is_kept = _placed_as_a_whole(network, table, findings)
    network = whole.network
    stock = network.kept if read.are_buys else np.zeros(len(network.nodes), np.int64)
    lots = np.full(len(network.nodes), np.nan)
    planned = []
    held = []
    for place, period in enumerate(_at_nodes_of(periods, [network])):
        own = table.take(is_kept & (places == place))
        if len(own):
            placed = place_plan(network, own, findings)
            is_named = ~np.isnan(by_node(placed.rows, "quantity", network.parts, network.nodes, np.nan))
            stock = stock + placed.stock if read.are_buys else np.where(is_named, placed.stock, stock)
            lots = np.where(is_named, placed.lots, lots)
        found = findings if place == len(periods) - 1 else Findings()
        planned.append(_under_the_plan(period, whole.rows, stock, lots, found))
        held.append(stock)
    findings.raise_errors()
    return PeriodPlan(planned, np.array(held), files)


def read_period_plan(periods: Sequence[PlannedPeriod], stock: PlanSource, findings: Findings) -> PeriodPlan:
    """Read a plan for these periods. Make the timetable from the periods that come back.

    Raises InputError if the plan is wrong, or names a period that the programme lacks.
    """
    read = None
    if stock is not None and not isinstance(stock, Plan) and not is_current(stock):
        read = load_period_plan(stock, periods[0].network.given["parts"].instructions, findings)
    if read is None:
        plan = _for_all_periods(periods, stock, findings)
    else:
        plan = _by_period(periods, read, files_of_plan(stock), findings)
    findings.warnings[:] = by_weight(findings.warnings)
    return plan
