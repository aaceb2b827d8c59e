"""Reading, checking and starting a model."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

import pandas as pd

from sparopt.api.outcome import Outcome, PathName
from sparopt.errors import Findings, count, require
from sparopt.network.model import Model, build_network
from sparopt.reporting import text
from sparopt.tables.loading import load_tables
from sparopt.tables.sources import Source, file_errors, table_named
from sparopt.tables.writing import write_text


def read(
    source: Source,
    *,
    columns: Mapping[str, str] | None = None,
    systems: int | None = None,
    hours_per_year: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Model:
    """Read and check a model: a folder, a workbook, a parts file, a DataFrame, or DataFrames by table name.

    `columns` maps your headers to the standard ones, as in {"Del. time": "lead_days"}. `systems` and
    `hours_per_year` stand in for a fleet table. `decimal` is "point" or "comma".
    Raises InputError with every problem found.
    """
    findings = Findings()
    overrides = {
        "systems": systems,
        "hours_per_year": hours_per_year,
        "decimal": decimal,
        "encoding": encoding,
    }
    loaded = load_tables(source, findings, columns or {}, overrides)
    return Model(build_network(loaded.tables, findings), loaded.files)


def as_model(model: Model | Source) -> Model:
    return model if isinstance(model, Model) else read(model)


@dataclass(frozen=True, repr=False)
class Check(Outcome):
    """What a valid model holds, and how each of its columns was read."""

    counts: dict[str, int]
    columns: pd.DataFrame
    warnings: tuple[str, ...]
    _inputs: tuple[Path, ...]

    def summary(self) -> str:
        sizes = ", ".join(count(number, noun.removesuffix("s")) for noun, number in self.counts.items())
        return text.paragraphs(
            f"The model is valid: {sizes}.", text.titled("How each column was read", self.columns, None)
        )

    def _fields(self) -> dict[str, Any]:
        return {"status": "valid", **self.counts, "columns": self.columns}

    def _table(self) -> pd.DataFrame:
        return self.columns


def check(model: Model | Source) -> Check:
    model = as_model(model)
    network = model._network
    counts = {
        "parts": len(network.parts),
        "sites": len(network.sites),
        "systems": int(network.fleet.count.sum()),
        "echelons": int(network.sites.depth.max()) + 1,
        "indentures": int(network.structure.height.max()) + 1,
    }
    readings = [(name, *reading) for name, table in network.given.items() for reading in table.readings]
    return Check(
        counts,
        pd.DataFrame(readings, columns=["table", "header", "column", "note"]),
        model.warnings,
        model._files,
    )


def init(path: PathName) -> Path:
    """Write a small working model to edit, in a folder that holds no model yet."""
    target, template = Path(path), files("sparopt") / "template"
    with file_errors(target):
        require(not target.is_file(), f"{target}: this file exists; choose another name")
        taken = [file.name for file in target.glob("*") if table_named(file.stem)]
        require(
            not taken,
            f"{target}: a model is here already ({', '.join(sorted(taken))}); choose another folder",
        )
        target.mkdir(parents=True, exist_ok=True)
    for file in template.iterdir():
        if file.name.endswith(".csv"):
            write_text(file.read_text(encoding="utf-8"), target / file.name)
    return target
