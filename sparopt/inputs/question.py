"""The options of one run, checked once and frozen.

Each public function turns its keywords into a `Question`. From there on only the question is handed down.
"""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self, TypedDict, Unpack, get_args

from sparopt.errors import Findings, InputError, flag, noted, require_choice, some
from sparopt.inputs.values import bad_value, conflict, number, optional_number, optional_whole_number
from sparopt.literals import Anchor, EvaluatorName, Judged, Method, Number, Objective
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.tuning import DEFAULT_GAP
from sparopt.problem.targets import DEFAULTS
from sparopt.progress import stop_event
from sparopt.tables.schema import Kind
from sparopt.tables.settings import COST_KINDS, TARGET_KINDS, Settings, with_overrides
from sparopt.tables.values.windows import WITHIN, is_window, read_windows

Budgets = Number | Iterable[Number]  # Text is a list with commas: "100k,2.5M".
Windows = str | Iterable[str] | Mapping[str, Number]  # Such as "4h=90%", or {"4h": 0.9}.

_NUMERIC_KINDS = {**TARGET_KINDS, "gap": Kind.FRACTION, "time_limit": Kind.NUMBER, **COST_KINDS}


class TargetsButReadiness(TypedDict, total=False):
    """The keywords that set targets, for a function that lists `readiness` by itself."""

    availability: Number | None
    site_availability: Number | None
    confidence: Number | None
    backorders: Number | None
    wait_hours: Number | None
    fill_rate: Number | None
    within: Windows | None
    run_out_risk: Number | None
    max_weight: Number | None
    max_volume: Number | None
    budget: Number | None
    default_targets: bool | None


class TargetKeywords(TargetsButReadiness, total=False):
    """The keywords that set targets.

    Targets combine, and all must hold. Each replaces its own default in the model's settings.

    Attributes:
        availability: The least availability (LSOA) of the whole fleet.
        site_availability: The least availability of every fleet row.
        readiness: The share of each fleet row's systems that must be up, with the `confidence`.
        confidence: The probability with which the `readiness` must hold.
        backorders: The most backorders, over all removals.
        wait_hours: The longest mean wait for a part.
        fill_rate: The least share of removals that are met from the shelf.
        within: The least share that is met within each of some times: `{"4h": 0.9, "1d": 0.98}`, or a list of
            rules such as "4h=90%". A time without a share is only reported.
        run_out_risk: The highest chance of running out, for each part that is provisioned or has a last buy.
        max_weight: The most that all stock may weigh.
        max_volume: The most room that all stock may take.
        budget: The most that the plan may cost. Backorders are then minimised, in place of cost.
        default_targets: False leaves out the targets in the model's settings.
    """

    readiness: Number | None


class PriorKeywords(TypedDict, total=False):
    """The keywords that shape the prior of each failure rate. Each replaces the setting of the same name.

    Attributes:
        omega: The prior's mean, as a multiple of the stated rate. The default is 1.
        delta: The prior's `percentile`, as a multiple of the stated rate. The default is 2.
        percentile: Which percentile `delta` gives. The default is 95%.
        anchor: Whether `omega` fixes the prior's mean or its mode.
        calibrate: Take `omega` and `delta` from the history of similar parts.
        calibrate_to: Calibrate on the history up to this period only.
        min_units: Calibrate only on sites with this many units installed. The default is 100.
        forgetting: The weight of data that is a year old.
        per_site: Estimate a rate for each site, in place of one for the fleet.
        trend: Extrapolate a damped trend in total demand.
    """

    omega: Number | None
    delta: Number | None
    percentile: Number | None
    anchor: Anchor | None
    calibrate: bool | None
    calibrate_to: int | str | None
    min_units: Number | None
    forgetting: Number | None
    per_site: bool | None
    trend: bool | None


def calibrates(prior: PriorKeywords) -> bool:
    return bool(prior.get("calibrate") or prior.get("calibrate_to"))


@dataclass(frozen=True)
class Demand:
    """Where the failure rates come from."""

    history: bool = True
    period: int | str | None = None
    trend: bool | None = None  # None leaves it to the model's settings.
    transient: bool = False  # Whether pipelines fill and drain over the programme.


