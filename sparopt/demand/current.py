"""The network at the rates to plan for: after its history, and at a period of its programme."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sparopt.arrays import Bools
from sparopt.demand.history import listed_in, read_history
from sparopt.errors import (
    Findings,
    InputError,
    Weight,
    by_weight,
    code_of,
    count,
    noted,
    quoted,
    refusal,
    some,
)
from sparopt.network.flow import grounding_nothing, unrated_parts
from sparopt.network.model import Network
from sparopt.tables.layout.suggestions import demand_hint


def _unrated(network: Network) -> np.ndarray:
    unrated = unrated_parts(network.site_rate, network.structure, network.fleet)
    return unrated & ~network.parts.given("demand_per_year")


def check_rated(network: Network, history: bool, findings: Findings, growing: Bools | None = None) -> None:
    """Report each fitted part that has no rate, unless it is among those `growing`."""
    parts = network.parts
    why = "; its history is not used" if len(network.tables["history"]) and not history else ""
    unrated = _unrated(network) if growing is None else _unrated(network) & ~growing
    for part in np.flatnonzero(unrated):
        name = parts["part"][part]
        text = f'blank, but "{name}" is fitted to a system{why}'
        findings.errors.append(parts.at(part, "mtbf_hours").note("no-rate", text, part=name))


def with_history(network: Network, options: Mapping[str, object]) -> Network:
    """Return the network at the rates that its history gives."""
    from sparopt.demand.calibration import Options
    from sparopt.demand.posterior import update
    from sparopt.demand.rates import at_posterior

    findings = Findings()
    posterior = update(
        network, read_history(network, findings), Options.of(network, options, findings), findings
    )
    parts = len(np.unique(posterior.part))
    notes: list[str] = []
    if parts and len(network.tables["history"]):
        text = (
            f"rates are the posterior from the history for {count(parts, 'part')}; "
            "--no-history turns this off"
        )
        notes.append(noted("rates-from-history", text, parts=parts))
    return at_posterior(network, posterior, notes + findings.warnings)


def at_period(network: Network, period: int | str, history: bool, note: str = "") -> Network:
    """Return the network in one period of its programme.

    With a `note` to say why, the first period is taken.
    """
    from sparopt.demand.growth import PeriodTables, read_growth
    from sparopt.demand.programme import MAX_PERIODS, read_programme
    from sparopt.demand.rates import rebuilt

    findings = Findings()
    observed = read_history(network, findings)
    is_number = str(period).isdecimal() and int(period) > 0
    programme = read_programme(network, findings, min(int(period), MAX_PERIODS) if is_number else 36)
    span = slice(0, 1) if note else programme.span(period)
    growth = read_growth(network, observed if history else None, findings)
    if not note:
        label = programme.label(span)
        note = noted("rates-of-period", f"the rates and hours are those of period {label}", period=label)
    tables = PeriodTables(network, observed, growth, programme).during(span, findings)
    return rebuilt(network, tables, [note, *findings.warnings])


def unused_growth(network: Network) -> list[str]:
    """Return the warning that growth and a programme are not used, for a command that plans on
    steady rates.
    """
    parts = network.parts
    tables = network.given
    columns = [
        parts.header(f"duane_{name}")
        for name in ("lambda", "beta", "hours")
        if parts.given(f"duane_{name}").any()
    ]
    unused_tables = [name for name in ("programme", "failure_times") if len(tables[name])]
    names = [f"the {name} table" for name in unused_tables] + [quoted([header]) for header in columns]
    if not names:
        return []
    verb = "is" if len(names) == 1 else "are"
    text = (
        f"{some(names)} {verb} not used: rates and hours are steady here; --period and schedule follow them, "
        "and so do phase and evaluate --transient"
    )
    return [noted("growth-not-used", text, Weight.CHANGES_ANSWER, tables=unused_tables, headers=columns)]


def has_planned_work(network: Network) -> bool:
    return bool(network.tables["planned"]["quantity"].any())


def refuse_no_demand(network: Network) -> None:
    if has_planned_work(network):
        text = "the model's only demand is this planned work, which only phase and --transient follow"
        raise InputError(network.tables["planned"].location().note("only-planned-demand", text))
    ignored = [header for table in network.given.values() for header in table.ignored]
    problem = (
        f"{network.parts.origin}: the model has no demand at all. It needs a demand_per_year, a history, "
        "or failure rates and a fleet"
    )
    if ignored:
        problem += f". These columns were ignored: {quoted(dict.fromkeys(ignored), 40)}"
    # That no demand reaches each part needs no word of its own.
    warnings = [warning for warning in network.warnings if code_of(warning) != "no-demand"]
    raise InputError(demand_hint(problem, network.given["parts"]), warnings=warnings)


def after_history(network: Network, history: bool, options: Mapping[str, object]) -> Network:
    """Return the network with its history applied, if it has one or a prior was chosen, and
    that is wanted.
    """
    observed = len(network.tables["history"]) > 0
    chosen = any(value is not None for value in options.values()) and options != {"trend": False}
    if chosen and not history:
        text = "--no-history plans on the stated rates, so it takes no prior or trend"
        raise refusal("conflicting-flags", text, flag="--no-history")
    if options.get("trend") and not observed:
        raise refusal("no-history", "--trend needs a history", flag="--trend")
    if history and (observed or chosen or {"omega", "delta"} & set(network.settings.numbers)):
        return with_history(network, options)
    return network


def still_unrated(network: Network, growing: Bools) -> list[str]:
    """Return a warning of the parts that growth or a history was expected to give a rate, and did not."""
    awaited = growing | listed_in(network, "history")
    if not awaited.any():
        return []
    unrated = awaited & unrated_parts(network.site_rate, network.structure, network.fleet)
    return grounding_nothing(network.parts, unrated)


def current_network(
    network: Network,
    history: bool = True,
    period: int | str | None = None,
    may_be_idle: bool = False,
    **options: object,
) -> Network:
    """Return the network at the rates to plan for.

    Raises InputError if a part has no rate, or if nothing has demand. If it `may_be_idle`, demands that are
    stated as 0 draw only a warning.
    """
    observed = len(network.tables["history"]) > 0
    network = after_history(network, history, options)
    parts = network.parts
    used = network.flow.own.any()
    growing = parts.given("duane_lambda") | listed_in(network, "failure_times")
    waiting = growing & _unrated(network)
    if period is not None:
        network = at_period(network, period, history)
    elif waiting.any():
        names = list(parts["part"][waiting])
        text = f"only growth gives {some(names)} a rate, so the first period is used; --period chooses"
        network = at_period(network, 1, False, noted("first-period", text, parts=names))
    else:
        network = replace(network, warnings=by_weight([*network.warnings, *unused_growth(network)]))
    notes = still_unrated(network, growing)
    if notes:
        network = replace(network, warnings=by_weight([*network.warnings, *notes]))
    findings = Findings(warnings=list(network.warnings))
    check_rated(network, history, findings)
    if observed and not history and not network.flow.own.any():
        text = "without its history this model has no demand; leave out --no-history"
        findings.error("history-needed", text, flag="--no-history")
    findings.raise_errors()
    if used or network.flow.own.any() or growing.any():
        return network
    if may_be_idle and has_planned_work(network):
        return network
    if not (may_be_idle and (parts.given("demand_per_year").any() or len(network.given["demand"]))):
        refuse_no_demand(network)
    return replace(
        network, warnings=(noted("zero-demand", "every demand is 0", Weight.FIRST), *network.warnings)
    )
