"""A plan's targets, each with what the plan promises for it and the gauge that reads it in a simulation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sparopt.arrays import Bools, Floats, Ints
from sparopt.errors import Findings, Weight, noted, some
from sparopt.evaluation.scopes import Scope, read_scopes, served_by
from sparopt.network.model import Network
from sparopt.network.targets import AT_LEAST
from sparopt.problem.readiness import readiness_wanted
from sparopt.results.plan import Plan
from sparopt.results.verdicts import Verdict, in_words, standard_of, worst
from sparopt.simulation.gauges import Fleets, Gauge, fleet_rows_covered, sources_covered
from sparopt.simulation.replications import Experiment, Runs, half_width
from sparopt.simulation.world import FILLED, FIRST_WINDOW, World, build_world
from sparopt.tables.values.windows import window_name, windows_among
from sparopt.units import DAYS_PER_YEAR

SERVICE = ("availability", "fill_rate", "backorders", "wait_hours")  # Measures of the targets table.
NOISE_RISK = 0.05  # That noise alone fails any of a plan's targets, or passes one.


@dataclass(frozen=True)
class Promise:
    """A target, and what the plan promises for it.

    `asked` is None where the promise itself is judged. A limit on a resource has no gauge.
    """

    measure: str
    asked: float | None
    promised: float
    gauge: Gauge | None = None
    where: str = ""

    @property
    def standard(self) -> float:
        return standard_of(self.asked, self.promised)

    def __str__(self) -> str:
        return in_words(self.measure, self.standard, self.where)

    def verdict(self, realised: float, noise: float) -> Verdict:
        return Verdict.judge(self.measure, self.asked, self.promised, realised, noise, self.where)


def by_fleet_row(plan: Plan, column: str) -> Floats:
    """A column of the plan's groups, in the network's order."""
    order = np.argsort(np.argsort(plan.network.fleet.table.rows))
    return np.asarray(plan.groups[column].to_numpy()[order])


def _plain_world(plan: Plan, repairers: int | None = None, window_hours: Sequence[float] = ()) -> World:
    return build_world(plan.network, plan.stock, by_fleet_row(plan, "required"), repairers, window_hours)


def _is_asked(measure: str, value: float | None) -> bool:
    """A share of 0 asks for nothing."""
    return value is not None and bool(value or measure not in AT_LEAST)


def _place(scope: Scope) -> str:
    words = zip(("for group", "at", "on"), scope.names, strict=True)
    window = [window_name(scope.within_hours)] if scope.within_hours else []
    return " ".join([*window, *(f"{word} {name}" for word, name in words if name)])


def _sources(network: Network, world: World, scope: Scope) -> Bools:
    group, site, system = scope.names
    _, nodes = served_by(network, site)
    return sources_covered(network, world, nodes, group, system)


def metered_sets(networks: Sequence[Network], world: World) -> Bools:
    """Return sets × sources: the demand that these networks' targets tables need to be told apart."""
    scopes = {
        scope.names: (network, scope)
        for network in networks
        for scope in read_scopes(network)
        if scope.measure in SERVICE and _is_asked(scope.measure, scope.value)
    }
    return np.array([_sources(network, world, scope) for network, scope in scopes.values()], bool)