@dataclass(frozen=True)
class Practices:
    """How the fleet is run. None leaves a practice to the model's settings."""

    cannibalise: bool | None = None
    queues: bool | None = None
    rush: bool | None = None


@dataclass(frozen=True)
class Costs:
    """What is minimised, at which rates, and how the stock that is owned counts."""

    objective: Objective = "investment"
    rates: Mapping[str, float] = field(default_factory=dict)  # Only those that were given.
    reallocate: bool = False
    from_scratch: bool = False
    choose_supply: bool = False


@dataclass(frozen=True)
class Assure:
    """A demand that the targets are met in this share of single periods, and not only on average."""

    judged: Judged
    share: float


@dataclass(frozen=True)
class Targets:
    """The targets that were given. The model's settings and tables may add more."""

    values: Mapping[str, float] = field(default_factory=dict)
    keeps_defaults: bool | None = None  # Those in the settings are kept unless this is False.
    assure: Assure | None = None

    @property
    def given(self) -> dict[str, object]:
        """The targets by keyword, as the optimiser reads them."""
        return {**self.values, DEFAULTS: self.keeps_defaults}

    @property
    def keywords(self) -> dict[str, object]:
        """The same, with the windows under their one keyword."""
        keywords = {name: value for name, value in self.given.items() if not is_window(name)}
        windows = {
            name.removeprefix(WITHIN).strip(): share for name, share in self.values.items() if is_window(name)
        }
        return keywords | {WITHIN: windows or None}


@dataclass(frozen=True)
class Search:
    """Which formulas judge a plan, and how hard the best plan is looked for."""

    evaluator: EvaluatorName = "vari-metric"
    method: Method = "auto"
    gap: float = DEFAULT_GAP
    time_limit: float | None = None

    def clock(self, share: float = 1.0) -> Clock:
        """Start a clock for this share of the time limit. A request to stop ends it too."""
        seconds = math.inf if self.time_limit is None else self.time_limit * share
        return Clock(seconds, stop_event())

    @property
    def effort_options(self) -> list[str]:
        """The options that were given, of those that only a search can use."""
        is_given = {
            "method": self.method != "auto",
            "gap": not math.isclose(self.gap, DEFAULT_GAP),
            "time_limit": self.time_limit is not None,
        }
        return [name for name, given in is_given.items() if given]


@dataclass(frozen=True)
class Churn:
    """How changes from the previous plan are held back."""

    change_cost: float = 0.0
    max_changes: int | None = None

    @property
    def is_held_back(self) -> bool:
        return self.change_cost > 0 or self.max_changes is not None


@dataclass(frozen=True)
class OverYears:
    """How money counts, where a plan buys in each period of the programme."""

    discount_rate: float | None = None  # None leaves it to the model's settings.
    budgets: tuple[float, ...] | None = None


