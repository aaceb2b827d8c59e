"""What `solve` and `evaluate` return."""

from typing import TypeAlias

import pandas as pd

from sparopt.api.outcome import Outcome, name_from_files
from sparopt.api.phasing import Phasing
from sparopt.errors import InputError, noted
from sparopt.evaluation.annual import Annual
from sparopt.inputs.plans import PlanSource
from sparopt.inputs.previous import PreviousSource
from sparopt.literals import EvaluatorName, PlanObjective, Status
from sparopt.reporting.plan.over_time import PlanOverTimeView
from sparopt.reporting.plan.view import PlanView
from sparopt.results.contracts import Assurance, Contract
from sparopt.results.periods import PeriodFigures, WorstPeriod
from sparopt.results.plan import Cost
from sparopt.results.urgency import Rushed
from sparopt.studies.alternatives import Saving
from sparopt.studies.plan_study import PlanStudy
from sparopt.tables.files.sources import Source


class Alternatives:
    """What only a further solve can say about a plan. It is a result's `alternatives`.

    Where stock is owned, the first attribute to be read solves the same question as if nothing were owned,
    or as if owned units could move. Each of those two solves is made at most once. Nothing is solved for a
    plan from `evaluate`, or where nothing is owned.

    Examples:
        >>> model = sparopt.read({"parts": pd.DataFrame(
        ...     {"part": ["seal"], "price": 10, "demand_per_year": 12, "lead_days": 30, "on_hand": 9}
        ... )})
        >>> actions = sparopt.solve(model, fill_rate=0.9).alternatives.actions
        >>> actions[["action", "quantity"]].values.tolist()
        [['surplus', 6]]
    """

    def __init__(self, study: PlanStudy) -> None:
        self._study = study
        self._further = study.further

    @property
    def actions(self) -> pd.DataFrame:
        """What to buy and to move, and what is surplus: part, site, action, quantity and value.

        Surplus is what the best plan from scratch does not hold. For a plan that was given, it is what that
        plan does not hold.
        """
        return self._further.actions

    @property
    def erp_upload(self) -> pd.DataFrame:
        """The levels to keep from now on, in the fields and the convention of the data's ERP system.

        Under `changed_only`, it has only the rows that differ from the previous plan's upload.
        """
        return self._study.erp_upload

    @property
    def changed_upload(self) -> pd.DataFrame:
        """The rows of `erp_upload` that `changed_only` would keep. Without a previous plan there are none."""
        return self._further.changed_upload

    @property
    def reallocate_saving(self) -> Saving | None:
        """What letting owned units move would take off the objective. None if it would take nothing off."""
        return self._further.saving_by_moves

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings that come of the further solves, such as that moving stock would pay."""
        return self._further.warnings


class Result(Outcome):
    """A plan with its figures. A figure that does not apply is None.

    Reading a figure never solves. The exceptions are `actions`, `erp_upload` and `reallocate_saving`, which
    are short for those of `alternatives`, and `overrides`. The summary, the JSON, the workbook and the report
    show them too.

    Attributes:
        status: "optimal" if the plan is proved within the gap that was asked for, "feasible" if it only
            meets the targets, and "evaluated" if it was given.
        evaluator: The formulas that the figures and the bound are under.
        objective: What was minimised: "cost", "annual" or "backorders".
        bound: No plan that meets the targets has a smaller objective than this. It counts the
            `change_cost`, and under `max_changes` it covers only the plans with that many changes or fewer.
        gap: The most, as a share of this plan's objective, by which another plan could be better.
        bound_for_chosen_lots: Whether `bound` and `gap` hold only for the order quantities that were chosen,
            as they do where those of lower sites were. The status is then "feasible".
        seconds: The time that each phase of the search took.
        cost: What the plan costs to buy, and in emergency buys.
        annual: The cost of a year, by its kinds. It is None where the model states no cost rate.
        availability: The fleet's availability (LSOA).
        availability_cannibalised: The share of systems that are up if parts are taken from those that are
            down.
        backorders: The mean number of removals that are waiting for a part.
        effective_backorders: The backorders that ground a system, under redundancy or criticality.
        fill_rate: The share of removals that are met from the shelf.
        windows: The share of removals that are met within each time window, as `hours` and `fill_rate`.
        sourcing: Each part whose way of supply was chosen, with its `via` ("direct" or "network") and about
            what that saves a year against the other way.
        rush: The shipments rushed and the emergency purchases of a year, and their cost. None without `rush`.
        wait_hours: The mean wait of a removal for its part.
        mldt_hours: That wait for the fleet's removals alone: the mean logistic delay time.
        confidence_level: The chance that nobody waits for any part anywhere.
        weight: The weight of all the stock.
        volume: The volume of all the stock.
        groups: The availability, backorders and readiness of each row of the fleet table.
        shops: The load and the wait of each repair shop.
        targets: Each row of the targets table, with what the plan achieves.
        shadow_prices: What tightening each target by one step adds to the objective, at the margin.
        assurance: How far the targets were raised, if `assurance` was asked for.
        contract: The chance that one period misses, if `assurance` was asked for.
        change_cost: What the changes from the previous plan add to the objective. It is in the `bound`, but
            not in `cost` or `annual`.
        alternatives: The figures and warnings that take a further solve, which is made when one is read.
        periods: Under `transient`, each period's systems, removals, availability, backorders and fill rate.
            All the other figures are then those of the worst period.
        worst_period: That period, with the parts that cause it.

    Examples:
        >>> result = sparopt.solve("models/shared-motor", availability=0.9)
        >>> result.status, result.cost.total
        ('optimal', 37180.0)
        >>> list(result.plan.columns)
        ['part', 'site', 'quantity']
    """

    def __init__(self, study: PlanStudy, periods: PeriodFigures | None = None) -> None:
        plan = study.plan
        files = plan.background.files
        model_name = plan.network.settings.texts.get("name") or name_from_files(files)
        view = PlanOverTimeView(study, periods, model_name) if periods else PlanView(study, model_name)
        super().__init__(view, study.warnings, files, model_name)
        self._study = study
        self._plan = plan
        self.status: Status = plan.status
        self.evaluator: EvaluatorName = plan.evaluator_name
        self.objective: PlanObjective | None = plan.objective
        self.bound: float | None = plan.bound
        self.gap: float | None = plan.gap
        self.bound_for_chosen_lots: bool = plan.bound_for_chosen_lots
        self.seconds: dict[str, float] = plan.solution.seconds if plan.solution else {}
        self.cost: Cost = plan.cost
        self.annual: Annual | None = plan.annual
        self.availability: float | None = plan.availability
        self.availability_cannibalised: float | None = plan.availability_cannibalised
        self.backorders: float = plan.backorders
        self.effective_backorders: float | None = plan.effective_backorders
        self.fill_rate: float = plan.fill_rate
        self.windows: pd.DataFrame = plan.windows
        self.sourcing: pd.DataFrame = plan.sourcing
        self.rush: Rushed | None = plan.rush
        self.wait_hours: float = plan.wait_hours
        self.mldt_hours: float | None = plan.mldt_hours
        self.confidence_level: float = plan.confidence_level
        self.weight: float | None = plan.weight
        self.volume: float | None = plan.volume
        self.groups: pd.DataFrame = plan.groups
        self.shops: pd.DataFrame = plan.shops
        self.targets: pd.DataFrame = plan.targets
        self.shadow_prices: pd.DataFrame = plan.shadow_prices
        self.assurance: Assurance | None = study.assured.assurance if study.assured else None
        self.contract: Contract | None = study.assured.contract if study.assured else None
        self.change_cost: float = plan.change_cost
        self.alternatives: Alternatives = Alternatives(study)
        self.periods: pd.DataFrame | None = periods.table if periods else None
        self.worst_period: WorstPeriod | None = periods.worst if periods else None

    @property
    def plan(self) -> pd.DataFrame:
        """What to hold: part, site and quantity, with order_quantity and repair_at where they apply."""
        return self._plan.plan_table

    @property
    def changes(self) -> pd.DataFrame:
        """What differs from the `previous` plan, the largest value first.

        It has part, site, old, new, value, cause, old_order_quantity and new_order_quantity. The value is the
        price of the units that are added or taken away, and is never negative. Without a previous plan
        there are no rows.
        """
        return self._study.changes

    @property
    def stock(self) -> pd.DataFrame:
        """The figures of each part at each site where it has demand or stock."""
        return self._plan.stock_table

    @property
    def sites(self) -> pd.DataFrame:
        """Each site's demand_per_year, stock_value, purchases, backorders and fill_rate.

        It has rows only for a model of several sites and no fleet. Where today's levels are known,
        current_stock_value, current_backorders and current_fill_rate follow.
        """
        return self._study.sites

    @property
    def buy(self) -> pd.DataFrame:
        """What to buy of each part, dearest first."""
        return self._plan.buy

    @property
    def buy_order(self) -> pd.DataFrame:
        """The purchases in order of the backorders that they save for their money, with running totals."""
        return self._plan.buy_order

    @property
    def moves(self) -> pd.DataFrame:
        """The owned units to send from site to site, under `reallocate`."""
        return self._plan.moves

    @property
    def moving_cost(self) -> float:
        """The part of `cost.stock` that is paid for moves."""
        return self._plan.changes.moving_cost

    @property
    def levels(self) -> pd.DataFrame:
        """The plan for an ERP system: part, site, reorder_point, order_quantity, maximum and minimum."""
        return self._plan.levels

    @property
    def last_buys(self) -> pd.DataFrame:
        """Each part that is bought once: part, quantity, run_out_chance and expected_left."""
        return self._plan.last_buys

    @property
    def choices(self) -> pd.DataFrame:
        """Where each part that has repair options is repaired: part and repair_at."""
        return self._plan.choices

    @property
    def backorders_range(self) -> tuple[float, float] | None:
        """The central 90% of the mean backorders over one year, where the rates come from a history."""
        return self._plan.backorders_range

    @property
    def fill_rate_range(self) -> tuple[float, float] | None:
        """The central 90% of the fill rate over one year, where the rates come from a history."""
        return self._plan.fill_rate_range

    @property
    def actions(self) -> pd.DataFrame:
        """Short for `alternatives.actions`, which may take a further solve."""
        return self.alternatives.actions

    @property
    def erp_upload(self) -> pd.DataFrame:
        """Short for `alternatives.erp_upload`, which may take a further solve."""
        return self.alternatives.erp_upload

    @property
    def changed_upload(self) -> pd.DataFrame:
        """Short for `alternatives.changed_upload`, which may take a further solve."""
        return self.alternatives.changed_upload

    @property
    def overrides(self) -> pd.DataFrame:
        """The overrides in force: part, site, reason, cost, min, max, order_quantity and until.

        A cost is about what lifting that row alone would take off the objective, and may take further
        solves. It is blank for a plan that was given.
        """
        return self._study.overrides.table

    @property
    def reallocate_saving(self) -> Saving | None:
        """Short for `alternatives.reallocate_saving`, which may take two further solves."""
        return self.alternatives.reallocate_saving

    def all_warnings(self) -> tuple[str, ...]:
        """List the warnings that the command prints. Owned stock and overrides take further solves.

        Returns:
            The `warnings`, with those of `alternatives`.
        """
        return (*self._study.all_warnings(), *self._study.overrides.warnings)


Stock: TypeAlias = Source | Result | None  # A plan, as the public functions take it.


def plan_source(stock: Stock) -> PlanSource:
    """The plan inside a result. Any other kind of plan stays as it is."""
    return stock._plan if isinstance(stock, Result) else stock  # noqa: SLF001


def period_plan_source(stock: Stock | Phasing, transient: bool) -> PlanSource:
    """The same, for a command that also takes the result of `phase` if it is `transient`."""
    if not isinstance(stock, Phasing):
        return plan_source(stock)
    if not transient:
        text = "the result of phase has a plan for each period, so it needs --transient"
        raise InputError(noted("periods-need-transient", text, options=["transient"]))
    return stock.plan


def previous_source(stock: Stock) -> PreviousSource:
    """The study inside a result, which also has its inputs and its upload. Any other plan stays as it is."""
    return stock._study if isinstance(stock, Result) else stock  # noqa: SLF001
