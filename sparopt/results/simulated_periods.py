"""The figures of a programme's simulated periods, each beside what was promised for it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from sparopt.arrays import Floats
from sparopt.results.periods import PeriodFigures
from sparopt.results.simulation import Estimated, Extent, SimulatedFigures, mean_and_ends
from sparopt.simulation.over_time.replications import Batches, ProgrammeExperiment
from sparopt.simulation.replications import Runs
from sparopt.units import DAYS_PER_YEAR


def as_runs(batches: Batches, tallies: Floats, groups: int) -> Runs:
    """Return some tallies of each batch as those of one run. They have no single years."""
    no_years = np.zeros((len(tallies), 0, groups))
    return Runs(
        tallies[:, :groups],
        tallies[:, groups:],
        no_years,
        batches.emergency,
        batches.demands * batches.runs,
        np.zeros(len(tallies)),
        batches.rush,
    )


def _with_ends(name: str, figures: Sequence[Estimated | None]) -> dict[str, list[float]]:
    known = [figure or Estimated(np.nan, (np.nan, np.nan)) for figure in figures]
    return {
        name: [figure.mean for figure in known],
        f"{name}_low": [figure.interval[0] for figure in known],
        f"{name}_high": [figure.interval[1] for figure in known],
    }


@dataclass(frozen=True, eq=False)
class SimulatedPeriods:
    promised: PeriodFigures
    experiment: ProgrammeExperiment
    batches: Batches  # The means of each.
    required: Floats  # periods × fleet rows

    @property
    def _years(self) -> Floats:
        timetable = self.experiment.timetable
        return np.asarray((timetable.ends - timetable.starts) / DAYS_PER_YEAR)

    @cached_property
    def each(self) -> list[SimulatedFigures]:
        """Each period's figures."""
        experiment = self.experiment
        figures = []
        for place, plan in enumerate(self.promised.plans):
            extent = Extent(
                plan.network,
                self.required[place],
                float(self._years[place]),
                experiment.warm_up_years,
                int(self.batches.runs.sum()),
                experiment.design.seed,
            )
            runs = as_runs(self.batches, self.batches.tallies[:, place], len(plan.network.fleet) + 1)
            figures.append(SimulatedFigures(plan, extent, runs))
        return figures

    @cached_property
    def whole(self) -> SimulatedFigures:
        """The means over all periods. Its promises are only those of the worst period."""
        worst = self.each[self.promised.worst_place]
        network = worst.extent.network
        fleets = [plan.network.fleet for plan in self.promised.plans]
        counts = np.array([fleet.count for fleet in fleets]) * self._years[:, None]
        fixed_down = (counts * [fleet.fixed_down for fleet in fleets]).sum(axis=0)
        fleet = replace(
            network.fleet,
            count=counts.sum(axis=0) / self._years.sum(),
            fixed_down=fixed_down / np.maximum(counts.sum(axis=0), 1e-300),
        )
        extent = worst.extent._replace(network=replace(network, fleet=fleet), years=float(self._years.sum()))
        runs = as_runs(self.batches, self.batches.tallies.sum(axis=1), len(fleet) + 1)
        return SimulatedFigures(worst.promised, extent, runs)

    @cached_property
    def table(self) -> pd.DataFrame:
        promised = self.promised.table
        names = ["backorders", "availability", "fill_rate", "removals"]
        if self.promised.network.cannibalises:
            names.append("availability_cannibalised")
        columns: dict[str, object] = {"period": promised["period"], "systems": promised["systems"]}
        for name in names:
            columns |= _with_ends(name, [getattr(figures, name) for figures in self.each])
            columns[f"promised_{name}"] = promised.get(name, np.nan)
        columns["lsoa"] = np.array([figures.lsoa for figures in self.each], float)
        return pd.DataFrame(columns)

    @cached_property
    def groups(self) -> pd.DataFrame:
        tables = [figures.groups.drop(columns="bad_year_availability") for figures in self.each]
        return self.promised.stacked(tables, 0)

    @cached_property
    def windows(self) -> pd.DataFrame:
        return self.promised.stacked([figures.windows.copy() for figures in self.each], 0)

    @cached_property
    def last_buys(self) -> pd.DataFrame:
        """The share of the runs in which each part ran out that is provisioned or has a last buy."""
        network = self.promised.network
        timetable = self.experiment.timetable
        held = np.array([network.nodes.sum_by_part(plan.stock) for plan in self.promised.plans])
        is_used = np.any([plan.network.flow.demand > 0 for plan in self.promised.plans], axis=0)
        is_listed = timetable.networks[0].supply.provisioned | timetable.has_last_buy
        parts = np.flatnonzero(is_listed & (network.nodes.any_by_part(is_used) | held.any(axis=0)))
        chance, low, high = mean_and_ends(self.batches.ran_out[:, parts], 1.0)
        promised = self.promised.plans[-1].last_buys.set_index("part")["run_out_chance"]
        columns = {
            "part": network.parts["part"][parts],
            "quantity": held.max(axis=0)[parts].astype(int),
            "run_out_chance": chance,
            "run_out_chance_low": low,
            "run_out_chance_high": high,
            "promised_run_out_chance": promised.reindex(network.parts["part"][parts]).to_numpy(float),
            "expected_left": self.batches.left[:, parts].mean(axis=0),
        }
        table = pd.DataFrame(columns)
        return table.sort_values("run_out_chance", ascending=False, kind="stable", ignore_index=True)