@dataclass(frozen=True)
class Question:
    """Everything that a run is asked, apart from its model."""

    demand: Demand = Demand()
    practices: Practices = Practices()
    costs: Costs = field(default_factory=Costs)
    targets: Targets = field(default_factory=Targets)
    search: Search = Search()
    over_years: OverYears | None = None  # None for a plan of one steady period.
    churn: Churn = Churn()
    changed_only: bool = False  # Whether the ERP upload leaves out the rows that stay as they were.

    @classmethod
    def of(
        cls,
        *,
        evaluator: EvaluatorName = "vari-metric",
        method: Method = "auto",
        gap: Number = DEFAULT_GAP,
        time_limit: Number | None = None,
        reallocate: bool = False,
        history: bool = True,
        period: int | str | None = None,
        trend: bool | None = None,
        transient: bool = False,
        cannibalise: bool | None = None,
        queues: bool | None = None,
        rush: bool | None = None,
        objective: Objective = "investment",
        holding_rate: Number | None = None,
        order_cost: Number | None = None,
        repair_cost: Number | None = None,
        shortage_cost: Number | None = None,
        move_cost: Number | None = None,
        from_scratch: bool = False,
        choose_supply: bool = False,
        judged: Judged | None = None,
        assurance: Number | None = None,
        phase: bool = False,
        discount_rate: Number | None = None,
        budgets: Budgets | None = None,
        change_cost: Number | None = None,
        max_changes: Number | None = None,
        changed_only: bool = False,
        **targets: Unpack[TargetKeywords],
    ) -> Self:
        """Read the public keywords. Raises InputError for what is wrong whatever the model."""
        require_choice("evaluator", evaluator, get_args(EvaluatorName))
        require_choice("method", method, get_args(Method))
        require_choice("objective", objective, get_args(Objective))
        keeps_defaults = targets.pop("default_targets", None)
        windows = _read_windows(targets.pop("within", None))
        numbers = _read_numbers(
            **targets,
            gap=gap,
            time_limit=time_limit,
            holding_rate=holding_rate,
            order_cost=order_cost,
            repair_cost=repair_cost,
            shortage_cost=shortage_cost,
            move_cost=move_cost,
        )
        if "gap" not in numbers:
            raise bad_value("gap", f'"{gap}" is not a number', gap)
        rates = {name: value for name, value in numbers.items() if name in COST_KINDS}
        values = {name: value for name, value in numbers.items() if name in TARGET_KINDS}
        question = cls(
            Demand(history, period, trend, transient),
            Practices(cannibalise, queues, rush),
            Costs(objective, rates, reallocate, from_scratch, choose_supply),
            Targets(values | windows, keeps_defaults, _read_assurance(judged, assurance)),
            Search(evaluator, method, numbers["gap"], numbers.get("time_limit")),
            _read_over_years(phase, discount_rate, budgets),
            _read_churn(change_cost, max_changes),
            changed_only,
        )
        if question.over_years:
            _check_over_years(question)
        if transient:
            _check_transient(question)
        if choose_supply:
            _check_choosing_supply(question)
        return question

    def keywords(self) -> dict[str, object]:
        """The keywords from which `of` makes this question. Those that add nothing are left out."""
        keywords = {
            **asdict(self.demand),
            **asdict(self.practices),
            **asdict(self.search),
            **self.costs.rates,
            **self.targets.keywords,
            "reallocate": self.costs.reallocate,
        }
        if not self.demand.transient:
            del keywords["transient"]
        if self.costs.objective != "investment":
            keywords["objective"] = self.costs.objective
        if self.costs.from_scratch:
            keywords["from_scratch"] = True
        if self.costs.choose_supply:
            keywords["choose_supply"] = True
        if self.churn.change_cost:
            keywords["change_cost"] = self.churn.change_cost
        keywords["max_changes"] = self.churn.max_changes
        if self.changed_only:
            keywords["changed_only"] = True
        if self.targets.assure:
            keywords |= {"judged": self.targets.assure.judged, "assurance": self.targets.assure.share}
        if self.over_years:
            keywords |= {"phase": True, **asdict(self.over_years)}
        return {name: value for name, value in keywords.items() if value is not None}

    def with_keyword(self, name: str, value: object) -> Self:
        """The same question with one public keyword changed, and checked afresh."""
        keywords: dict[str, Any] = {**self.keywords(), name: value}
        return self.of(**keywords)

    def with_targets(self, values: Mapping[str, float]) -> Self:
        """The same question with these targets added or replaced."""
        return replace(self, targets=replace(self.targets, values={**self.targets.values, **values}))

    def with_gap_of_at_least(self, gap: float) -> Self:
        """The same question, for a use that needs the plan proved no more closely than this."""
        return replace(self, search=replace(self.search, gap=max(self.search.gap, gap)))


def _read_numbers(**given: object) -> dict[str, float]:
    """Read all the numbers at once, so that one error lists every bad value. None is left out."""
    findings = Findings()
    numbers = with_overrides(Settings(), given, _NUMERIC_KINDS, findings)
    findings.raise_errors()
    return numbers


def _read_windows(given: Windows | None) -> dict[str, float]:
    if given is None:
        return {}
    try:
        return read_windows(given)
    except ValueError as error:
        raise bad_value(WITHIN, str(error), given) from None


