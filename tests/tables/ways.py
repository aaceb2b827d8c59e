"""One model, given in each way that a user can give it."""

import csv
import io
import re

import pandas as pd
import pytest
import xlsxwriter

import sparopt
from sparopt.cli import main
from sparopt.demand.history import read_history
from sparopt.errors import Findings

WAYS = ("folder", "workbook", "dataframes", "flags", "settings", "settings in a workbook")


def typed(cell):
    """As a spreadsheet stores what is typed into it."""
    return float(cell) if re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?", cell) else cell


def rows_of(text):
    return list(csv.reader(line.strip() for line in text.strip().splitlines()))


def write_book(path, **sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, text in sheets.items():
            page = book.add_worksheet(name)
            for n, row in enumerate(rows_of(text)):
                page.write_row(n, 0, list(map(typed, row)))
    return path


def write_file(path, text):
    path.write_text("".join(f"{line.strip()}\n" for line in text.strip().splitlines()), encoding="utf-8")
    return path


def _rules(options):
    for name, value in options.items():
        values = [f"{key}={each}" for key, each in value.items()] if isinstance(value, dict) else [value]
        yield from ((name.replace("columns", "column"), each) for each in values)


def read_by_flags(path, options, monkeypatch):
    """The model that the command line reads."""
    models, read = [], sparopt.read

    def kept(*arguments, **keywords):
        try:
            models.append(read(*arguments, **keywords))
        except sparopt.InputError as error:
            models.append(error)
            raise
        return models[-1]

    with monkeypatch.context() as patch:
        patch.setattr("sparopt.api.models.read", kept)
        code = main(["check", str(path), *(f"--{name}={value}" for name, value in _rules(options))])
    if isinstance(models[0], Exception):
        assert code == 2
        raise models[0]
    return models[0]


def read_in(way, folder, monkeypatch, tables, options):
    if way.startswith("settings"):
        csv.writer(text := io.StringIO()).writerows([("setting", "value"), *_rules(options)])
        tables, options = tables | {"settings": text.getvalue()}, {}
    if way.endswith("workbook"):
        return sparopt.read(write_book(folder / "model.xlsx", **tables), **options)
    files = {name: write_file(folder / f"{name}.csv", text) for name, text in tables.items()}
    if way == "dataframes":
        return sparopt.read({name: pd.read_csv(file) for name, file in files.items()}, **options)
    return read_by_flags(folder, options, monkeypatch) if way == "flags" else sparopt.read(folder, **options)


def used(model):
    """Each part's history, in the order of its periods. A blank is None."""
    history = model.tables["history"].astype(object)
    history = history.where(history.notna(), None)
    return {part: list(rows["failures"]) for part, rows in history.groupby("part")}


def periods(model):
    return list(dict.fromkeys(model.tables["history"]["period"]))


def column(model, name, table="parts"):
    return dict(zip(model.tables[table]["part"], model.tables[table][name], strict=True))


def warning(model, words):
    """The one warning that has these words."""
    found = [each for each in model.warnings if words in each]
    assert len(found) == 1, model.warnings
    return found[0]


def refusal(words):
    return pytest.raises(sparopt.InputError, match=re.escape(words))


def years_observed(model):
    """Of the first part, as the estimator counts them."""
    history = read_history(model._network, Findings())
    return history.years[history.part == 0].sum()
