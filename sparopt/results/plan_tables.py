"""A plan's figures as tables in the planner's names and order."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sparopt.arrays import Array, Floats, Ints, divide
from sparopt.evaluation.cannibalising import Cannibalised
from sparopt.evaluation.distributions import chance_within
from sparopt.evaluation.evaluator import Evaluation
from sparopt.evaluation.layout import GROUPS
from sparopt.evaluation.queues import queues_of
from sparopt.evaluation.rushed_figures import mean_pipelines, rushed_units
from sparopt.evaluation.scopes import NARROWING, read_scopes
from sparopt.network.model import Network
from sparopt.problem.goal import RESOURCES, Goal, Target
from sparopt.problem.readiness import required_systems, systems_required
from sparopt.results.repair_levels import choice_column, with_a_row_for_each_choice
from sparopt.tables.values.windows import window_name
from sparopt.units import HOURS_PER_YEAR


def pairs_table(network: Network, chosen: Array, **columns: Array) -> pd.DataFrame:
    """A row for each chosen node, from arrays over all the nodes."""
    nodes = network.listing(chosen)
    return pd.DataFrame(network.names_of(nodes) | {name: values[nodes] for name, values in columns.items()})


def plan_table(network: Network, chosen: Array, **columns: Array) -> pd.DataFrame:
    """The same as `pairs_table`, with all that is needed to read the plan's options back."""
    return pairs_table(
        network, with_a_row_for_each_choice(network, chosen), **columns | choice_column(network)
    )


def stock_table(network: Network, stock: Ints, bought: Ints, evaluation: Evaluation) -> pd.DataFrame:
    cells = evaluation.cells
    wait = divide(cells["backorders"], network.flow.demand)
    prices = {"price": network.price} if network.terms.table.given("price").any() else {}
    rushed = {"rushed_per_year": rushed_units(network, cells)} if network.rush else {}
    return plan_table(
        network,
        (network.flow.demand > 0) | (stock > 0) | (network.on_hand > 0),
        quantity=stock,
        buy=bought,
        backorders=cells["backorders"],
        own_backorders=wait * network.flow.own,
        fill_rate=1 - cells["unfilled"],
        pipeline=mean_pipelines(network, cells),
        pipeline_variance=np.where(network.rushed, np.nan, cells["mean"] + cells["excess"]),
        confidence=evaluation.confidence,
        bop=evaluation.bop,
        twait_hours=wait * HOURS_PER_YEAR,
        order_quantity=network.lots,
        reorder_point=stock - network.lots,
        **prices,
        **rushed,
    )


def _group_variance(network: Network, evaluation: Evaluation) -> Floats:
    """The variance of each fleet row's effective backorders, taking parts as independent."""
    at_rows = network.fleet.at_rows
    share = divide(network.fleet.grounding, at_rows(network.flow.demand))
    return np.asarray(
        (evaluation.effective + share**2 * at_rows(evaluation.cells["backorders_excess"])).sum(axis=0)
    )


def _whole_backorders(network: Network, evaluation: Evaluation) -> Floats:
    """The backorders of each fleet row, whether they ground a system or not."""
    if not network.weighs_backorders:
        return evaluation.measures[GROUPS:]
    wait = divide(evaluation.cells["backorders"], network.flow.demand)
    return np.asarray((network.fleet.at_rows(wait) * network.fleet.removals).sum(axis=0))


def fleet_table(network: Network, **columns: Array) -> pd.DataFrame:
    """A row for each of the fleet table's, in its order."""
    fleet = network.fleet
    names = {"site": fleet.table["site"], "system": fleet.table["system"], "count": fleet.count.astype(int)}
    return pd.DataFrame(names | columns).iloc[np.argsort(fleet.table.rows)].reset_index(drop=True)


def _readiness_targets(network: Network, required: Floats, wanted: Mapping[str, float]) -> Floats:
    """The confidence that is asked for the `required` systems of each row."""
    table = network.fleet.table
    confidence = wanted.get("confidence", np.nan)
    own = np.where(table["required"] == required, table.filled("confidence", confidence), np.nan)
    shares = [systems_required(wanted.get("readiness", 0.0), count) for count in network.fleet.count]
    return np.where(required > 0, np.fmax(own, np.where(shares == required, confidence, np.nan)), np.nan)


