"""check: everything that is wrong with a model, and how it was read."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sparopt.api.models import as_model
from sparopt.api.outcome import Outcome, PathName
from sparopt.api.saving import save
from sparopt.arrays import Floats, divide
from sparopt.demand.calibration import Options
from sparopt.demand.current import current_network, unused_growth
from sparopt.demand.growth import read_growth
from sparopt.demand.history import read_history
from sparopt.demand.programme import read_programme
from sparopt.errors import Findings, InputError, Note, Weight, by_weight, count, some
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.scopes import read_scopes
from sparopt.formatting import text
from sparopt.model import Model, files_of, network_of, origin_of
from sparopt.network.model import Network
from sparopt.problem.targets import has_targets, read_goal
from sparopt.reporting.account import account_record, paragraphs
from sparopt.tables.files.sources import Source
from sparopt.tables.references import positions


@dataclass(frozen=True, repr=False)
class Check(Outcome):
    """What a valid model holds, and how each of its columns was read.

    `account` says what became of each file's rows, and has totals to compare with the planner's own system.
    """

    counts: dict[str, int]
    columns: pd.DataFrame
    warnings: tuple[str, ...]
    _inputs: tuple[Path, ...]
    _model: Model
    account: dict[str, Any] = field(default_factory=dict)

    def write_model(self, path: PathName) -> None:
        """Write the clean tables to a new folder or workbook, which then needs no flag to be read."""
        save(self._model, Path(path))

    def summary(self) -> str:
        sizes = ", ".join(count(number, noun.removesuffix("s")) for noun, number in self.counts.items())
        return text.paragraphs(
            f"The model is valid: {sizes}.",
            text.titled("How each column was read", self.columns, None),
            *paragraphs(self.account, network_of(self._model).currency),
        )

    def _fields(self) -> dict[str, Any]:
        return {"status": "valid", **self.counts, "columns": self.columns, "account": self.account}

    def _table(self) -> pd.DataFrame:
        return self.columns


def _check_later_uses(network: Network, findings: Findings) -> None:
    """What only --period, schedule or a solve without flags would read."""
    if unused_growth(network):
        history = read_history(network, Findings())
        programme = read_programme(network, findings)
        read_growth(network, history, findings).rates(network, programme)
    read_scopes(network)
    if has_targets(network, {}):
        try:
            read_goal(network, {})
        except InputError as error:  # A flag may yet supply what is missing.
            findings.warnings += [Note(f"with no flags, solve would stop: {each}") for each in error.problems]
    if (free := network.nodes.any_by_part((network.price == 0) & (network.flow.demand > 0))).any():
        names = f"{count(int(free.sum()), 'part')} ({some(network.parts['part'][free])})"
        note = f"the price is 0 for {names}, so a plan holds them for nothing; see --unpriced"
        findings.warnings.append(Note(note, Weight.FIRST))


def _yearly_demand(read: Network, current: Network) -> Floats:
    """Each part's units a year: as its history shows them, with no estimate, or else as its rates give."""
    history, parts = read_history(read, Findings()), read.parts["part"]
    series = history.part * (len(read.sites) + 1) + history.site + 1
    units, years = (np.bincount(series, each) for each in (history.failures, history.years))
    owner = np.arange(len(units)) // (len(read.sites) + 1)
    observed = np.bincount(owner, divide(units.astype(float), years.astype(float)), len(parts))
    stated = current.nodes.sum_by_part(current.flow.used)[positions(current.parts["part"], parts)]
    return np.where(np.bincount(history.part, minlength=len(parts)) > 0, observed, stated)


def check(model: Model | Source, *, write_model: PathName | None = None) -> Check:
    """Check all that any command would read. `write_model` saves the clean tables."""
    model, findings = as_model(model), Findings()
    network = current_network(network_of(model))
    Evaluator(network, "vari-metric")  # Refuses the pipelines that pass the limits.
    findings.warnings += [each for each in network.warnings if each not in unused_growth(network)]
    Options.of(network, {}, findings)
    _check_later_uses(network, findings)
    if write_model is not None:
        save(model, Path(write_model))
    counts = {
        "parts": len(network.parts),
        "sites": len(network.sites),
        "systems": int(network.fleet.count.sum()),
        "echelons": int(network.sites.depth.max()) + 1,
        "indentures": int(network.structure.height.max()) + 1,
    }
    readings = [
        (name, *reading) for name, table in network_of(model).given.items() for reading in table.readings
    ]
    return Check(
        counts,
        pd.DataFrame(readings, columns=["table", "header", "column", "note"]),
        by_weight(findings.warnings),
        files_of(model),
        model,
        account_record(
            origin_of(model).account, network_of(model), _yearly_demand(network_of(model), network)
        ),
    )
