"""Why a plan holds this many of one part, and there."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sparopt.arrays import Floats, Ints
from sparopt.demand.history import read_history
from sparopt.errors import Findings, InputError, flag, nearest, noted, some
from sparopt.evaluation.rushed_figures import mean_pipelines, rushed_units
from sparopt.inputs.plans import PlanSource
from sparopt.inputs.previous import PreviousSource
from sparopt.inputs.question import Question
from sparopt.inputs.values import conflict
from sparopt.model import Model, network_of
from sparopt.network.model import Network
from sparopt.network.part_routes import routes_of
from sparopt.problem.targets import asked_targets, has_targets
from sparopt.results import pipelines
from sparopt.results.plan import Plan
from sparopt.results.urgency import window_column
from sparopt.studies.plan_study import study_best_plan, study_given_plan
from sparopt.tables.references import positions


@dataclass(frozen=True, eq=False)
class PartStudy:
    """One part under a plan."""

    plan: Plan
    name: str
    part: int  # Its place in the network.
    is_on_hand: bool  # Whether the plan is only the stock on hand.
    demand: pd.DataFrame
    pipeline: pd.DataFrame
    one_unit: pd.DataFrame
    changes: pd.DataFrame | None  # The part's changes from the previous plan, if there is one.
    estimated_from: dict[str, float] | None
    warnings: tuple[str, ...]

    @property
    def units(self) -> int:
        return int(self.plan.stock[self.plan.network.nodes.of_part(self.part)].sum())

    @property
    def routes(self) -> pd.DataFrame:
        return routes_of(self.plan.network, self.part)

    @property
    def prices(self) -> Floats:
        """The part's price at each of its nodes."""
        return self.plan.evaluator.prices[self.plan.network.nodes.of_part(self.part)]


def _check_part(network: Network, name: str) -> None:
    successor = dict(network.given["parts"].successors).get(name)
    if successor:
        text = f'"{name}" is replaced by "{successor}"; explain that part'
        raise InputError(noted("part-is-replaced", text, part=name, successor=successor))
    names = network.parts["part"]
    if name not in names:
        raise InputError(
            noted("no-such-part", f'"{name}" is not a known part{nearest(name, names)}', part=name)
        )


def _needs_a_solve(network: Network, question: Question, stock: PlanSource) -> bool:
    """Whether the plan is the best for the question. Raises InputError if the question also gives a plan."""
    asks_for_a_plan = question.costs.objective != "investment" or question.costs.from_scratch
    is_assured = question.targets.assure is not None
    if stock is None:
        return asks_for_a_plan or is_assured or has_targets(network, question.targets.given)
    targets = asked_targets(question.targets.values)
    if targets:
        raise conflict("give --stock or targets, not both", "stock", *targets)
    if asks_for_a_plan:
        text = "--objective and --from-scratch make a plan, so leave out --stock"
        raise conflict(text, "stock", "objective", "from_scratch")
    if is_assured:
        raise conflict(
            "--judged and --assurance make a plan, so leave out --stock", "stock", "judged", "assurance"
        )
    return False


def _refuse_search_options(question: Question, start: PlanSource) -> None:
    names = question.search.effort_options
    if start is not None:
        names.append("start")
    names += [name for name in ("change_cost", "max_changes") if name in question.keywords()]
    if names:
        flags = some([flag(name) for name in names])
        raise conflict(
            f"no plan is searched for without a target or with --stock, so leave out {flags}", *names
        )


def _evidence(network: Network, part: int) -> dict[str, float] | None:
    """How much history a part's rate rests on, over all sites. None if it has none."""
    if not len(network.tables["history"]):
        return None
    history = read_history(network, Findings())
    own = history.part == part
    if not own.any():
        return None
    return {"units": float(history.failures[own].sum()), "periods": len(np.unique(history.start[own]))}


def _pipeline_table(plan: Plan, part: int, listed: Ints) -> pd.DataFrame:
    """The stock, pipeline and service of a part at the `listed` nodes."""
    network = plan.network
    nodes = network.nodes
    own = nodes.of_part(part)
    held = plan.stock[own]
    cells = plan.evaluation.cells[own]
    columns = {"site": network.sites.names[nodes.site[own]], "quantity": held}
    columns["pipeline"] = mean_pipelines(network, plan.evaluation.cells)[own]
    columns |= pipelines.pipeline_terms(plan.evaluator, plan.evaluation.cells, part)
    columns["backorders"] = cells["backorders"]
    columns["fill_rate"] = 1 - cells["unfilled"]
    for hours, late in plan.late.items():
        columns[window_column(hours)] = np.where(network.flow.own[own] > 0, 1 - late[own], np.nan)
    if network.rushed[own].any():
        columns["rushed_per_year"] = rushed_units(network, plan.evaluation.cells)[own]
    lots = network.lots[own]
    if (lots > 1).any():
        columns["order_quantity"] = lots
        columns["reorder_point"] = held - lots
    if network.supply.provisioned[part]:
        columns["demand_over_horizon"] = network.flow.demand[own] * network.supply.horizon_years
        columns["emergency_share"] = cells["short"]
    lent = network.lending.lent[own]
    if lent.any():
        columns["pool_out_share"] = np.where(lent, cells["tail"], np.nan)
    if network.weighs_backorders and len(network.fleet):
        columns["effective_backorders"] = network.fleet.sum_by_node(plan.evaluation.effective, nodes)[own]
    prices = plan.evaluator.prices[own]
    if prices.min() < prices.max():
        columns["price"] = prices
    return pd.DataFrame(columns).iloc[listed - own.start].reset_index(drop=True)


def study_part(
    model: Model,
    name: str,
    question: Question,
    stock: PlanSource,
    start: PlanSource,
    previous: PreviousSource = None,
) -> PartStudy:
    """Explain one part under `stock`, or else the best plan for the targets, or else what is on hand."""
    _check_part(network_of(model), name)
    if question.search.evaluator == "exact":
        raise conflict("the exact evaluator is for evaluate and solve; use vari-metric here", "evaluator")
    if _needs_a_solve(network_of(model), question, stock):
        study = study_best_plan(model, question, start, previous)
    else:
        _refuse_search_options(question, start)
        study = study_given_plan(model, question, stock, previous)
    plan = study.plan
    network = plan.network
    part = int(positions(network.parts["part"], np.array([name], dtype=object))[0])
    listed = network.listing((network.nodes.part == part) & ((network.flow.demand > 0) | (plan.stock > 0)))
    evidence = _evidence(network_of(model), part) if question.demand.history else None
    demand = pipelines.demand_sources(network, part)
    if evidence:
        demand["source"] = demand["source"].replace("given directly", "estimated from the history")
    return PartStudy(
        plan=plan,
        name=name,
        part=part,
        is_on_hand=stock is None and plan.solution is None,
        demand=demand,
        pipeline=_pipeline_table(plan, part, listed),
        one_unit=pipelines.one_unit(plan.evaluator, plan.stock, part, listed),
        changes=None if previous is None else study.changes[study.changes["part"] == name],
        estimated_from=evidence,
        warnings=study.warnings_on_figures,
    )