def _read_assurance(judged: Judged | None, assurance: Number | None) -> Assure | None:
    share = optional_number("assurance", assurance, Kind.FRACTION)
    if judged is None and share is None:
        return None
    if judged is None:
        raise InputError(
            noted("assurance-without-period", "--assurance needs --judged month, quarter or year")
        )
    require_choice("judged", judged, get_args(Judged))
    if share is None:
        text = (
            f"--judged needs --assurance, the share of {judged}s that must meet the targets; "
            "simulate --judged gives a plan's chance of a miss"
        )
        raise InputError(noted("judged-without-assurance", text, judged=judged))
    if not 0 < share < 1:
        text = "--assurance must be above 0% and below 100%, as no stock makes a period certain"
        raise InputError(noted("assurance-out-of-range", text, share=share))
    return Assure(judged, share)


def _read_churn(change_cost: Number | None, max_changes: Number | None) -> Churn:
    cost = optional_number("change_cost", change_cost, Kind.MONEY)
    return Churn(cost or 0.0, optional_whole_number("max_changes", max_changes))


def _read_over_years(phase: bool, discount_rate: Number | None, budgets: Budgets | None) -> OverYears | None:
    if not phase and discount_rate is None and budgets is None:
        return None
    rate = optional_number("discount_rate", discount_rate, Kind.FRACTION)
    return OverYears(rate, None if budgets is None else _read_budgets(budgets))


def _read_budgets(budgets: Budgets) -> tuple[float, ...]:
    if isinstance(budgets, str):
        if re.search(r"\d,0\d", budgets):
            reason = f'commas part the periods, so write "{budgets}" with none inside a sum, as in 400k,200k'
            raise bad_value("budgets", reason, budgets)
        budgets = budgets.split(",")
    listed = budgets if isinstance(budgets, Iterable) else [budgets]
    return tuple(number("budgets", budget, Kind.MONEY) for budget in listed)


def _check_over_years(question: Question) -> None:
    """Refuse the options that have no meaning for a plan over several periods."""
    if question.search.evaluator == "exact":
        raise conflict(
            "phase cannot be combined with --evaluator exact; use vari-metric", "phase", "evaluator"
        )
    if question.costs.reallocate:
        text = "phase cannot be combined with --reallocate, as no site's stock ever falls"
        raise conflict(text, "phase", "reallocate")
    if "budget" in question.targets.values:
        text = (
            "phase takes --budgets, one for each period, in place of --budget; a sum that may be spent "
            "at any time is the first, with 0 for the others"
        )
        raise conflict(text, "phase", "budget")
    refuse_with("phase", question, "objective", *COST_KINDS, "assurance")
    if question.demand.period is not None:
        raise conflict("--phase plans every period, so it takes no --period", "phase", "period")


def _check_transient(question: Question) -> None:
    """Refuse the options that have no meaning where the whole programme is followed."""
    refuse_with("transient", question, "period")
    if question.costs.reallocate:
        raise conflict("--transient cannot be combined with --reallocate", "transient", "reallocate")
    if question.search.evaluator == "exact":
        text = "--transient cannot be combined with --evaluator exact; use vari-metric"
        raise conflict(text, "transient", "evaluator")


def _check_choosing_supply(question: Question) -> None:
    """Refuse the options under which the way of supply cannot be chosen."""
    if question.costs.objective != "annual":
        text = "--choose-supply weighs the costs of a year, so it needs --objective annual"
        raise conflict(text, "choose_supply", "objective")
    if question.search.evaluator == "exact":
        text = "--choose-supply cannot be combined with --evaluator exact; use vari-metric"
        raise conflict(text, "choose_supply", "evaluator")
    refuse_with("choose_supply", question, "change_cost", "max_changes")


def refuse_with(option: str, question: Question, *others: str) -> None:
    """Raise InputError if the question has any of the `others`, which do not go with `option`."""
    keywords = question.keywords()
    given = [name for name in others if name in keywords]
    if given:
        typed = [f"--objective {keywords[name]}" if name == "objective" else flag(name) for name in given]
        raise conflict(f"{flag(option)} cannot be combined with {some(typed)}", option, *given)
