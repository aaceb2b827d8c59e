"""The levers of a model, and the edit of its tables that each stands for."""

from collections.abc import Sequence
from dataclasses import replace
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sparopt.arrays import Bools, Floats, Ints
from sparopt.demand.rates import rebuilt
from sparopt.errors import Findings
from sparopt.inputs.networks import as_evaluated
from sparopt.network.lasting import with_last_buys_of
from sparopt.network.model import Network
from sparopt.network.structure import stated_rates
from sparopt.network.sub_part_rates import assembly_factors
from sparopt.tables.references import positions
from sparopt.tables.table import Table

_BY_PART = (
    "parts",
    "repair",
    "options",
    "supply",
    "demand",
    "rates",
)  # The tables that levers on parts edit.
_HOURLY_RATES = ("mtbf_hours", "failures_per_million_hours")


class Input(StrEnum):
    FAILURE_RATE = "failure_rate"
    REPAIR_DAYS = "repair_days"
    LEAD_DAYS = "lead_days"
    TRANSIT_DAYS = "transit_days"
    RATE_CV = "rate_cv"


class Lever(NamedTuple):
    input: Input
    number: int  # Of its part, or for a transit time of its site.

    @property
    def is_of_site(self) -> bool:
        return self.input is Input.TRANSIT_DAYS


def pulled(levers: Sequence[Lever], which: Input, size: int) -> Bools:
    """The parts, or the sites, of which one of these levers cuts this input."""
    chosen = np.zeros(size, bool)
    chosen[[lever.number for lever in levers if lever.input is which]] = True
    return chosen


