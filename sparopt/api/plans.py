"""A plan that the user gives: a table, a result, or today's levels."""

from pathlib import Path
from typing import TypeAlias

import numpy as np

from sparopt.api.result import Result
from sparopt.arrays import Ints
from sparopt.errors import Findings, Note, require, some
from sparopt.network.model import Network
from sparopt.optimisation.master.balancing import Start
from sparopt.optimisation.targets import Goal, Target
from sparopt.tables.loading import load_table
from sparopt.tables.references import positions
from sparopt.tables.schema import PLAN
from sparopt.tables.sources import Source, file_and_sheet

Stock: TypeAlias = Source | Result | None


def is_current(stock: Stock) -> bool:
    """A file of that name comes first."""
    return isinstance(stock, str | Path) and str(stock).lower() == "current" and not Path(stock).is_file()


def current_levels(network: Network, findings: Findings) -> Ints:
    levels = network.levels
    require(
        not np.isnan(levels).all(),
        "--stock current needs current_min or current_max; "
        'map a header of yours with --column "HEADER=current_max"',
    )
    if (blank := np.isnan(levels).all(axis=1)).any():
        findings.warnings.append(
            Note(f"today's levels are blank for {some(network.parts['part'][blank])}, and are taken as 0")
        )
    return np.nan_to_num(levels).astype(np.int64)


def read_stock(network: Network, stock: Stock, findings: Findings) -> tuple[Ints, tuple[Path, ...]]:
    """A plan as a matrix, and the file that it came from."""
    if stock is None:
        return network.on_hand, ()
    if is_current(stock):
        return current_levels(network, findings), ()
    source = stock.plan if isinstance(stock, Result) else stock
    files = (file_and_sheet(source)[0].resolve(),) if isinstance(source, str | Path) else ()
    plan = load_table(source, PLAN, findings, network.given["parts"].dialect)
    return network.stock_from(plan, findings), files


def _named(network: Network, target: Target) -> tuple[str, ...]:
    fleet = network.fleet.table
    return (
        (fleet["site"][target.group], fleet["system"][target.group])
        if target.group >= 0
        else (target.name, *target.names)
    )


def starting_from(network: Network, goal: Goal, start: Stock) -> Start | None:
    """An earlier result may be of other parts, sites or targets. What they share is used."""
    multipliers = np.full(len(goal.targets), np.nan)
    if not isinstance(start, Result):
        return None if start is None else Start(read_stock(network, start, Findings())[0], multipliers)
    old, solution = start._network, start._solution
    part, site = (
        positions(old.parts["part"], network.parts["part"]),
        positions(old.sites.names, network.sites.names),
    )
    stock = np.pad(start._stock, ((0, 1), (0, 1)))[np.ix_(part, site)]
    if solution and solution.goal.minimises_cost == goal.minimises_cost:
        known = {
            _named(old, target): each
            for target, each in zip(solution.goal.targets, solution.multipliers, strict=True)
        }
        multipliers = np.array([known.get(_named(network, target), np.nan) for target in goal.targets])
    return Start(stock, multipliers)
