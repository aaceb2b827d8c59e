"""simulate: a plan's promise beside a simulation of the real process."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

from sparopt.api.models import as_model
from sparopt.api.outcome import Outcome
from sparopt.arrays import Floats, divide
from sparopt.errors import by_weight, count, noted, require, require_choice, some
from sparopt.evaluation.cautions import CHECK
from sparopt.formatting import text
from sparopt.inputs.plans import is_current, model_for
from sparopt.inputs.unused import COMPARED, unused_columns
from sparopt.model import Model, network_of
from sparopt.network.model import Network
from sparopt.problem.targets import asked_targets, read_goal, wanted_values
from sparopt.reporting import charts
from sparopt.reporting.page import Page, Section
from sparopt.reporting.plan_sections import row_names
from sparopt.results import figures, verdicts
from sparopt.results.plan import Result
from sparopt.simulation.gauges import up_share
from sparopt.simulation.judging import PERIODS_A_YEAR, Effort
from sparopt.simulation.randomness import TIMES
from sparopt.simulation.replications import Design, Experiment, Runs, half_width
from sparopt.simulation.world import (
    BACKORDER_DAYS,
    DOWN_DAYS,
    EFFECTIVE_DAYS,
    FILLED,
    READY_DAYS,
    REMOVALS,
    STRIPPED_DAYS,
    World,
)
from sparopt.studies import contracts
from sparopt.studies.contracts import Contract
from sparopt.studies.planning import Number, TargetsButReadiness, evaluate, option
from sparopt.studies.promises import Promises
from sparopt.tables.files.sources import Source
from sparopt.tables.schema import Kind
from sparopt.units import DAYS_PER_YEAR

Interval = tuple[float, float]
_EACH_TARGET = "Each target"


def _interval(values: Floats, most: float = np.inf) -> tuple[Any, Any, Any]:
    """The mean over runs, and the ends of its 95% interval."""
    mean, half = values.mean(axis=0), half_width(values)
    return mean, np.maximum(mean - half, 0.0), np.minimum(mean + half, most)


def _estimate(values: Floats, most: float = np.inf) -> tuple[float, Interval]:
    mean, low, high = _interval(values, most)
    return float(mean), (float(low), float(high))


def _up_share(network: Network, down_days: Floats, days: float) -> Floats:
    fleet = network.fleet
    return up_share(down_days[..., :-1], days, fleet.count, fleet.table.filled("scheduled_downtime", 0.0))


def _unused(network: Network, topic: str) -> set[str]:
    return set(unused_columns(network)) - set(unused_columns(network, topic))


class _Risk(NamedTuple):
    contract: Contract
    words: str
    by_target: Floats  # The chance that a period misses each target of service.


class Simulation(Outcome):
    """Each `_ci` is a 95% interval. `availability` counts the systems that were really up.

    `verdict` is the worst of `verdicts`, which has one for each target. `contract` needs a judged period.
    """

    def __init__(
        self,
        promised: Result,
        promises: Promises,
        experiment: Experiment,
        runs: Runs,
        notes: list[str],
        risk: _Risk | None = None,
    ) -> None:
        self.verdict, self.verdicts = promises.verdicts(experiment, runs)
        self.contract = risk.contract if risk else None
        self._risk = risk
        self.promised, self._inputs = promised, promised._inputs
        simulated, costs = (_unused(promised._network, topic) for topic in ("repairers", "annual"))
        self.warnings = by_weight(
            each
            for each in (*promised.warnings, *notes, *costs, *promises.warnings)
            if each not in simulated and not each.endswith(CHECK) and getattr(each, "code", "") != COMPARED
        )
        self.replications, self.demands = len(runs.tally), int(runs.demands.sum())
        self.years, self.warm_up_years, self.seed = (
            float(experiment.years),
            experiment.warm_up_years,
            experiment.design.seed,
        )
        network, days, totals = experiment.network, experiment.years * DAYS_PER_YEAR, runs.tally.sum(axis=1)
        fleet, backorders = network.fleet, runs.tally[:, :-1, BACKORDER_DAYS] / days
        self.backorders, self.backorders_ci = _estimate(totals[:, BACKORDER_DAYS] / days)
        # A ratio of two totals, linearised for its interval.
        fill = divide(totals[:, FILLED].sum(), totals[:, REMOVALS].sum(), 1.0)
        scatter = divide(totals[:, FILLED] - fill * totals[:, REMOVALS], totals[:, REMOVALS].mean())
        self.fill_rate, self.fill_rate_ci = float(fill), _estimate(fill + scatter, 1.0)[1]
        self.complementary_cost, self.complementary_cost_ci = _estimate(runs.emergency)
        up, weights = (
            _up_share(network, runs.tally[:, :, DOWN_DAYS], days),
            divide(fleet.count, fleet.count.sum()),
        )
        by_year = _up_share(network, runs.periods.reshape(-1, len(fleet) + 1), DAYS_PER_YEAR)
        self.yearly_availability: Floats = by_year @ weights if weights.any() else np.zeros(0)
        self.availability: float | None = None
        self.availability_ci: Interval | None = None
        self.lsoa: float | None = None
        self.availability_cannibalised: float | None = None
        self.availability_cannibalised_ci: Interval | None = None
        effective = runs.tally[:, :-1, EFFECTIVE_DAYS] / days
        whole = 1 - divide(runs.tally[:, :-1, STRIPPED_DAYS] / days, fleet.count)
        if network.cannibalises:
            self.availability_cannibalised, self.availability_cannibalised_ci = _estimate(
                whole @ weights, 1.0
            )
        if weights.any():
            self.availability, self.availability_ci = _estimate(up @ weights, 1.0)
            self.lsoa = float(fleet.overall_availability(effective.sum(axis=1).mean()))
        ready = np.where(
            experiment.world.groups["required"][:-1] > 0, runs.tally[:, :-1, READY_DAYS] / days, np.nan
        )
        columns: dict[str, Any] = {}
        for name, values, most in (
            ("availability", up, 1.0),
            ("backorders", backorders, np.inf),
            ("readiness", ready, 1.0),
            *[("effective_backorders", effective, np.inf)] * network.weighs_backorders,
            *[("availability_cannibalised", whole, 1.0)] * network.cannibalises,
        ):
            columns |= zip((name, f"{name}_low", f"{name}_high"), _interval(values, most), strict=True)
        bad_year = np.quantile(by_year, 0.05, axis=0) if len(by_year) else np.full(len(fleet), np.nan)
        self.groups: pd.DataFrame = figures.fleet_table(network, **columns, bad_year_availability=bad_year)
        for name in (name for name in columns if name in promised.groups):
            self.groups[f"promised_{name}"] = promised.groups[name]

    def _spread(self) -> dict[str, float] | None:
        if not len(self.yearly_availability):
            return None
        return dict(
            zip(
                ("p05", "median", "p95"),
                np.quantile(self.yearly_availability, [0.05, 0.5, 0.95]).tolist(),
                strict=True,
            )
        )

    def _comparison(self) -> pd.DataFrame:
        promised = self.promised
        rows: list[tuple[str, text.Format, Any, Any, Any]] = [
            ("Backorders", text.number, promised.backorders, self.backorders, self.backorders_ci),
            ("Fill rate", text.percent, promised.fill_rate, self.fill_rate, self.fill_rate_ci),
            ("LSOA", text.percent, promised.availability, self.lsoa, None),
            ("Systems really up", text.percent, None, self.availability, self.availability_ci),
            (
                "Availability, cannibalising",
                text.percent,
                promised.availability_cannibalised,
                self.availability_cannibalised,
                self.availability_cannibalised_ci,
            ),
            (
                "Complementary cost",
                text.money,
                promised.cost.complementary,
                self.complementary_cost,
                self.complementary_cost_ci,
            ),
        ]
        cells = [
            (
                name,
                "" if promise is None else show(promise),
                show(value),
                " to ".join(map(show, interval or ())),
            )
            for name, show, promise, value, interval in rows
            if promise or value or name == "Backorders"
        ]
        return pd.DataFrame(cells, columns=["figure", "promised", "simulated", "95% interval"])

    def _verdicts_table(self) -> pd.DataFrame:
        table = verdicts.as_table(self.verdicts, "simulated")
        if self._risk:
            chances = pd.Series(map(text.chance, self._risk.by_target)).reindex(table.index, fill_value="")
            table[f"{self._risk.contract.judged}s_that_miss"] = chances
        return table

    def _each_target(self) -> pd.DataFrame:
        """Those that did not hold come first. It has no rows where the opening sentence says it all."""
        table = self._verdicts_table().sort_values("held", kind="stable")
        return table if len(table) > 1 else table.head(0)

    def _opening(self) -> list[str]:
        return [self.verdict.sentence(), *([self._risk.words] if self._risk else [])]

    def _headline(self) -> str:
        return (
            f"The plan promises {text.number(self.promised.backorders)} "
            f"backorders; {count(self.replications, 'run')} "
            f"of {self.years:g} years gave {text.number(self.backorders)}."
        )

    def summary(self) -> str:
        spread, shown = self._spread(), [name for name in self.groups if not name.endswith(("_low", "_high"))]
        years = (
            f"In nine years of ten, {text.percent(spread['p05'])} to "
            f"{text.percent(spread['p95'])} of systems are up."
            if spread
            else ""
        )
        return text.paragraphs(
            "\n".join(self._opening()),
            text.titled(_EACH_TARGET, self._each_target(), rest="--json gives them all"),
            self._headline(),
            text.titled("Promised and simulated", self._comparison()),
            years,
            text.titled("By site; one year in twenty is worse than the bad year", self.groups[shown], 60),
        )

    def _fields(self) -> dict[str, Any]:
        names = (
            "backorders backorders_ci availability availability_ci lsoa "
            "fill_rate fill_rate_ci complementary_cost "
            "complementary_cost_ci availability_cannibalised availability_cannibalised_ci "
            "groups replications years warm_up_years demands seed"
        )
        promised = {
            name: getattr(self.promised, name)
            for name in ("evaluator", "backorders", "availability", "fill_rate")
        }
        return {
            "verdict": self.verdict.to_dict(),
            "verdicts": [each.to_dict() for each in self.verdicts],
            "contract": self.contract and asdict(self.contract),
            **{name: getattr(self, name) for name in names.split()},
            "yearly_availability": self._spread(),
            "promised": promised,
        }

    def _table(self) -> pd.DataFrame:
        return self.groups if len(self.groups) else self._comparison()

    def _further_sheets(self) -> dict[str, pd.DataFrame]:
        return {"Totals": self._comparison()} if len(self.groups) else {}

    def _verdict_sheet(self) -> pd.DataFrame:
        lines = verdicts.sheet_rows(self.verdict, "the simulation")
        if self._risk:
            lines += [("Contract", self._risk.words), *self._risk.contract.sheet_rows()]
        return pd.DataFrame(lines, columns=["figure", "value"])

    def _sheets(self) -> dict[str, pd.DataFrame]:
        each_target = {_EACH_TARGET: self._each_target()} if len(self.verdicts) > 1 else {}
        return {"Verdict": self._verdict_sheet(), **super()._sheets(), **each_target}

    def _page(self) -> Page:
        groups = self.groups
        names, promised = (
            [*row_names(groups), "all"],
            [*groups["promised_backorders"], self.promised.backorders],
        )
        simulated = charts.bars("Simulated", names, [*groups["backorders"], self.backorders])
        low, high = (
            [*groups[f"backorders_{end}"], whole]
            for end, whole in zip(("low", "high"), self.backorders_ci, strict=True)
        )
        traces = [charts.bars("Promised", names, promised), charts.with_interval(simulated, low, high)]
        picture = charts.chart(traces, charts.axis("", "names"), charts.axis("Backorders"))
        sections = [
            Section(_EACH_TARGET, table=self._each_target()),
            Section(
                "Promised and simulated",
                f"{self._headline()} Whiskers are 95% intervals.",
                [picture],
                self._comparison(),
            ),
        ]
        if len(self.yearly_availability):
            years, edges = np.histogram(self.yearly_availability, 40)
            bars = charts.bars("Years", (edges[1:] + edges[:-1]) / 2, years / years.sum(), charts.BLUE)
            picture = charts.chart(
                [bars],
                charts.axis("Systems up, over one year", "percent"),
                charts.axis("Share of years", "percent"),
            )
            sections.append(
                Section(
                    "Availability from year to year", "A contract is judged on one of these years.", [picture]
                )
            )
        return Page("Simulation", " ".join(self._opening()), [*sections, Section("By site", table=groups)])


def _overloads(network: Network, world: World) -> list[str]:
    nodes = world.nodes
    load = network.flow.demand * network.supply.mended * nodes["bench_days"] / DAYS_PER_YEAR
    if not (over := network.nodes.any_by_part((load >= nodes["repairers"]) & (load > 0))).any():
        return []
    return [
        f"the repairers cannot keep up with {some(network.parts['part'][over])}, "
        "so backorders grow with the run's length"
    ]


def _wanted(network: Network, targets: Mapping[str, object]) -> dict[str, float]:
    """Those given, over the model's own. A readiness without a confidence is counted, and not judged."""
    wanted = wanted_values(network, targets)
    if asked_targets(targets).keys() - {"readiness"}:
        given = dict(targets) if "confidence" in wanted else {**targets, "readiness": None}
        read_goal(network, given, optional=True)  # To refuse what `solve` would.
    return wanted


