"""Stock by period under reliability growth and a limited repair shop."""

import numpy as np
import pandas as pd

from sparopt.demand.current import check_rated, with_history
from sparopt.demand.growth import read_growth
from sparopt.demand.history import read_history
from sparopt.demand.programme import Programme, read_programme
from sparopt.demand.schedule import (
    Levels,
    check_failures,
    failures_by_site,
    line_levels,
    reaching_a_shop,
    shop_levels,
)
from sparopt.errors import Findings, InputError, by_weight, count, noted
from sparopt.inputs.question import Demand
from sparopt.inputs.unused import unused_columns
from sparopt.inputs.values import conflict
from sparopt.model import Model, network_of
from sparopt.network.limits import MAX_SCHEDULED
from sparopt.network.model import Network
from sparopt.results.demand import ScheduleFigures

_USUAL_PERIODS = 36  # For a model without a programme.


def _rows(network: Network, programme: Programme, levels: Levels, role: str, rule: str) -> pd.DataFrame:
    nodes = network.listing(levels.pipeline.max(axis=2)[network.nodes.pairs] > 1e-6)
    part, site = network.nodes.part[nodes], network.nodes.site[nodes]
    periods = len(programme.names)
    return pd.DataFrame(
        {
            "part": np.repeat(network.parts["part"][part], periods),
            "site": np.repeat(network.sites.names[site], periods),
            "period": np.tile(np.array(programme.names, dtype=object), len(part)),
            "quantity": levels.quantity[part, site].ravel().astype(int),
            "pipeline": levels.pipeline[part, site].ravel(),
            "risk": levels.risk[part, site].ravel(),
            "role": role,
            "rule": rule,
        }
    )


def _programme(network: Network, periods: int | None, findings: Findings) -> Programme:
    """The first `periods` of the programme, or all of it."""
    programme = read_programme(network, findings, periods or _USUAL_PERIODS)
    length = len(programme.names)
    if periods and periods > length:
        text = f"the programme ends after {count(length, 'period')}"
        findings.warnings.append(noted("programme-ends", text, periods=length))
    programme = programme.first(periods)
    if np.prod(network.nodes.grid_shape) * len(programme.names) > MAX_SCHEDULED:
        text = "there are too many parts, sites and periods; lower --periods"
        raise InputError(noted("schedule-too-large", text, periods=len(programme.names)))
    return programme


def study_schedule(model: Model, demand: Demand, risk: float, periods: int | None) -> ScheduleFigures:
    """Stock each flight line and each repair shop, period by period, at this risk of running out."""
    network = network_of(model)
    if network.nodes.routes:
        text = "schedule cannot be combined with a part's own supplier; use phase, or leave the column blank"
        raise InputError(network.terms.table.location("supplier").note("cannot-combine", text))
    findings = Findings()
    if demand.history and len(network.tables["history"]):
        network = with_history(network, {"trend": demand.trend})
    elif demand.trend:
        raise conflict("--trend needs a history", "trend")
    programme = _programme(network, periods, findings)
    growth = read_growth(network, read_history(network, findings) if demand.history else None, findings)
    check_rated(network, demand.history, findings, growth.grows)
    failures = failures_by_site(network, growth, programme, reaching_a_shop(network))
    check_failures(network, failures, findings)
    # A line swaps whole assemblies, so it needs none of their sub-parts.
    removals = failures_by_site(network, growth, programme, network.structure.fitted)
    lines = _rows(network, programme, line_levels(removals, risk), "line", "P(X > s)")
    at_shops = shop_levels(network, failures, programme, risk, findings)
    shops = _rows(network, programme, at_shops, "shop", "P(Q >= s)")
    parameters = {"duane_lambda": growth.scale, "duane_beta": growth.beta, "duane_hours": growth.age}
    fitted = pd.DataFrame({"part": network.parts["part"], **parameters})[growth.grows].reset_index(drop=True)
    warnings = [*network.warnings, *findings.warnings, *unused_columns(network, "repairers", "life")]
    return ScheduleFigures(pd.concat([lines, shops], ignore_index=True), fitted, by_weight(warnings))