def group_table(
    network: Network,
    evaluation: Evaluation,
    goal: Goal | None,
    wanted: Mapping[str, float],
    gathered: Cannibalised | None,
) -> pd.DataFrame:
    """The figures and the targets of each fleet row. `gathered` is None unless the fleet cannibalises."""
    fleet = network.fleet
    backorders = evaluation.measures[GROUPS:]
    availability = fleet.availability(backorders)
    target_availability = np.full(len(fleet), np.nan)
    for target in goal.targets if goal else ():
        if target.group >= 0:
            target_availability[target.group] = target.value
    required = required_systems(fleet, wanted.get("readiness"))
    readiness, within, blank = np.full((3, len(fleet)), np.nan)
    rows = np.flatnonzero(required > 0)
    if gathered:
        readiness[rows] = gathered.readiness(rows, required[rows])
    elif len(rows):
        from scipy.special import betainc

        spare = fleet.count[rows] - required[rows]
        readiness[rows] = betainc(required[rows], spare + 1, availability[rows])
        within[rows] = chance_within(backorders[rows], _group_variance(network, evaluation)[rows], spare)
    return fleet_table(
        network,
        availability=availability,
        target_availability=target_availability,
        backorders=_whole_backorders(network, evaluation),
        required=required,
        readiness=readiness,
        target_readiness=_readiness_targets(network, required, wanted) if goal else blank,
        readiness_by_backorders=within,
        effective_backorders=backorders if network.weighs_backorders else blank,
        availability_cannibalised=1 - divide(gathered.down, fleet.count) if gathered else blank,
    )


def shops_table(network: Network, varies: bool) -> pd.DataFrame:
    """The shops table's rows in its order, then each part's own shop."""
    shops = network.shops
    columns = {
        "shop": shops.names,
        "site": network.sites.names[shops.site],
        "repairers": shops.repairers.astype(int),
        "load": shops.load,
        "wait_days": queues_of(network, varies).wait_days,
    }
    order = np.append(np.argsort(shops.table.rows), np.arange(len(shops.table), len(shops)))
    return pd.DataFrame(columns).iloc[order].reset_index(drop=True)


def targets_table(network: Network, evaluation: Evaluation, late: Mapping[float, Floats]) -> pd.DataFrame:
    """Each row of the targets table, with what the plan achieves. `late` has each window's share by node."""
    rows = []
    for scope in read_scopes(network):
        if scope.within_hours:
            total = float(late[scope.within_hours] @ scope.removals)
        else:
            total = scope.tally.total(evaluation.cells, evaluation.effective)
        achieved = scope.achieved(total)
        names = [name or None for name in scope.names]
        rows.append((scope.measure, *names, scope.value, achieved))
    table = pd.DataFrame(rows, columns=["measure", *NARROWING, "value", "achieved"])
    hours = network.tables["targets"]["within_hours"]
    if (hours > 0).any():
        table.insert(1, "within_hours", hours)
    return table


def _step_of(target: Target) -> str:
    if "readiness" in target.name:  # It binds as the least availability that gives it.
        return "one point of availability"
    return "one unit" if target.name in (*RESOURCES, "backorders", "wait_hours") else "one point"


def shadow_prices(network: Network, goal: Goal | None, multipliers: Floats) -> pd.DataFrame:
    """What tightening each target by one step adds to the objective, at the margin."""
    fleet = network.fleet.table
    rows = []
    for target, multiplier in zip(goal.targets if goal else (), multipliers, strict=True):
        group, site, system = target.names
        order = -1  # The targets of single fleet rows come last, in the fleet table's order.
        if target.group >= 0:
            site = fleet["site"][target.group]
            system = fleet["system"][target.group]
            order = fleet.rows[target.group]
        name = target.name.removeprefix("row_")
        if target.within_hours:
            name += f" {window_name(target.within_hours)}"
        if group:
            name += f" of group {group}"
        price = multiplier * target.per_step
        rows.append((order, name, site or None, system or None, target.value, _step_of(target), price))
    frame = pd.DataFrame(rows, columns=["order", "target", "site", "system", "limit", "step", "price"])
    money = f"{network.currency} a year".strip() if goal and goal.annual else network.currency
    frame["unit"] = money if goal and goal.minimises_cost else "backorders"
    return frame.sort_values("order", kind="stable", ignore_index=True).drop(columns="order")


def choices_table(network: Network) -> pd.DataFrame:
    options = network.options
    columns = {"part": network.parts["part"][options.decided], "repair_at": options.labels[options.decided]}
    return pd.DataFrame(columns).iloc[np.argsort(network.parts.rows[options.decided])].reset_index(drop=True)
