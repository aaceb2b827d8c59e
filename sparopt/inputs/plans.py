"""A plan that the user gives: a table, a result, or today's levels."""

from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np

from sparopt.api.models import as_model, pooled
from sparopt.arrays import Bools, Floats, Ints
from sparopt.errors import Findings, Note, Weight, noted, quoted, require, some
from sparopt.inputs.choices import as_planned
from sparopt.model import Model, network_of, origin_of
from sparopt.network.limits import MAX_STOCK
from sparopt.network.model import Network
from sparopt.network.multiples import levels_in_multiples, plan_in_multiples
from sparopt.network.plans import place_plan
from sparopt.optimisation.stock.steps.balancing import Start
from sparopt.problem.goal import Goal, Target
from sparopt.results.plan import Result
from sparopt.tables import dialects
from sparopt.tables.files.sources import Source, file_and_sheet
from sparopt.tables.plans import load_plan
from sparopt.tables.schema import ONLY_SITE
from sparopt.tables.table import Table

Stock: TypeAlias = Source | Result | None


def is_current(stock: Stock) -> bool:
    """A file of that name comes first."""
    return isinstance(stock, str | Path) and str(stock).lower() == "current" and not Path(stock).is_file()


class Given(NamedTuple):
    """The stock and the order quantity at each node."""

    stock: Ints
    lots: Ints
    files: tuple[Path, ...] = ()  # That it came from.


def _warn_of_cuts(network: Network, cut: Bools, findings: Findings) -> None:
    if cut.any():
        names = network.parts["part"][network.nodes.any_by_part(cut)].tolist()
        text = (
            f"the plan holds too few of {some(names)} for a whole order_quantity, so its figures assume "
            "smaller orders; a quantity is the reorder point plus the order quantity"
        )
        findings.warnings.append(noted("plan-lot-cut", text, Weight.CHANGES_ANSWER, parts=names))


def _with_lots(network: Network, stock: Ints, asked: Floats, findings: Findings | None = None) -> Given:
    """The plan's own order quantities win over the model's. None is more than the stock can take."""
    lots = np.where(network.ordering.buys & ~np.isnan(asked), asked, network.lots)
    if findings is not None:
        _warn_of_cuts(network, (lots > stock + 1) & (network.flow.demand > 0), findings)
    return Given(stock, np.clip(lots, 1, stock + 1).astype(np.int64))


def _one_for_one(network: Network, asked: Floats, what: str, findings: Findings) -> None:
    if (
        idle := network.nodes.any_by_part((asked > 1) & ~network.ordering.buys & (network.flow.demand > 0))
    ).any():
        findings.warnings.append(
            f"{what} is not used for {some(network.parts['part'][idle])}: only a top site orders several "
            "at a time, and only of a reordered part"
        )


def _ordering_at_the_level(network: Network, asked: Floats, findings: Findings) -> Floats:
    """A column called a reorder point may mean one less than Min. An order quantity beside it tells."""
    tables = [
        each for each in (network.given["parts"], network.given["stock"]) if each.given("current_min").any()
    ]
    headers = [each.header("current_min") for each in tables if not each.system]  # A system's own is known.
    if not any(dialects.is_field(header, "doubtful_minimum") for header in headers):
        return asked
    told = network.ordering.stated & (asked == network.lots + 1)
    if (network.ordering.buys & ~told & ~np.isnan(asked)).any():
        findings.warnings.append(
            f"{quoted(headers)} is taken as Min: an order is placed once stock is under it. "
            "If your system orders at that level, add 1 to it"
        )
    return np.where(told, network.lots, asked)


def current_levels(network: Network, findings: Findings) -> Given:
    """An order is placed when the stock position falls under Min, and fills it to Max."""
    levels, lowest = network.levels, network.current("current_min")
    require(
        not np.isnan(levels).all(),
        "--stock current needs current_min or current_max; "
        'map a header of yours with --column "HEADER=current_max"',
    )
    if (blank := ~network.nodes.any_by_part(~np.isnan(levels))).any():
        findings.warnings.append(
            Note(f"today's levels are blank for {some(network.parts['part'][blank])}, and are taken as 0")
        )
    asked = network.current("current_max") - lowest + 1
    if (crossed := network.nodes.any_by_part(asked < 1)).any():
        names = some(network.parts["part"][crossed])
        findings.warnings.append(
            Note(f"current_min is above current_max for {names}, which holds current_max")
        )
    asked = _ordering_at_the_level(network, asked, findings)
    _one_for_one(network, asked, "the distance from current_min to current_max", findings)
    if (lent := (asked > 1) & network.ordering.buys & network.lending.lent).any():
        names, asked = some(network.parts["part"][network.nodes.any_by_part(lent)]), np.where(lent, 1, asked)
        findings.warnings.append(f"current_min is not used for {names}: a site that lends orders one for one")
    above_min = (network.lots - 1) * (np.isnan(asked) & (lowest > 0))  # With no Max, a whole order is added.
    stock = np.minimum(np.nan_to_num(levels) + above_min, MAX_STOCK).astype(np.int64)
    return Given(*levels_in_multiples(network, stock, _with_lots(network, stock, asked).lots))