def _counted_readiness(network: Network, targets: Mapping[str, object]) -> float | None:
    """It is 0 where the settings' own is turned off, since None would bring that back."""
    lifted = 0.0 if "readiness" in network.settings.numbers else None
    return wanted_values(network, targets).get("readiness", lifted)


def _penalty(judged: str | None, penalty: Number | None) -> float | None:
    if judged is not None:
        require_choice("judged", judged, PERIODS_A_YEAR)
    elif penalty is not None:
        words = "--penalty needs --judged month, quarter or year, the period that it is paid for"
        raise contracts.refuse("penalty-without-period", words)
    return None if penalty is None else option("penalty", penalty, Kind.MONEY)


def _risk(
    means: Experiment, promises: Promises, judged: str, penalty: float | None, notes: list[str]
) -> _Risk:
    """From runs of its own, as the chance needs more periods than the means do."""
    contracts.require_targets(promises.service)
    design = means.design
    experiment = contracts.judging(means.network, means.world, design, judged, promises.service, Effort())
    misses = experiment.misses(lambda found: found.half_width <= design.precision)
    if misses.half_width > design.precision and not design.replications:
        words = f"the chance of a miss is known only to {100 * misses.half_width:.1f} points"
        notes.append(
            noted("miss-chance-rough", f"{words}; --replications runs more", within=misses.half_width)
        )
    if experiment.runs_the_horizon:
        words = f"provisioned parts run out late, so a {judged} is likelier to miss near the horizon's end"
        notes.append(noted("miss-chance-over-horizon", f"{words}; the chance given is the mean over it"))
    contract = Contract.of(judged, misses, penalty)
    words = contract.sentences(contracts.named(promises.service), means.network.currency)
    return _Risk(contract, words, misses.by_target)


