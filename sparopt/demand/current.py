"""The network at the rates to plan for: after its history, and at a period of its programme."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sparopt.arrays import Bools
from sparopt.demand.history import listed_in, read_history
from sparopt.errors import Findings, InputError, Note, Weight, by_weight, count, quoted, require, some
from sparopt.network.flow import grounding_nothing, unrated_parts
from sparopt.network.model import Network
from sparopt.tables.layout.suggestions import demand_hint


def _unrated(network: Network) -> np.ndarray:
    unrated = unrated_parts(network.site_rate, network.structure, network.fleet)
    return unrated & ~network.parts.given("demand_per_year")


def check_rated(network: Network, history: bool, findings: Findings, growing: Bools | None = None) -> None:
    parts = network.parts
    why = "; its history is not used" if len(network.tables["history"]) and not history else ""
    findings.errors += [
        f'{parts.at(n, "mtbf_hours")}: blank, but "{parts["part"][n]}" is fitted to a system{why}'
        for n in np.flatnonzero(_unrated(network) & (True if growing is None else ~growing))
    ]


def with_history(network: Network, options: Mapping[str, object]) -> Network:
    from sparopt.demand.calibration import Options
    from sparopt.demand.posterior import update
    from sparopt.demand.rates import at_posterior

    findings = Findings()
    posterior = update(
        network, read_history(network, findings), Options.of(network, options, findings), findings
    )
    parts = count(len(np.unique(posterior.part)), "part")
    note = f"rates are the posterior from the history for {parts}; --no-history turns this off"
    notes = [note] * bool(len(network.tables["history"]) and len(posterior.part)) + findings.warnings
    return at_posterior(network, posterior, notes)


def at_period(network: Network, period: int | str, history: bool, note: str = "") -> Network:
    from sparopt.demand.growth import period_tables, read_growth
    from sparopt.demand.programme import MAX_PERIODS, read_programme
    from sparopt.demand.rates import rebuilt

    findings = Findings()
    observed = read_history(network, findings)
    programme = read_programme(
        network, findings, min(int(period), MAX_PERIODS) if str(period).isdecimal() and int(period) else 36
    )
    span = slice(0, 1) if note else programme.span(period)
    growth = read_growth(network, observed if history else None, findings)
    note = note or f"the rates and hours are those of period {programme.label(span)}"
    tables = period_tables(network, observed, growth, programme, span, findings)
    return rebuilt(network, tables, [note, *findings.warnings])


def unused_growth(network: Network) -> list[str]:
    """For a command that plans on steady rates and hours."""
    parts, tables = network.parts, network.given
    columns = [
        parts.header(f"duane_{name}")
        for name in ("lambda", "beta", "hours")
        if parts.given(f"duane_{name}").any()
    ]
    names = [f"the {name} table" for name in ("programme", "failure_times") if len(tables[name])]
    if not (names := names + [quoted([each]) for each in columns]):
        return []
    verb = "is" if len(names) == 1 else "are"
    return [
        Note(
            f"{some(names)} {verb} not used: rates and hours are steady here; --period and "
            "schedule follow them"
        )
    ]


def refuse_no_demand(network: Network) -> None:
    ignored = [header for table in network.given.values() for header in table.ignored]
    problem = (
        f"{network.parts.origin}: the model has no demand at all. It needs a demand_per_year, a history, "
        "or failure rates and a fleet"
        + f". These columns were ignored: {quoted(dict.fromkeys(ignored), 40)}"
        * bool(ignored)
    )
    # That no demand reaches each part needs no word of its own.
    warnings = [each for each in network.warnings if getattr(each, "code", "") != "no-demand"]
    raise InputError(demand_hint(problem, network.given["parts"]), warnings=warnings)


def after_history(network: Network, history: bool, options: Mapping[str, object]) -> Network:
    observed, chosen = (
        len(network.tables["history"]) > 0,
        any(value is not None for value in options.values()) and options != {"trend": False},
    )
    require(history or not chosen, "--no-history plans on the stated rates, so it takes no prior or trend")
    require(observed or not options.get("trend"), "--trend needs a history")
    if history and (observed or chosen or {"omega", "delta"} & set(network.settings.numbers)):
        return with_history(network, options)
    return network


def still_unrated(network: Network, growing: Bools) -> list[str]:
    """Reading took it that growth or a history would give these parts a rate."""
    if not (awaited := growing | listed_in(network, "history")).any():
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
    """Raises InputError if a part has no rate, or nothing has demand (but for stated zeros, if it
    `may_be_idle`).
    """
    observed, network = len(network.tables["history"]) > 0, after_history(network, history, options)
    parts, used = network.parts, network.flow.own.any()
    growing = parts.given("duane_lambda") | listed_in(network, "failure_times")
    if period is not None:
        network = at_period(network, period, history)
    elif (waiting := growing & _unrated(network)).any():
        note = (
            f"only growth gives {some(parts['part'][waiting])} a rate, so "
            "the first period is used; --period chooses"
        )
        network = at_period(network, 1, False, note)
    else:
        network = replace(network, warnings=by_weight([*network.warnings, *unused_growth(network)]))
    if notes := still_unrated(network, growing):
        network = replace(network, warnings=by_weight([*network.warnings, *notes]))
    findings = Findings(warnings=list(network.warnings))
    check_rated(network, history, findings)
    if observed and not history and not network.flow.own.any():
        findings.errors.append("without its history this model has no demand; leave out --no-history")
    findings.raise_errors()
    if used or network.flow.own.any() or growing.any():
        return network
    if not (may_be_idle and (parts.given("demand_per_year").any() or len(network.given["demand"]))):
        refuse_no_demand(network)
    return replace(network, warnings=(Note("every demand is 0", Weight.FIRST), *network.warnings))
