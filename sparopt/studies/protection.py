"""Stocks each part at each site on its own, by a rule."""

from dataclasses import dataclass

import numpy as np

from sparopt.arrays import Floats
from sparopt.demand import protection
from sparopt.demand.calibration import Options
from sparopt.demand.current import current_network
from sparopt.demand.history import read_history
from sparopt.demand.posterior import update
from sparopt.demand.priors import upper_limit
from sparopt.demand.rates import posterior_tables, rebuilt
from sparopt.errors import Findings, by_weight, code_of, noted, some
from sparopt.evaluation.distributions import chance_within
from sparopt.inputs.models import with_practices
from sparopt.inputs.question import PriorKeywords, Question, calibrates
from sparopt.inputs.unused import Topic, unused_columns
from sparopt.inputs.values import bad_value, conflict, number
from sparopt.literals import DemandLaw, Number, ProtectionRule
from sparopt.model import Model, network_of
from sparopt.network.model import Network
from sparopt.results.demand import ProtectionFigures
from sparopt.results.plan_tables import pairs_table
from sparopt.tables.schema import Kind


@dataclass(frozen=True)
class Rule:
    """The rule by which each part is stocked."""

    name: ProtectionRule
    level: float  # The probability that each part's stock must reach, unless the part has its own.
    demand: DemandLaw
    years: float | None = None  # How long the stock must last, under no_stockout. None is the horizon.


def no_stockout_level(no_stockout: Number | None, availability: Number | None) -> float:
    """The chance that a buy must last, from whichever of the two options gives it."""
    if no_stockout is not None and availability is not None:
        raise conflict("give --no-stockout or --availability, not both", "no_stockout", "availability")
    if availability is not None:
        return protection.no_stockout_for(number("availability", availability, Kind.FRACTION))
    return 0.95 if no_stockout is None else number("no_stockout", no_stockout, Kind.FRACTION)


def part_levels(network: Network, name: ProtectionRule, level: float) -> Floats:
    """Each part's probability: its own in the column `name`, or else `level`."""
    if level >= 1:
        raise bad_value(name, "no stock reaches a probability of 1", level)
    parts = network.parts
    findings = Findings()
    for row in np.flatnonzero(parts[name] >= 1):
        text = f'{parts.at(row, name)}: no stock reaches "1"'
        findings.errors.append(noted("certainty-asked", text, part=parts["part"][row], column=name))
    findings.raise_errors()
    return parts.filled(name, level)


def _at_upper_limit(network: Network, prior: PriorKeywords) -> Network:
    """The network with each rate at its 95% upper limit, or as it is stated where it has no history."""
    findings = Findings()
    history = read_history(network, findings)
    posterior = update(network, history, Options.of(network, prior, findings), findings)
    limits = np.nan_to_num(upper_limit(posterior.failures, posterior.expected, 0.95), nan=1.0)
    warnings = [warning for warning in findings.warnings if code_of(warning) != "prior-conflict"]
    observed = np.isin(np.arange(len(network.parts)), posterior.part[posterior.expected > 0])
    stated = ~observed & network.nodes.any_by_part(network.flow.demand)
    if stated.any():
        names = network.parts["part"][stated].tolist()
        text = f"{some(names)}: an upper limit needs history, so the stated rate is used"
        warnings.append(noted("upper-limit-without-history", text, parts=names))
    return rebuilt(network, posterior_tables(network, posterior, limits), warnings)


def _network_for(model: Model, question: Question, rule: Rule, prior: PriorKeywords) -> Network:
    network = network_of(with_practices(model, question.practices))
    demand = question.demand
    if rule.demand == "upper-limit":
        return current_network(_at_upper_limit(network, prior), history=False, period=demand.period)
    return current_network(network, demand.history, demand.period, False, **prior)


def _lifetime_demand(network: Network, rule: Rule, warnings: list[str]) -> tuple[Floats, Floats]:
    years = network.supply.horizon_years if rule.years is None else rule.years
    if not years > 0:
        raise conflict("give --years, or horizon_years in settings", "years")
    mended = network.supply.repaired & network.nodes.any_by_part(network.flow.used > 0)
    if mended.any():
        names = network.parts["part"][mended].tolist()
        text = f"every failure counts as a unit used up, though {some(names)} can be repaired"
        warnings.append(noted("repairs-not-counted", text, parts=names))
    return protection.lifetime_demand(network, years)


def study_protection(model: Model, question: Question, rule: Rule, prior: PriorKeywords) -> ProtectionFigures:
    """Give each part at each site the least stock that reaches the rule's probability."""
    network = _network_for(model, question, rule, prior)
    warnings = list(network.warnings)
    used: list[Topic] = [rule.name, "life"]
    if rule.name == "service":
        mean, variance = protection.resupply_demand(network)
        listed = network.flow.demand > 0
        used += ["no_fault", "shops"]
    else:
        mean, variance = _lifetime_demand(network, rule, warnings)
        listed = network.flow.used > 0
    if rule.demand != "gamma-poisson":
        variance = mean
    levels = part_levels(network, rule.name, rule.level)[network.nodes.part]
    if rule.name == "service":
        stock = protection.service_stock(mean, variance, levels)
        most_demand = stock - 1  # One unit must be left on the shelf.
    else:
        stock = protection.quantile(mean, variance, levels)
        most_demand = stock
    reached = np.where(mean > 0, chance_within(mean, variance, most_demand.astype(float)), 1.0)
    table = pairs_table(network, listed, quantity=stock, service=reached, pipeline=mean)
    cost = float(stock @ network.price)
    if calibrates(prior):
        used.append("similar_to")
    warnings += unused_columns(network, *used)
    return ProtectionFigures(rule.name, rule.demand, table, cost, by_weight(warnings))
