"""A plan that the user gives: a table, an earlier result, or today's levels."""

from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np

from sparopt.arrays import Bools, Floats, Ints
from sparopt.errors import Findings, InputError, Weight, code_of, fields_of, noted, quoted, some
from sparopt.inputs.choices import as_planned
from sparopt.inputs.models import pooled
from sparopt.inputs.overrides import broken_overrides
from sparopt.inputs.sourcing import as_sourced
from sparopt.model import Model, network_of, origin_of
from sparopt.network.limits import MAX_STOCK
from sparopt.network.lower_lots import obstacles
from sparopt.network.model import Network
from sparopt.network.multiples import levels_in_multiples, plan_in_multiples
from sparopt.network.ordering import ONLY_REORDERED
from sparopt.network.placing import by_node, pairs_of
from sparopt.network.plan_names import has_names, lists_zeros, respelt, warn_of_lacking_rows, warn_of_the_gone
from sparopt.network.plans import PlacedPlan, place_plan
from sparopt.network.sourcing import DIRECT
from sparopt.optimisation.stock.steps.balancing import Start
from sparopt.problem.goal import Goal, Target
from sparopt.results.plan import Plan
from sparopt.tables import dialects
from sparopt.tables.files.sources import Source, file_and_sheet
from sparopt.tables.grid import Grid
from sparopt.tables.period_plans import load_period_plan
from sparopt.tables.plans import load_plan
from sparopt.tables.schema import ONLY_SITE, PLAN
from sparopt.tables.table import Table

PlanSource: TypeAlias = Source | Plan | None  # None is the stock on hand, and "current" is today's levels.


def is_current(stock: PlanSource) -> bool:
    """Whether today's levels are meant. If a file is named "current", it is meant instead."""
    return isinstance(stock, str | Path) and str(stock).lower() == "current" and not Path(stock).is_file()


class Given(NamedTuple):
    """A plan as it was read: the stock and the order quantity at each node."""

    stock: Ints
    lots: Ints
    files: tuple[Path, ...] = ()  # The file that it came from, if any.


def _parts_with(network: Network, nodes: Bools) -> list[str]:
    """The names of the parts that have any of these nodes."""
    return list(network.parts["part"][network.nodes.any_by_part(nodes)])


def _with_lots(network: Network, stock: Ints, asked: Floats, findings: Findings | None = None) -> Given:
    """The plan's own order quantities win over the model's, but each is cut to what the stock can take."""
    lots = np.where(network.ordering.orders & ~np.isnan(asked), asked, network.lots)
    cut = _parts_with(network, (lots > stock + 1) & (network.flow.demand > 0))
    if cut and findings is not None:
        text = (
            f"the plan holds too few of {some(cut)} for a whole order_quantity, so its figures assume "
            "smaller orders; a quantity is the reorder point plus the order quantity"
        )
        findings.warnings.append(noted("plan-lot-cut", text, Weight.CHANGES_ANSWER, parts=cut))
    return Given(stock, np.clip(lots, 1, stock + 1).astype(np.int64))


def _warn_of_idle_lots(network: Network, asked: Floats, what: str, findings: Findings) -> None:
    """Warn where an order quantity is asked of a site that orders one for one."""
    names = _parts_with(network, (asked > 1) & ~network.ordering.orders & (network.flow.demand > 0))
    if names:
        text = f"{what} is not used for {some(names)}: {ONLY_REORDERED}"
        findings.warnings.append(noted("plan-lot-not-used", text, parts=names))


def _ordering_at_the_level(network: Network, asked: Floats, findings: Findings) -> Floats:
    """A column called a reorder point may mean one less than Min. An order quantity beside it shows that."""
    tables = (network.given["parts"], network.given["stock"])
    # A table from a known ERP system is left out, as that system's convention is known.
    headers = [
        table.header("current_min")
        for table in tables
        if table.given("current_min").any() and not table.system
    ]
    if not any(dialects.is_field(header, "doubtful_minimum") for header in headers):
        return asked
    told = network.ordering.stated & (asked == network.lots + 1)
    if (network.ordering.orders & ~told & ~np.isnan(asked)).any():
        text = (
            f"{quoted(headers)} is taken as Min: an order is placed once stock is under it. "
            "If your system orders at that level, add 1 to it"
        )
        findings.warnings.append(noted("reorder-point-taken-as-min", text, headers=headers))
    return np.where(told, network.lots, asked)


