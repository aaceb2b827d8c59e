"""protect: stock part by part."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from sparopt.api.models import as_model
from sparopt.api.outcome import Outcome
from sparopt.arrays import Floats
from sparopt.demand import protection
from sparopt.demand.calibration import Options
from sparopt.demand.current import current_network
from sparopt.demand.history import read_history
from sparopt.demand.posterior import update
from sparopt.demand.priors import upper_limit
from sparopt.demand.rates import posterior_tables, rebuilt
from sparopt.errors import Findings, by_weight, code_of, flag, require, require_choice, some
from sparopt.evaluation.distributions import chance_within
from sparopt.formatting import text
from sparopt.inputs.unused import unused_columns
from sparopt.model import Model, files_of, network_of
from sparopt.network.model import Network
from sparopt.reporting.page import Page, Section
from sparopt.results import figures
from sparopt.studies.estimation import Prior, calibrates
from sparopt.studies.planning import Number, option
from sparopt.tables.files.sources import Source
from sparopt.tables.schema import Kind

DEMANDS = ("gamma-poisson", "poisson", "upper-limit")
_RULES = {
    "service": "P(demand in the resupply time < stock)",
    "no_stockout": "P(demand in the years <= stock)",
}


@dataclass(frozen=True, repr=False)
class Protection(Outcome):
    """In `stock`, `service` is the probability that each quantity reaches under the `rule`."""

    rule: str
    demand: str
    stock: pd.DataFrame
    cost: float
    warnings: tuple[str, ...]
    _inputs: tuple[Path, ...]

    def summary(self) -> str:
        units = text.number(self.stock["quantity"].sum())
        return text.paragraphs(
            f"Stocking part by part holds {units} units, worth {text.money(self.cost)}.",
            text.titled(self._meaning(), self.stock, 30),
        )

    def _meaning(self) -> str:
        return f"Service is {_RULES[self.rule]}, under {self.demand} demand"

    def _page(self) -> Page:
        section = Section("Stock", f"{self._meaning()}.", table=self.stock, searchable=True)
        return Page("Protection", self.summary().splitlines()[0], [section])

    def _fields(self) -> dict[str, Any]:
        return {"rule": self.rule, "demand": self.demand, "cost": self.cost, "stock": self.stock}

    def _table(self) -> pd.DataFrame:
        return self.stock


def _at_upper_limit(network: Network, prior: Prior) -> Network:
    """Each rate at its 95% upper limit; as stated where it has no history."""
    findings = Findings()
    posterior = update(
        network, read_history(network, findings), Options.of(network, prior, findings), findings
    )
    limits = np.nan_to_num(upper_limit(posterior.failures, posterior.expected, 0.95), nan=1.0)
    notes = [warning for warning in findings.warnings if code_of(warning) != "prior-conflict"]
    observed = np.isin(np.arange(len(network.parts)), posterior.part[posterior.expected > 0])
    if (stated := ~observed & network.nodes.any_by_part(network.flow.demand)).any():
        notes.append(
            f"{some(network.parts['part'][stated])}: an upper limit needs history, so the stated rate is used"
        )
    return current_network(
        rebuilt(network, posterior_tables(network, posterior, limits), notes), history=False
    )


def part_levels(network: Network, name: str, level: float) -> Floats:
    """Each part's probability: its own, or this one."""
    parts, findings = network.parts, Findings()
    require(level < 1, f"{flag(name)}: no stock reaches a probability of 1")
    findings.errors += [
        f'{parts.at(n, name)}: no stock reaches "1"' for n in np.flatnonzero(parts[name] >= 1)
    ]
    findings.raise_errors()
    return parts.filled(name, level)


def no_stockout_level(no_stockout: Number | None, availability: Number | None) -> float:
    require(no_stockout is None or availability is None, "give --no-stockout or --availability, not both")
    if availability is not None:
        return protection.no_stockout_for(option("availability", availability, Kind.FRACTION))
    return 0.95 if no_stockout is None else option("no_stockout", no_stockout, Kind.FRACTION)


def protect(
    model: Model | Source,
    *,
    service: Number | None = None,
    no_stockout: Number | None = None,
    availability: Number | None = None,
    years: Number | None = None,
    demand: str = "gamma-poisson",
    history: bool = True,
    **prior: Unpack[Prior],
) -> Protection:
    """Stock each part at each site on its own.

    `service` gives the least S with P(X < S) at that level, X being demand in the resupply time (Aronis).
    `no_stockout`, or an `availability` in its place, gives the least s with P(X <= s) at that level, X being
    all demand in `years` (Neves).
    """
    require(
        [service, no_stockout, availability].count(None) == 2,
        "give one of --service, --no-stockout and --availability",
    )
    require_choice("demand", demand, DEMANDS)
    require(
        history or demand != "upper-limit", "--demand upper-limit needs the history; leave out --no-history"
    )
    model, notes = as_model(model), []
    network = network_of(model)
    network = (
        _at_upper_limit(network, prior)
        if demand == "upper-limit"
        else current_network(network, history, None, False, **prior)
    )
    if service is not None:
        require(years is None, "--years goes with --no-stockout or --availability")
        rule, level = "service", option("service", service, Kind.FRACTION)
        (mean, variance), listed = protection.resupply_demand(network), network.flow.demand > 0
    else:
        rule, level = "no_stockout", no_stockout_level(no_stockout, availability)
        span = network.supply.horizon_years if years is None else option("years", years, Kind.POSITIVE)
        require(span > 0, "give --years, or horizon_years in settings")
        (mean, variance), listed = protection.lifetime_demand(network, span), network.flow.used > 0
        if (mended := network.supply.repaired & network.nodes.any_by_part(listed)).any():
            notes.append(
                "every failure counts as a unit used up, though "
                f"{some(network.parts['part'][mended])} can be repaired"
            )
    variance, levels = (
        variance if demand == "gamma-poisson" else mean,
        part_levels(network, rule, level)[network.nodes.part],
    )
    stock = (protection.service_stock if rule == "service" else protection.quantile)(mean, variance, levels)
    reached = np.where(
        mean > 0, chance_within(mean, variance, stock.astype(float) - (rule == "service")), 1.0
    )
    table = figures.pairs_table(network, listed, quantity=stock, service=reached, pipeline=mean)
    cost = float(stock @ network.price)
    in_pipelines = ["no_fault", "shops"] * (rule == "service")
    notes += unused_columns(network, rule, "life", *in_pipelines, *["similar_to"] * calibrates(prior))
    return Protection(rule, demand, table, cost, by_weight([*network.warnings, *notes]), files_of(model))
