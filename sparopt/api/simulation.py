"""simulate: a plan's promise beside a simulation of the real process."""

from typing import Any

import numpy as np
import pandas as pd

from sparopt.api.models import as_model
from sparopt.api.outcome import Outcome
from sparopt.api.planning import Number, evaluate, option
from sparopt.api.plans import is_current, model_for
from sparopt.api.result import Result
from sparopt.api.unused import COMPARED, unused_columns, unused_targets
from sparopt.arrays import Floats, divide
from sparopt.errors import by_weight, count, require, some
from sparopt.evaluation.cautions import CHECK
from sparopt.network.model import Model, Network
from sparopt.reporting import charts, figures, text
from sparopt.reporting.page import Page, Section
from sparopt.reporting.plan_sections import row_names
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
    build_world,
)
from sparopt.tables.files.sources import Source
from sparopt.tables.layout.headers import require_choice
from sparopt.tables.schema import DAYS_PER_YEAR, Kind

Interval = tuple[float, float]


def _interval(values: Floats, most: float = np.inf) -> tuple[Any, Any, Any]:
    """The mean over runs, and the ends of its 95% interval."""
    mean, half = values.mean(axis=0), half_width(values)
    return mean, np.maximum(mean - half, 0.0), np.minimum(mean + half, most)


def _estimate(values: Floats, most: float = np.inf) -> tuple[float, Interval]:
    mean, low, high = _interval(values, most)
    return float(mean), (float(low), float(high))


def _up_share(network: Network, down_days: Floats, days: float) -> Floats:
    """Scheduled downtime is not simulated: it takes its share of the time that a system is up."""
    up = 1 - divide(down_days[..., :-1], days * network.fleet.count)
    return np.asarray(up / (1 + network.fleet.table.filled("scheduled_downtime", 0.0) * up))


def _unused(network: Network, topic: str) -> set[str]:
    return set(unused_columns(network)) - set(unused_columns(network, topic))


class Simulation(Outcome):
    """Each `_ci` is a 95% interval. `availability` counts the systems that were really up."""

    def __init__(self, promised: Result, experiment: Experiment, runs: Runs, notes: list[str]) -> None:
        self.promised, self._inputs = promised, promised._inputs
        simulated, costs = (_unused(promised._network, topic) for topic in ("repairers", "annual"))
        self.warnings = by_weight(
            each
            for each in (*promised.warnings, *notes, *costs, *unused_targets(promised._network))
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
        self.fill_rate, self.fill_rate_ci = _estimate(fill + scatter, 1.0)
        self.complementary_cost, self.complementary_cost_ci = _estimate(runs.emergency)
        up, weights = (
            _up_share(network, runs.tally[:, :, DOWN_DAYS], days),
            divide(fleet.count, fleet.count.sum()),
        )
        by_year = _up_share(network, runs.yearly_down.reshape(-1, len(fleet) + 1), DAYS_PER_YEAR)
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
        return {name: getattr(self, name) for name in names.split()} | {
            "yearly_availability": self._spread(),
            "promised": promised,
        }

    def _table(self) -> pd.DataFrame:
        return self.groups if len(self.groups) else self._comparison()

    def _further_sheets(self) -> dict[str, pd.DataFrame]:
        return {"Totals": self._comparison()} if len(self.groups) else {}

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
            Section("Promised and simulated", "Whiskers are 95% intervals.", [picture], self._comparison())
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
        return Page("Simulation", self._headline(), [*sections, Section("By site", table=groups)])


def _overloads(network: Network, world: World) -> list[str]:
    nodes = world.nodes.reshape(network.shape)
    load = network.flow.demand * network.supply.mended * nodes["bench_days"] / DAYS_PER_YEAR
    if not (over := ((load >= nodes["repairers"]) & (load > 0)).any(axis=1)).any():
        return []
    return [
        f"the repairers cannot keep up with {some(network.parts['part'][over])}, "
        "so backorders grow with the run's length"
    ]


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
    evaluator: str = "vari-metric",
    reallocate: bool = False,
    history: bool = True,
    period: int | str | None = None,
    trend: bool | None = None,
    cannibalise: bool | None = None,
    queues: bool | None = None,
) -> Simulation:
    """Simulate a plan, until the 95% interval of its backorders is within `precision` of their mean.

    `times` is constant, exponential, or lognormal with the CV `time_cv`. `repairers` limits how many units of
    one part a site repairs at once. With `stop_when_down`, a system that is down does not fail.
    """
    require_choice("times", times, TIMES)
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
    promised = evaluate(
        as_model(model_for(model, stock), cannibalise, queues), stock, readiness=readiness, **engine
    )
    network, servers = (
        promised._network,
        None if repairers is None else int(option("repairers", repairers, Kind.COUNT)),
    )
    required = promised.groups["required"].to_numpy()[np.argsort(np.argsort(network.fleet.table.rows))]
    world = build_world(network, promised._stock, required, servers)
    experiment, notes = Experiment(network, world, design), _overloads(network, world)
    runs, reached = experiment.run()
    if not is_current(stock):
        notes += _unused(network, "levels")
    if design.time_cv != Design.time_cv and times != "lognormal":
        notes.append("--time-cv is not used; it goes with --times lognormal")
    if reached > design.precision and not design.replications:
        notes.append(f"backorders are known only to {reached:.1%}; --replications runs more")
    return Simulation(promised, experiment, runs, notes)