def _current_lots(network: Network, lowest: Floats, findings: Findings) -> Floats:
    """The order quantities that today's Min and Max imply. They are NaN where either is blank."""
    asked = network.current("current_max") - lowest + 1
    crossed = _parts_with(network, asked < 1)
    if crossed:
        text = f"current_min is above current_max for {some(crossed)}, which holds current_max"
        findings.warnings.append(noted("levels-crossed", text, Weight.CHANGES_ANSWER, parts=crossed))
    asked = _ordering_at_the_level(network, asked, findings)
    _warn_of_idle_lots(network, asked, "the distance from current_min to current_max", findings)
    lent = (asked > 1) & network.ordering.buys & network.lending.lent
    if lent.any():
        names = _parts_with(network, lent)
        text = f"current_min is not used for {some(names)}: a site that lends orders one for one"
        findings.warnings.append(noted("levels-lent", text, parts=names))
    asked = np.where(lent, 1, asked)
    lower = network.ordering.orders & ~network.nodes.top
    for what, hindered in obstacles(network.nodes, network.supply, network.lending).items():
        names = _parts_with(network, (asked > 1) & lower & hindered)
        if names:
            text = (
                f"current_min is not used below a top site for {some(names)}: "
                f"with {what}, those sites order one for one"
            )
            findings.warnings.append(noted("levels-ordered-singly", text, parts=names))
            asked = np.where(lower & hindered, 1, asked)
    return asked


def current_levels(network: Network, findings: Findings) -> Given:
    """Today's levels. An order is placed when the stock position falls under Min, and fills it to Max."""
    levels = network.levels
    if np.isnan(levels).all():
        text = (
            "--stock current needs current_min or current_max; "
            'map a header of yours with --column "HEADER=current_max"'
        )
        raise InputError(noted("no-current-levels", text, columns=["current_min", "current_max"]))
    blank = network.parts["part"][~network.nodes.any_by_part(~np.isnan(levels))].tolist()
    if blank:
        text = f"today's levels are blank for {some(blank)}, and are taken as 0"
        findings.warnings.append(noted("levels-blank", text, Weight.CHANGES_ANSWER, parts=blank))
    lowest = network.current("current_min")
    asked = _current_lots(network, lowest, findings)
    above_min = (network.lots - 1) * (np.isnan(asked) & (lowest > 0))  # With no Max, a whole order is added.
    stock = np.minimum(np.nan_to_num(levels) + above_min, MAX_STOCK).astype(np.int64)
    return Given(*levels_in_multiples(network, stock, _with_lots(network, stock, asked).lots))


def lots_as_evaluated(network: Network, stock: Ints, asked: Floats, findings: Findings) -> Ints:
    """The order quantities under which a plan's figures are worked out."""
    return plan_in_multiples(network, stock, _with_lots(network, stock, asked, findings).lots, findings)


def files_of_plan(stock: PlanSource) -> tuple[Path, ...]:
    return (file_and_sheet(stock)[0].resolve(),) if isinstance(stock, str | Path) else ()


def named_as_in(network: Network, plan: Table, findings: Findings) -> Table:
    """A plan's table, with its names as the model writes them."""
    parts = network.given["parts"]
    if parts.plant:
        plan = plan.changed(site=np.where(plan["site"] == parts.plant, network.sites.names[0], plan["site"]))
    return respelt(network, plan, findings)


def plan_rows(network: Network, stock: Source | Grid | Plan, findings: Findings) -> Table:
    source = stock.plan_table if isinstance(stock, Plan) else stock
    return named_as_in(network, load_plan(source, network.given["parts"].instructions, findings), findings)


def _new_since(network: Network, plan: Plan) -> Bools:
    """Return the nodes that an earlier result did not have."""
    return ~network.taken_from(plan.network, np.ones(len(plan.stock), bool)).astype(bool)


def _lacking(network: Network, stock: Source | Plan, placed: PlacedPlan) -> Bools:
    """The nodes that have come since a plan was made, as far as that can be told.

    A bare plan has no row where it holds nothing. Only if some of its parts are gone is it taken to be for
    an older list of parts, and are those that it does not name taken to have come.
    """
    if isinstance(stock, Plan):
        return _new_since(network, stock)
    if lists_zeros(placed.rows):
        return np.isnan(by_node(placed.rows, "quantity", network.parts, network.nodes, np.nan))
    named = pairs_of(placed.rows, network.parts, network.sites)
    return ~has_names(network, named, sites_too=False) & bool(len(placed.gone))


def model_for(model: Model, stock: PlanSource) -> Model:
    """The model that a plan is for. A plan for one store pools the plants of an export."""
    if origin_of(model).read_pooled is None or stock is None or is_current(stock):
        return model
    network = network_of(model)
    instructions = network.given["parts"].instructions
    by_period = None if isinstance(stock, Plan) else load_period_plan(stock, instructions, Findings())
    sites = set((by_period.table if by_period else plan_rows(network, stock, Findings()))["site"])
    if not sites or not sites <= {"", ONLY_SITE} or ONLY_SITE in network.sites.names:
        return model
    return pooled(model, "the plan is for one site")


def read_plan(network: Network, stock: PlanSource, findings: Findings) -> tuple[Network, Given]:
    """Read a plan for a command that does not use its repair options."""
    return read_with_choices(network, stock, findings, chooses=False)