class Promises:
    """A plan's promises: those for the `wanted` values, for the fleet's rows and for the targets table.

    `service` has the targets that vary from period to period, and `limits` those on money or size. The
    gauges read the `world`, which must have its meters. Without one, they read that of the method `world`.
    """

    def __init__(self, plan: Plan, wanted: Mapping[str, float], world: World | None = None) -> None:
        self._world = world
        self._plan = plan
        self._network = plan.network
        self._wanted = wanted
        self._sets = np.zeros((0, 0), bool)  # The sets of demand that the meters must tell apart.
        self._window_hours = list(plan.late)
        self.warnings: list[str] = []
        promises = [
            *self._overall(),
            *self._within_windows(),
            *self._availability_by_row(),
            *self._readiness(),
            *self._of_the_table(),
        ]
        self.service = [promise for promise in promises if promise.gauge]
        self.limits = [promise for promise in promises if not promise.gauge]

    def overall(self, measure: str, asked: float | None = None) -> Promise:
        """The promise for a measure over all parts and all sites."""
        rows = np.arange(len(self._network.fleet))
        if measure == "availability":
            gauge = Gauge(measure, rows, Fleets.of(self._network, rows))
        else:
            gauge = Gauge(measure, np.append(rows, len(rows)))
        return Promise(measure, asked, getattr(self._plan, measure), gauge)

    def _overall(self) -> list[Promise]:
        plan, wanted = self._plan, self._wanted
        measures = [name for name in SERVICE if getattr(plan, name) is not None]
        promises = [
            self.overall(name, wanted[name]) for name in measures if _is_asked(name, wanted.get(name))
        ]
        used = {"budget": plan.cost.total, "max_weight": plan.weight, "max_volume": plan.volume}
        for name, amount in used.items():
            if name in wanted and amount is not None:
                promises.append(Promise(name, wanted[name], amount))
        return promises

    def _met_within(self, hours: float) -> int:
        """The column of a tally that counts the removals that are met within this time."""
        return FIRST_WINDOW + self._window_hours.index(hours) if hours else FILLED

    def _within_windows(self) -> list[Promise]:
        promised = dict(self._plan.windows.itertuples(index=False))
        rows = np.arange(len(self._network.fleet) + 1)
        promises = []
        for hours, share in windows_among(self._wanted).items():
            if share:
                gauge = Gauge("fill_rate", rows, filled=self._met_within(hours))
                promises.append(Promise("fill_rate", share, promised[hours], gauge, window_name(hours)))
        return promises

    def _row_name(self, row: int) -> str:
        table = self._network.fleet.table
        return f"{table['system'][row]} at {table['site'][row]}"

    def _availability_by_row(self) -> list[Promise]:
        """The stricter of a row's own target and that of every row."""
        fleet = self._network.fleet
        of_every_row = self._wanted.get("site_availability", 0.0)
        own = fleet.table.filled("availability", 0.0)
        promised = by_fleet_row(self._plan, "availability")
        promises = []
        for row in np.flatnonzero((fleet.count > 0) & (np.maximum(own, of_every_row) > 0)).tolist():
            measure = "availability" if own[row] > of_every_row else "site_availability"
            rows = np.array([row])
            gauge = Gauge("availability", rows, Fleets.of(self._network, rows))
            asked = float(max(own[row], of_every_row))
            promises.append(Promise(measure, asked, promised[row], gauge, f"for {self._row_name(row)}"))
        return promises

    def _readiness(self) -> list[Promise]:
        """A run counts the time that one number of a row's systems is up: the largest that is asked for."""
        wanted = dict(self._wanted)
        if "confidence" not in wanted:
            wanted.pop("readiness", None)
        counted = by_fleet_row(self._plan, "required")
        promised = by_fleet_row(self._plan, "readiness")
        targets = readiness_wanted(self._network, wanted, Findings())
        asked: dict[int, float] = {}
        for target in targets:
            if target.required == counted[target.row]:
                asked[target.row] = max(asked.get(target.row, 0.0), float(target.confidence))
        unjudged = [target.row for target in targets if target.confidence > asked.get(target.row, 0.0)]
        self._warn_of_readiness(unjudged, asked)
        return [
            Promise(
                "readiness",
                confidence,
                promised[row],
                Gauge("readiness", np.array([row])),
                f"for {counted[row]:.0f} of {self._row_name(row)}",
            )
            for row, confidence in asked.items()
        ]

    def _warn_of_readiness(self, unjudged: list[int], judged: Mapping[int, float]) -> None:
        names = [self._row_name(row) for row in unjudged]
        if names:
            text = f"two numbers of {some(names)} must be up, and the simulation judges only the larger"
            self.warnings.append(noted("readiness-not-judged", text, Weight.CHANGES_ANSWER, rows=names))
        scheduled = self._network.fleet.table.filled("scheduled_downtime", 0.0)
        names = [self._row_name(row) for row in judged if scheduled[row] > 0]
        if names:
            text = (
                f"scheduled downtime is not simulated, so the readiness of {some(names)} comes out too high"
            )
            self.warnings.append(noted("readiness-flattered", text, Weight.CHANGES_ANSWER, rows=names))

    def _of_the_table(self) -> list[Promise]:
        scopes = zip(read_scopes(self._network), self._plan.targets["achieved"], strict=True)
        asked = [(scope, achieved) for scope, achieved in scopes if _is_asked(scope.measure, scope.value)]
        gauges = iter(self._metered([scope for scope, _ in asked if scope.measure in SERVICE]))
        promises = []
        for scope, achieved in asked:
            gauge = next(gauges) if scope.measure in SERVICE else None
            promises.append(Promise(scope.measure, scope.value, achieved, gauge, _place(scope)))
        return promises

    def _metered(self, scopes: list[Scope]) -> list[Gauge]:
        if not scopes:
            return []
        world = self._world
        if world is None:
            world = _plain_world(self._plan)
            self._sets = metered_sets([self._network], world)
            world = world.metered(self._sets)[0]
        meter_rows = len(world.groups) + world.sources["meter"]
        return [
            self._gauge(scope, np.unique(meter_rows[_sources(self._network, world, scope)]))
            for scope in scopes
        ]

    def _gauge(self, scope: Scope, meters: Ints) -> Gauge:
        if scope.measure != "availability":
            return Gauge(scope.measure, meters, filled=self._met_within(scope.within_hours))
        group, site, system = scope.names
        sites, _ = served_by(self._network, site)
        rows = np.flatnonzero(fleet_rows_covered(self._network, sites, system))
        fleets = Fleets.of(self._network, rows)
        if not group:
            return Gauge(scope.measure, rows, fleets)
        return Gauge(scope.measure, meters, replace(fleets, fixed_down=scope.fixed_down, whole=False))

    def world(self, plan: Plan, repairers: int | None = None) -> World:
        """A simulated world in which these gauges can read any plan for the same model."""
        world = _plain_world(plan, repairers, self._window_hours)
        return world.metered(self._sets)[0] if len(self._sets) else world

    def verdicts(self, experiment: Experiment, runs: Runs) -> tuple[Verdict, list[Verdict]]:
        """Return the worst verdict and all verdicts. A limit that is kept is never the worst."""
        days = experiment.years * DAYS_PER_YEAR
        promises = self.service or [self.overall("backorders")]
        on_service = self.on_service(promises, runs, days, experiment.design.stop_when_down)
        on_limits = self.on_limits(runs)
        broken_limits = [verdict for verdict in on_limits if not verdict.held]
        return worst(on_service + broken_limits), on_service + on_limits

    def on_service(
        self, promises: Sequence[Promise], runs: Runs, days: float, really_up: bool, periods: int = 1
    ) -> list[Verdict]:
        """Judge runs of so many days. The risk from noise is shared among the promises of all `periods`."""
        tallies = np.concatenate([runs.tally, runs.metered], axis=1)
        verdicts = []
        for promise in promises:
            assert promise.gauge is not None
            reading = promise.gauge.long_run(tallies, days, really_up, NOISE_RISK / len(promises) / periods)
            verdicts.append(promise.verdict(*reading))
        return verdicts

    def on_limits(self, runs: Runs) -> list[Verdict]:
        return [self._on_limit(promise, runs) for promise in self.limits]

    def _on_limit(self, promise: Promise, runs: Runs) -> Verdict:
        """Judge a limit. Only a budget depends on the runs, as it has to pay for their emergency buys."""
        if promise.measure != "budget":
            return promise.verdict(promise.promised, 0.0)
        spent = self._plan.cost.stock + runs.emergency
        return promise.verdict(float(spent.mean()), float(half_width(spent)))