class Cutter:
    """Cuts the inputs of a network whose rates are settled, each by the same share."""

    def __init__(self, network: Network, by: float, evaluator: str) -> None:
        self._network = network
        self._evaluator = evaluator
        self._factor = round(1 - by, 15)  # So that a what-if has 0.3, and not 0.30000000000000004.
        self._tables = {name: network.tables[name] for name in _BY_PART if len(network.given[name])}
        names = network.parts["part"]
        # `network.parts` has this order too, but still shows any stock that was set aside.
        self._tables["parts"] = self._tables["parts"].take(positions(self._tables["parts"]["part"], names))
        self._part_of_row = {name: positions(names, table["part"]) for name, table in self._tables.items()}

    def _stating(self, *columns: str) -> Bools:
        """The parts for which some table has a value above 0 in one of these columns."""
        found = np.zeros(len(self._network.parts), bool)
        for name, table in self._tables.items():
            for column in set(columns) & set(table.columns):
                found[self._part_of_row[name][table[column] > 0]] = True
        return found

    @cached_property
    def _by_the_hour(self) -> Bools:
        return self._stating(*_HOURLY_RATES)

    @cached_property
    def _by_the_year(self) -> Bools:
        return self._stating("demand_per_year")

    @cached_property
    def _by_share(self) -> Bools:
        """The sub-parts that have no rate but their share of their assemblies'."""
        structure = self._network.structure
        return np.isnan(structure.rate) & np.isin(np.arange(len(structure.parts)), structure.child)

    @cached_property
    def _summed(self) -> Bools:
        """The assemblies whose rate is the sum of their sub-parts', and is the same at every site."""
        structure = self._network.structure
        summed = np.isnan(stated_rates(structure.parts, Findings())) & (structure.failure_rate > 0)
        summed[structure.parent[structure.mixed.links]] = False
        return np.asarray(summed & ~self._by_the_hour & ~self._by_the_year)

    @cached_property
    def _bench_days(self) -> Floats:
        """Each part's time at the bench, where that would be longer than its whole cut repair; or NaN."""
        network = self._network
        longest = self._factor * network.nodes.max_by_part(np.nan_to_num(network.supply.repair_days))
        return np.where(network.parts["bench_days"] > longest, longest, np.nan)

    def levers(self) -> list[Lever]:
        """Every lever whose input is stated and in use."""
        network = self._network
        nodes = network.nodes
        flow = network.flow
        demanded = nodes.any_by_part(flow.demand) | (network.options.counts > 0)
        may_choose = network.options.counts > 0
        repaired = nodes.any_by_part(flow.demand * (network.supply.mended + network.supply.tested))
        bought = nodes.any_by_part(network.bought_a_year * network.supply.resupply_days)
        rated = self._by_the_hour | self._by_the_year | self._by_share | self._summed
        in_use = {
            Input.FAILURE_RATE: rated & demanded,
            Input.REPAIR_DAYS: self._stating("repair_days") & (repaired | may_choose),
            Input.LEAD_DAYS: self._stating("lead_days") & (bought | may_choose),
            Input.TRANSIT_DAYS: nodes.any_by_site((flow.demand > 0) & (network.terms.transit_days > 0)),
            Input.RATE_CV: self._stating("rate_cv") & demanded,
        }
        return [
            Lever(which, number)
            for which, found in in_use.items()
            for number in np.flatnonzero(found).tolist()
        ]

    def changes(self, lever: Lever) -> list[dict[str, Any]]:
        """The rows of the what-if that makes the same edit as `cut`."""
        network = self._network
        number = lever.number
        if lever.is_of_site:
            return [{"column": "transit_days", "factor": self._factor, "site": network.sites.names[number]}]
        rows: list[dict[str, Any]] = []
        if lever.input is Input.RATE_CV:
            rows.append({"column": "rate_cv", "value": 0})
        elif lever.input is not Input.FAILURE_RATE:
            rows.append({"column": lever.input.value, "factor": self._factor})
        else:
            if self._by_the_hour[number] or self._by_share[number]:
                rows.append({"column": "failures_per_million_hours", "factor": self._factor})
            if self._by_the_year[number]:
                rows.append({"column": "demand_per_year", "factor": self._factor})
            if self._summed[number]:
                rate = float(1e6 * self._factor * network.structure.failure_rate[number])
                rows.append({"table": "parts", "column": "failures_per_million_hours", "value": rate})
        if lever.input is Input.REPAIR_DAYS and not np.isnan(self._bench_days[number]):
            rows.append({"column": "bench_days", "value": float(self._bench_days[number])})
        return [row | {"part": network.parts["part"][number]} for row in rows]

    def cut(self, levers: Sequence[Lever]) -> Network:
        """The network with all these levers pulled."""
        network = self._network
        if not all(lever.is_of_site for lever in levers):
            network = self._with_parts_cut(levers)
        sites = pulled(levers, Input.TRANSIT_DAYS, len(network.sites))
        return self._with_shorter_transit(network, sites) if sites.any() else network

    def _with_parts_cut(self, levers: Sequence[Lever]) -> Network:
        network = self._network
        size = len(network.parts)
        tables = dict(self._tables)
        repairs = pulled(levers, Input.REPAIR_DAYS, size)
        self._scale(tables, "repair_days", self._factors(repairs))
        self._scale(tables, "lead_days", self._factors(pulled(levers, Input.LEAD_DAYS, size)))
        self._scale(tables, "rate_cv", np.where(pulled(levers, Input.RATE_CV, size), 0.0, 1.0))
        shortened = repairs & ~np.isnan(self._bench_days)
        bench_days = np.where(shortened, self._bench_days, network.parts["bench_days"])
        tables["parts"] = tables["parts"].changed(bench_days=bench_days)
        self._cut_rates(tables, pulled(levers, Input.FAILURE_RATE, size))
        edited = with_last_buys_of(network, rebuilt(network, {**network.given, **tables}, []))
        return as_evaluated(_with_targets_of(network, edited), self._evaluator)

    def _with_shorter_transit(self, network: Network, chosen: Bools) -> Network:
        """Nothing but the supply follows from a transit time, so the network need not be built again."""
        factors = self._factors(chosen)
        table = network.sites.table
        table = table.changed(transit_days=table["transit_days"] * factors)
        sites = replace(network.sites, table=table)
        nodes = replace(network.nodes, sites=sites)
        days = network.supply.resupply_days * np.where(nodes.top, 1.0, factors[nodes.site])

        def shortened(supply: Table) -> Table:
            by_row = factors[positions(sites.names, supply["site"])]
            return supply.changed(transit_days=supply["transit_days"] * by_row)

        supply = shortened(network.tables["supply"])
        return replace(
            network,
            given={**network.given, "sites": table, "supply": supply},
            tables={**network.tables, "sites": table, "supply": supply},
            sites=sites,
            nodes=nodes,
            terms=replace(network.terms, nodes=nodes, table=shortened(network.terms.table)),
            supply=replace(network.supply, resupply_days=days),
        ).with_rush_renewed()

    def _factors(self, chosen: Bools) -> Floats:
        return np.where(chosen, self._factor, 1.0)

    def _scale(self, tables: dict[str, Table], column: str, by_part: Floats) -> None:
        for name, part_of_row in self._part_of_row.items():
            table = tables[name]
            if column in table.columns:
                tables[name] = table.changed(**{column: table[column] * by_part[part_of_row]})

    def _scale_rates(self, tables: dict[str, Table], by_part: Floats) -> None:
        self._scale(tables, "mtbf_hours", 1 / by_part)
        self._scale(tables, "failures_per_million_hours", by_part)
        self._scale(tables, "demand_per_year", by_part)

    def _cut_rates(self, tables: dict[str, Table], chosen: Bools) -> None:
        """Cut the rates of these parts, and carry the cuts up to their assemblies."""
        structure = self._network.structure
        self._scale_rates(tables, self._factors(chosen))
        parts = tables["parts"]
        stated = 1e6 * self._factor * structure.failure_rate
        per_million = np.where(chosen & self._summed, stated, parts["failures_per_million_hours"])
        tables["parts"] = parts.changed(failures_per_million_hours=per_million)
        if not chosen[structure.child].any():
            return
        edited_rates = stated_rates(tables["parts"], Findings())
        by_shares = self._factors(chosen & self._by_share)
        set_itself = chosen & (self._by_the_hour | self._by_share | self._summed)
        factors = assembly_factors(structure, edited_rates, by_shares, set_itself)
        self._scale_rates(tables, factors.rates)
        if len(self._network.given["structure"]):
            links = self._network.tables["structure"]
            by_row = np.append(factors.shares, 1.0)[self._link_of_row]
            tables["structure"] = links.changed(share=np.minimum(links["share"] * by_row, 1.0))

    @cached_property
    def _link_of_row(self) -> Ints:
        """The link that each row of the structure table gives, or -1 where its parent is a system."""
        structure = self._network.structure
        table = self._network.tables["structure"]
        names = structure.parts["part"]
        parent = positions(names, table["parent"])
        links = structure.parent * len(names) + structure.child
        found = np.searchsorted(links, parent * len(names) + positions(names, table["part"]))
        return np.where(parent >= 0, found, -1)


def _with_targets_of(network: Network, edited: Network) -> Network:
    """An assurance raises the targets of a network, and not those of the tables that it was built from."""
    tables = {**edited.tables, "targets": network.tables["targets"]}
    return replace(edited, tables=tables, fleet=replace(edited.fleet, table=network.fleet.table))