def read_with_choices(
    network: Network, stock: PlanSource, findings: Findings, chooses: bool = True
) -> tuple[Network, Given]:
    """Read a plan. The network comes back under its `repair_at`, with a node wherever it holds stock."""
    if stock is None:
        return network, _with_lots(network, network.on_hand, np.full(len(network.nodes), np.nan))
    if is_current(stock):
        return network, current_levels(network, findings)
    plan = plan_rows(network, stock, findings)
    if "period" in map(str.lower, plan.ignored):
        text = "not used, so every row holds at all times; evaluate and simulate follow it under --transient"
        findings.warnings.append(
            noted("plan-periods-not-used", f"{plan.origin}, period: {text}", Weight.FIRST)
        )
    placed = place_plan(network, plan, findings)
    network, held, asked = placed.network, placed.stock, placed.lots
    if chooses:
        network = as_sourced(as_planned(network, plan, findings), placed.rows, findings)
    elif plan.given("repair_at").any():
        text = "the plan's repair_at is not used here; evaluate and simulate use it"
        findings.warnings.append(noted("plan-options-not-used", text, Weight.CHANGES_ANSWER))
    if not chooses and (placed.rows["via"] == DIRECT).any():
        text = "the plan's via is not used here, so every part takes the model's routes; evaluate uses it"
        findings.warnings.append(noted("plan-via-not-used", text, Weight.CHANGES_ANSWER))
    if chooses or not plan.given("repair_at").any():  # Other options put the demand at other nodes.
        warn_of_lacking_rows(network, plan.origin, _lacking(network, stock, placed), findings)
    _warn_of_idle_lots(network, asked, "the plan's order_quantity", findings)
    return network, Given(held, lots_as_evaluated(network, held, asked, findings), files_of_plan(stock))


def given_plan_warnings(
    network: Network, held: Ints, stock: PlanSource, reallocate: bool = False
) -> list[str]:
    """Warn where a given plan is at odds with what is owned, or with the model's min and max."""
    warnings: list[str] = []
    fewer = _parts_with(network, held < network.kept)
    if fewer and not reallocate:
        if is_current(stock):
            text = f"more than today's level is on hand of {some(fewer)}; the figures are those of the levels"
            warnings.append(noted("on-hand-above-levels", text, parts=fewer))
        else:
            text = (
                f"the plan holds less than is on hand of {some(fewer)}; a plan includes stock "
                "on hand, and one that moves it needs --reallocate"
            )
            warnings.append(noted("plan-under-on-hand", text, parts=fewer))
    too_few = held < network.least
    too_many = held > np.maximum(network.most, network.on_hand)
    if network.overrides:
        too_few &= ~network.overrides.sets("min")
        too_many &= ~network.overrides.sets("max")
    warnings += broken_overrides(network, held, "the stock on hand" if stock is None else "the plan")
    outside = _parts_with(network, too_few | too_many)
    if outside and stock is not None:
        text = f"the plan is outside min or max for {some(outside)}"
        warnings.append(noted("plan-outside-limits", text, parts=outside))
    return warnings


def _identity(network: Network, target: Target) -> tuple[str, ...]:
    """The names by which a target is recognised in another model."""
    if target.group < 0:
        return (target.name, *target.names)
    fleet = network.fleet.table
    return fleet["site"][target.group], fleet["system"][target.group]


StartSource: TypeAlias = Plan | Given | None  # A plan that has been read is at the nodes of the search.
_ON_NAMES = ("plan-names-gone", "plan-names-respelt", "plan-lacks-rows")


def _warn_of_a_results_names(network: Network, start: Plan, findings: Findings) -> None:
    """Warn of what has come or gone since a result. It is never refused, as its names cannot be damaged."""
    held = Table.of(PLAN, "the earlier result", **start.network.names_of(np.flatnonzero(start.stock)))
    warn_of_the_gone(network, held, findings)
    warn_of_lacking_rows(network, held.origin, _new_since(network, start), findings)


def read_start(network: Network, start: PlanSource) -> tuple[StartSource, list[str]]:
    """Read a plan to search from, with the warnings about its names. They cannot change the answer."""
    if start is None:
        return None, []
    findings = Findings()
    beginning: StartSource
    if isinstance(start, Plan):
        _warn_of_a_results_names(network, start, findings)
        beginning = start
    else:
        wider, given = read_plan(network, start, findings)
        beginning = Given(network.nodes.taken_from(wider.nodes, given.stock), network.lots)
    warnings: list[str] = [
        noted(code_of(warning), f"--start: {warning}", Weight.MINOR, **fields_of(warning))
        for warning in findings.warnings
        if code_of(warning) in _ON_NAMES
    ]
    return beginning, warnings


def starting_from(network: Network, goal: Goal, start: StartSource) -> Start | None:
    """Where a search begins. Of a plan for other parts, sites or targets, what is shared is used."""
    if start is None:
        return None
    multipliers = np.full(len(goal.targets), np.nan)
    if isinstance(start, Given):
        return Start(start.stock, multipliers)
    old = start.network
    stock = network.taken_from(old, start.stock)
    earlier = start.solution
    if earlier and earlier.goal.minimises_cost == goal.minimises_cost and earlier.goal.annual == goal.annual:
        identities = [_identity(old, target) for target in earlier.goal.targets]
        known = dict(zip(identities, earlier.multipliers, strict=True))
        multipliers = np.array([known.get(_identity(network, target), np.nan) for target in goal.targets])
    return Start(stock, multipliers)