def simulate(
    model: Model | Source,
    stock: Source | Result | None = None,
    *,
    seed: Number = 0,
    precision: Number = 0.01,
    replications: Number | None = None,
    years: Number | None = None,
    warm_up_years: Number | None = None,
    times: str = "constant",
    time_cv: Number = 0.5,
    repairers: Number | None = None,
    stop_when_down: bool = False,
    readiness: Number | None = None,
    judged: str | None = None,
    penalty: Number | None = None,
    evaluator: str = "vari-metric",
    reallocate: bool = False,
    history: bool = True,
    period: int | str | None = None,
    trend: bool | None = None,
    cannibalise: bool | None = None,
    queues: bool | None = None,
    **targets: Unpack[TargetsButReadiness],
) -> Simulation:
    """Simulate a plan, until the 95% interval of its backorders is within `precision` of their mean.

    `times` is constant, exponential, or lognormal with the CV `time_cv`. `repairers` limits how many units of
    one part a site repairs at once. With `stop_when_down`, a system that is down does not fail.

    The verdict is on `solve`'s targets, which are the model's own by default. With `judged` (month, quarter
    or year), `contract` gives the chance that one such period misses them, and the cost at `penalty` a miss.
    """
    require_choice("times", times, TIMES)
    paid = _penalty(judged, penalty)
    design = Design(
        seed=int(option("seed", seed, Kind.COUNT)),
        precision=max(option("precision", precision, Kind.FRACTION), 1e-9),
        replications=None if replications is None else int(option("replications", replications, Kind.COUNT)),
        years=None if years is None else option("years", years, Kind.POSITIVE),
        warm_up_years=None if warm_up_years is None else option("warm_up_years", warm_up_years, Kind.NUMBER),
        times=TIMES[times],
        time_cv=option("time_cv", time_cv, Kind.NUMBER),
        stop_when_down=stop_when_down,
    )
    require(
        design.replications is None or design.replications > 1, "--replications: an interval needs 2 or more"
    )
    engine: dict[str, Any] = {
        "evaluator": evaluator,
        "reallocate": reallocate,
        "history": history,
        "period": period,
        "trend": trend,
    }
    model = as_model(model_for(model, stock), cannibalise, queues)
    asked = {**targets, "readiness": readiness}
    promised = evaluate(model, stock, readiness=_counted_readiness(network_of(model), asked), **engine)
    network, servers = (
        promised._network,
        None if repairers is None else int(option("repairers", repairers, Kind.COUNT)),
    )
    promises = Promises(promised, _wanted(network, asked))
    world = promises.world(promised, servers)
    experiment, notes = Experiment(network, world, design), _overloads(network, world)
    risk = None if judged is None else _risk(experiment, promises, judged, paid, notes)
    runs, reached = experiment.run()
    if not is_current(stock):
        notes += _unused(network, "levels")
    if design.time_cv != Design.time_cv and times != "lognormal":
        notes.append("--time-cv is not used; it goes with --times lognormal")
    if reached > design.precision and not design.replications:
        notes.append(f"backorders are known only to {reached:.1%}; --replications runs more")
    return Simulation(promised, promises, experiment, runs, notes, risk)
