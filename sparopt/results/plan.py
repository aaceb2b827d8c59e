"""A plan with its figures."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sparopt.api import money_views, result_views
from sparopt.api.brief import Brief
from sparopt.api.outcome import Outcome
from sparopt.arrays import Ints, divide
from sparopt.errors import by_weight
from sparopt.evaluation.annual import Annual, AnnualCosts, states_annual_cost
from sparopt.evaluation.cannibalising import Cannibalised
from sparopt.evaluation.cautions import cautions
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.ranges import Outlook, Ranges
from sparopt.evaluation.state import (
    BACKORDERS,
    COMPLEMENTARY,
    EFFECTIVE,
    GROUPS,
    STOCK_COST,
    UNFILLED,
    VOLUME,
    WEIGHT,
)
from sparopt.formatting import text
from sparopt.inputs.choices import choices_table
from sparopt.network.model import Network
from sparopt.optimisation.core.solution import Solution
from sparopt.problem.goal import Goal
from sparopt.reporting.comparison import Comparison
from sparopt.reporting.page import Page
from sparopt.results import figures, last_buys
from sparopt.results.actions import Changes, buy_order, erp_levels
from sparopt.results.erp_upload import erp_upload
from sparopt.studies import standing
from sparopt.studies.alternatives import Alternatives, Saving
from sparopt.studies.assurance import Assurance
from sparopt.studies.contracts import Contract
from sparopt.studies.promises import Promises
from sparopt.studies.track_record import Method
from sparopt.units import HOURS_PER_YEAR

_BINOMIAL_CAUTION = (
    "readiness takes systems as independent, which flatters a fleet that one part dominates; "
    "readiness_by_backorders is P(backorders <= count - required)"
)

PRACTICE_FIGURES = ("effective_backorders", "availability_cannibalised")  # None where they do not apply.


@dataclass(frozen=True)
class Cost:
    stock: float
    complementary: float
    total: float


def _objective(goal: Goal | None) -> str | None:
    return None if not goal else "annual" if goal.annual else "cost" if goal.minimises_cost else "backorders"


class Result(Outcome):
    """What `solve` and `evaluate` return. A figure that does not apply is None."""

    def __init__(
        self,
        evaluator: Evaluator,
        stock: Ints,
        inputs: tuple[Path, ...],
        warnings: list[str],
        solution: Solution | None = None,
        wanted: Mapping[str, float] | None = None,
    ) -> None:
        self._evaluator, self._stock, self._inputs, self._solution = evaluator, stock, inputs, solution
        self._network = network = evaluator.network
        self._evaluation = evaluation = evaluator.evaluate(stock)
        self._currency = network.currency
        goal, measures, fleet = solution.goal if solution else None, evaluation.measures, network.fleet
        self.evaluator: str = evaluator.name
        self.objective: str | None = _objective(goal)
        self.bound: float | None = solution.bound if solution else None
        self.gap: float | None = solution.gap if solution else None
        self.annual: Annual | None = None
        if self.objective == "annual" or (states_annual_cost(network) and evaluator.name != "bop"):
            costs = AnnualCosts(network)
            self.annual = costs.of(evaluation.cells, network.lots)
        if solution and self.annual and self.objective == "annual":
            self.bound = min(solution.bound + costs.steady, self.annual.total)
            self.gap = 1 - self.bound / self.annual.total if solution.gap and self.annual.total else 0.0
        proved = solution and self.gap is not None and self.gap <= solution.tolerance
        self.status: str = "optimal" if proved else "feasible" if solution else "evaluated"
        self.seconds: dict[str, float] = solution.seconds if solution else {}
        bought, emergency = float(measures[STOCK_COST]), float(measures[COMPLEMENTARY])
        self.cost = Cost(bought, emergency, bought + emergency)
        removals, in_fleet, grounded = network.flow.own.sum(), fleet.removals.sum(), measures[GROUPS:].sum()
        self.availability = float(fleet.overall_availability(grounded)) if fleet.count.sum() else None
        self.backorders = float(measures[BACKORDERS])
        self.effective_backorders = float(measures[EFFECTIVE]) if network.weighs_backorders else None
        gathered = Cannibalised(evaluator, evaluation.state) if network.cannibalises else None
        self.availability_cannibalised = gathered.availability if gathered else None
        self.fill_rate = max(float(1 - measures[UNFILLED] / removals), 0.0) if removals else 1.0
        self.wait_hours = float(self.backorders / removals * HOURS_PER_YEAR) if removals else 0.0
        self.confidence_level = float(evaluation.confidence[network.flow.own > 0].prod())
        self.weight = float(measures[WEIGHT]) if network.parts.given("weight").any() else None
        self.volume = float(measures[VOLUME]) if network.parts.given("volume").any() else None
        self.groups: pd.DataFrame = figures.group_table(network, evaluation, goal, wanted or {}, gathered)
        self.mldt_hours = (
            float(self.groups["backorders"].sum() / in_fleet * HOURS_PER_YEAR) if in_fleet else None
        )
        self.shops: pd.DataFrame = figures.shops_table(network, evaluator.layout.varies)
        self.targets: pd.DataFrame = figures.targets_table(network, evaluation)
        self.shadow_prices = figures.shadow_prices(
            network, goal, solution.multipliers if solution else np.zeros(0)
        )
        caution = [_BINOMIAL_CAUTION] * bool(self.groups["readiness_by_backorders"].notna().any())
        caution += cautions(network, evaluation.cells, evaluation.effective)
        self._warnings = by_weight([*warnings, *evaluator.warnings(), *caution])
        self._owned, self._may_move = network.on_hand, evaluator.reallocate  # Even if it plans from scratch.
        self._alternatives: Alternatives | None = None
        self._method: Method | None = None
        self._unplanned = network  # With the model's own order quantities, and not this plan's.
        self._wanted = wanted or {}
        self.assurance: Assurance | None = None  # With the next two, only from `solve(assurance=...)`.
        self.contract: Contract | None = None
        self._asked: Promises | None = None  # The targets before they were raised.

    @cached_property
    def warnings(self) -> tuple[str, ...]:  # type: ignore[override]
        """Where stock is owned, some take a further solve."""
        untried = self._alternatives.warnings if self._alternatives else []
        return by_weight([*self._warnings, *money_views.advice(self), *untried])

    def _variant(self, network: Network, stock: Ints, warnings: Sequence[str] = ()) -> "Result":
        """Another plan, or the same in another world, to set beside this one."""
        plain = self.evaluator == "exact" or (self.evaluator == "bop" and (network.lots > 1).any())
        return Result(Evaluator(network, "vari-metric" if plain else self.evaluator), stock, (), [*warnings])

    @cached_property
    def _brief(self) -> Brief:
        return Brief(self)

    @cached_property
    def sites(self) -> pd.DataFrame:
        """Each site's demand_per_year, stock_value, purchases, backorders and fill_rate.

        It has rows only for a model of several sites and no fleet. Where today's levels are known,
        current_stock_value, current_backorders and current_fill_rate follow.
        """
        return standing.sites(self)

    @property
    def _minimised(self) -> float:
        if self.annual and self.objective == "annual":
            return self.annual.total
        if self.objective == "cost":
            return self.cost.total
        return self.backorders if self.effective_backorders is None else self.effective_backorders

    @cached_property
    def _changes(self) -> Changes:
        return Changes(replace(self._network, on_hand=self._owned), self._stock, self._may_move)

    @property
    def _from_scratch(self) -> "Result | None":
        return self._alternatives.from_scratch if self._alternatives else None

    @cached_property
    def reallocate_saving(self) -> Saving | None:
        """What letting owned units move would take off the objective, if anything."""
        return self._alternatives.saving_by_moves(self) if self._alternatives else None

    @property
    def moving_cost(self) -> float:
        """The part of `cost.stock` that is paid for moves."""
        return self._changes.moving_cost

    @cached_property
    def actions(self) -> pd.DataFrame:
        """What to buy and to move, and what is surplus: part, site, action, quantity, value.

        Surplus is what the best plan from scratch does not hold; of a given plan, what that does not hold.
        """
        return self._changes.actions((self._from_scratch or self)._stock)

    @cached_property
    def buy_order(self) -> pd.DataFrame:
        """The purchases by the backorders that they save for their money, with running totals."""
        return buy_order(self._evaluator, self._changes)

    @cached_property
    def last_buys(self) -> pd.DataFrame:
        """Each part that is bought once: part, quantity, run_out_chance, expected_left."""
        return last_buys.table(self)

    @cached_property
    def levels(self) -> pd.DataFrame:
        """For an ERP system: part, site, reorder_point, order_quantity, maximum, minimum."""
        return erp_levels(self._changes.network, self._stock)

    @cached_property
    def erp_upload(self) -> pd.DataFrame:
        """The levels to keep from now on, in the fields and the convention of the data's ERP system."""
        return erp_upload(*money_views.levels_to_keep(self))

    @cached_property
    def _ranges(self) -> Ranges | None:
        flow = self._network.flow
        if self._network.level_spread is None:
            return None
        outlook = Outlook(self._evaluator, self._stock, self._evaluation.cells, 1.0)
        return outlook.ranges(divide(flow.own, flow.demand))

    @property
    def backorders_range(self) -> tuple[float, float] | None:
        """Where rates come from a history: the central 90% of the mean backorders over a year."""
        return self._ranges.backorders if self._ranges else None

    @property
    def fill_rate_range(self) -> tuple[float, float] | None:
        """Where rates come from a history: the central 90% of the fill rate over a year."""
        return self._ranges.fill_rate if self._ranges else None

    @cached_property
    def stock(self) -> pd.DataFrame:
        """The figures of each part at each site where it has demand or stock."""
        return figures.stock_table(self._changes.network, self._stock, self._changes.bought, self._evaluation)

    @cached_property
    def plan(self) -> pd.DataFrame:
        """All that is to be held: part, site, quantity, and order_quantity where that is an issue."""
        network = self._network
        ordered = (network.lots > 1).any() or network.ordering.asked.any()
        lots = {"order_quantity": network.lots} if ordered else {}
        return figures.plan_table(network, self._stock > 0, quantity=self._stock, **lots)

    @cached_property
    def choices(self) -> pd.DataFrame:
        """The option of each part that has some: part, repair_at."""
        return choices_table(self._network)

    @cached_property
    def buy(self) -> pd.DataFrame:
        """What to buy of each part, dearest first."""
        return self._changes.buy_list()

    @cached_property
    def moves(self) -> pd.DataFrame:
        """Owned units to send from site to site, under `reallocate`."""
        return self._changes.transfers()

    def summary(self) -> str:
        return result_views.summary(self)

    def __repr__(self) -> str:
        return f"<Result: {text.printable(result_views.headline(self))}>"

    @property
    def _model_name(self) -> str:
        return self._network.settings.texts.get("name") or super()._model_name

    def _fields(self) -> dict[str, Any]:
        first = {name: getattr(self, name) for name in ("status", "evaluator", "objective", "bound", "gap")}
        names = "availability backorders backorders_range fill_rate fill_rate_range"
        names += " wait_hours confidence_level mldt_hours"
        names += " effective_backorders availability_cannibalised moving_cost actions buy_order choices"
        rest = {
            name: getattr(self, name)
            for name in f"{names} weight volume groups sites targets shops shadow_prices stock moves".split()
        }
        money = {"cost": self.cost, "annual": self.annual, "reallocate_saving": self.reallocate_saving}
        risks = {"assurance": self.assurance, "contract": self.contract}
        figures = {name: each and asdict(each) for name, each in {**money, **risks}.items()}
        return {**first, **figures, **rest, "last_buys": self.last_buys}

    def _table(self) -> pd.DataFrame:
        return self.plan

    @cached_property
    def _comparison(self) -> Comparison:
        return Comparison(self._evaluator, self._stock)

    def _sheets(self) -> dict[str, pd.DataFrame]:
        return result_views.sheets(self)

    def _page(self) -> Page:
        return result_views.page(self)