def _plan_table(network: Network, stock: Source | Result, findings: Findings) -> Table:
    parts = network.given["parts"]
    plan = load_plan(stock.plan if isinstance(stock, Result) else stock, parts.instructions, findings)
    if not parts.plant:
        return plan
    return plan.changed(site=np.where(plan["site"] == parts.plant, network.sites.names[0], plan["site"]))


def model_for(source: Model | Source, stock: Stock) -> Model:
    """The model that a plan is for. A plan for one store pools the plants of an export."""
    model = as_model(source)
    if origin_of(model).read_pooled is None or stock is None or is_current(stock):
        return model
    sites = set(_plan_table(network_of(model), stock, Findings())["site"])
    if not sites or not sites <= {"", ONLY_SITE} or ONLY_SITE in network_of(model).sites.names:
        return model
    return pooled(model, "the plan is for one site")


def read_plan(network: Network, stock: Stock, findings: Findings) -> tuple[Network, Given]:
    """For a command that takes no options."""
    return read_with_choices(network, stock, findings, chooses=False)


def read_with_choices(
    network: Network, stock: Stock, findings: Findings, chooses: bool = True
) -> tuple[Network, Given]:
    """The network is under the plan's `repair_at`, and has a node wherever the plan holds stock."""
    if stock is None:
        return network, _with_lots(network, network.on_hand, np.full(len(network.nodes), np.nan))
    if is_current(stock):
        return network, current_levels(network, findings)
    files = (file_and_sheet(stock)[0].resolve(),) if isinstance(stock, str | Path) else ()
    plan = _plan_table(network, stock, findings)
    network, held, asked = place_plan(network, plan, findings)
    if chooses:
        network = as_planned(network, plan, findings)
    elif plan.given("repair_at").any():
        findings.warnings.append(Note("the plan's repair_at is not used here; evaluate and simulate use it"))
    _one_for_one(network, asked, "the plan's order_quantity", findings)
    lots = plan_in_multiples(network, held, _with_lots(network, held, asked, findings).lots, findings)
    return network, Given(held, lots, files)


def given_plan_warnings(network: Network, held: Ints, stock: Stock, reallocate: bool = False) -> list[str]:
    """Where a given plan is at odds with what is owned, or with the model's min and max."""
    warnings, parts = [], network.parts["part"]
    if not reallocate and (fewer := network.nodes.any_by_part(held < network.on_hand)).any():
        warnings.append(
            f"more than today's level is on hand of {some(parts[fewer])}; the figures are those of the levels"
            if is_current(stock)
            else f"the plan holds less than is on hand of {some(parts[fewer])}; a plan includes stock "
            "on hand, and one that moves it needs --reallocate"
        )
    outside = network.nodes.any_by_part(
        (held < network.least) | (held > np.maximum(network.most, network.on_hand))
    )
    if stock is not None and outside.any():
        warnings.append(f"the plan is outside min or max for {some(parts[outside])}")
    return warnings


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
    if start is None:
        return None
    if not isinstance(start, Result):
        wider, given = read_plan(network, start, Findings())
        return Start(network.taken_from(wider, given.stock), multipliers)
    old, solution = start._network, start._solution
    stock = network.taken_from(old, start._stock)
    if solution and (solution.goal.minimises_cost, solution.goal.annual) == (
        goal.minimises_cost,
        goal.annual,
    ):
        known = {
            _named(old, target): each
            for target, each in zip(solution.goal.targets, solution.multipliers, strict=True)
        }
        multipliers = np.array([known.get(_named(network, target), np.nan) for target in goal.targets])
    return Start(stock, multipliers)
