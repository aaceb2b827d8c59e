"""Checks all that any command would read of a model, and shows how it was read."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sparopt.arrays import Floats, divide
from sparopt.demand.calibration import Options
from sparopt.demand.current import current_network, has_planned_work, unused_growth
from sparopt.demand.growth import read_growth
from sparopt.demand.history import read_history
from sparopt.demand.period_names import check_planned_periods
from sparopt.demand.programme import read_programme
from sparopt.errors import Findings, InputError, Weight, by_weight, code_of, count, noted, some
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.scopes import read_scopes
from sparopt.inputs.last_buys import following_last_buys
from sparopt.inputs.question import Demand
from sparopt.model import Model, network_of, origin_of
from sparopt.network.model import Network
from sparopt.problem.targets import has_targets, read_goal
from sparopt.results.account import account_record
from sparopt.tables.references import positions


@dataclass(frozen=True, eq=False)
class CheckFigures:
    counts: dict[str, int]
    columns: pd.DataFrame
    account: dict[str, Any]
    currency: str
    warnings: tuple[str, ...]


def _check_later_uses(network: Network, findings: Findings) -> None:
    """Check what only --period, schedule or a solve without flags would read."""
    if unused_growth(network):
        history = read_history(network, Findings())
        programme = read_programme(network, findings)
        read_growth(network, history, findings).rates(network, programme)
    check_planned_periods(network, findings)
    findings.raise_errors()
    read_scopes(network)
    if network.rushes:
        findings.warnings += network.rush_offer.warnings()
    if has_targets(network, {}):
        try:
            read_goal(network, {})
        except InputError as error:  # A flag may yet supply what is missing.
            for problem in error.problems:
                text = f"with no flags, solve would stop: {problem}"
                findings.warnings.append(
                    noted("solve-would-stop", text, Weight.CHANGES_ANSWER, cause=code_of(problem))
                )
    free = network.nodes.any_by_part((network.price == 0) & (network.flow.demand > 0))
    if free.any():
        names = network.parts["part"][free].tolist()
        text = (
            f"the price is 0 for {count(len(names), 'part')} ({some(names)}), "
            "so a plan holds them for nothing; see --unpriced"
        )
        findings.warnings.append(noted("held-for-nothing", text, Weight.FIRST, parts=names))


def _yearly_demand(read: Network, current: Network) -> Floats:
    """Each part's units a year: as its history shows them, with no estimate, or else as its rates give."""
    history = read_history(read, Findings())
    parts = read.parts["part"]
    series = history.part * (len(read.sites) + 1) + history.site + 1
    units = np.bincount(series, history.failures)
    years = np.bincount(series, history.years)
    owner = np.arange(len(units)) // (len(read.sites) + 1)
    observed = np.bincount(owner, divide(units.astype(float), years.astype(float)), len(parts))
    stated = current.nodes.sum_by_part(current.flow.used)[positions(current.parts["part"], parts)]
    return np.where(np.bincount(history.part, minlength=len(parts)) > 0, observed, stated)


def check_model(model: Model) -> CheckFigures:
    """Raises InputError with every problem that any command would find."""
    as_read = network_of(model)
    network = current_network(as_read, may_be_idle=has_planned_work(as_read))
    lasting = following_last_buys(network, as_read, Demand())
    Evaluator(lasting, "vari-metric")  # Refuses the pipelines that pass the limits.
    on_growth = unused_growth(network)
    findings = Findings(warnings=[warning for warning in network.warnings if warning not in on_growth])
    Options.of(network, {}, findings)  # Refuses bad settings of the prior.
    _check_later_uses(network, findings)
    counts = {
        "parts": len(network.parts),
        "sites": len(network.sites),
        "systems": int(network.fleet.count.sum()),
        "echelons": int(max(network.sites.depth.max(), network.nodes.depth.max())) + 1,
        "indentures": int(network.structure.height.max()) + 1,
    }
    readings = [(name, *reading) for name, table in as_read.given.items() for reading in table.readings]
    return CheckFigures(
        counts=counts,
        columns=pd.DataFrame(readings, columns=["table", "header", "column", "note"]),
        account=account_record(origin_of(model).account, as_read, _yearly_demand(as_read, network)),
        currency=as_read.currency,
        warnings=by_weight(findings.warnings),
    )
