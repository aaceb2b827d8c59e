"""The worker's task of reading: each sheet's first rows, and the model or what is wrong with it."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

import sparopt
from sparopt.app import changes, memory, overrides, previous_plans, questions, sheet_roles, views
from sparopt.app.choices import NOT_USED, UNDECIDED, with_rules
from sparopt.app.forms import Goal, Override
from sparopt.app.messages import message, messages, problems_of
from sparopt.app.sheets import Place, Sheet
from sparopt.app.sources import Sources, stamp
from sparopt.app.views import View

_MOST_COLUMNS = 200


@dataclass(frozen=True)
class Read:
    sources: Sources  # With the roles that new files were given.
    sheets: list[Sheet]
    view: View
    tables: dict[str, pd.DataFrame]
    overrides: tuple[Override, ...] | None  # Those in the files, if the model could be read.


def _with_own_roles(sources: Sources) -> Sources:
    found = {
        Place(excerpt.file, excerpt.sheet): excerpt.table
        for excerpt in memory.own_excerpts(sources)
        if excerpt.table
    }
    stamps = {excerpt.file: stamp(excerpt.file) for excerpt in memory.own_excerpts(sources)}
    return replace(sources, own_roles=found, own_stamps=stamps, is_misread=False, is_pooled=False)


def _unread(file: Path, sources: Sources) -> list[sparopt.Excerpt]:
    """Return the excerpts of a file that is no table. One stands for all the sheets of a plan."""
    header_rows = [rule for rule in sources.rules if rule.keyword == "header_row"]
    alone = sparopt.preview(file, **with_rules({}, header_rows))
    sheets = [replace(excerpt, table="") for excerpt in alone if excerpt.file == file]
    plan = previous_plans.in_workbook(sheets)
    if plan:
        return [plan]
    return [replace(sheets[0], sheet="")] if sheets and Place(file) in sources.roles else sheets


def _excerpts(sources: Sources) -> list[sparopt.Excerpt]:
    """Return an excerpt of every sheet.

    A file that is not read is previewed by itself, under its own header's row.
    """
    found = sparopt.preview(memory.source(sources), **sources.keywords()) if sources.has_a_model else []
    seen = {excerpt.file for excerpt in found}
    for file in memory.given_files(sources):
        if file not in seen:
            found += _unread(file, sources)
    return sorted(found, key=lambda excerpt: (excerpt.table != "parts", not excerpt.table))


def _defies_its_role(excerpt: sparopt.Excerpt, sources: Sources) -> bool:
    """Return whether a sheet is read as another table than the planner chose.

    The library tells what a MODEL's sheets are by their names and columns, whatever was chosen here.
    """
    chosen = sources.chosen_roles.get(Place(excerpt.file, excerpt.sheet), UNDECIDED)
    return bool(excerpt.table) and chosen not in (excerpt.table, UNDECIDED)


def _with_role(excerpt: sparopt.Excerpt, sources: Sources) -> sparopt.Excerpt:
    """Show a sheet that is not read under the role that it was given.

    A sheet has its role before there is a parts list, and while it cannot be read as that table.
    """
    role = sources.roles.get(Place(excerpt.file, excerpt.sheet), UNDECIDED)
    if excerpt.table or role in (NOT_USED, UNDECIDED):
        return excerpt
    return replace(excerpt, table=role, choices=excerpt.choices.head(0))


def _columns(excerpt: sparopt.Excerpt, checked: pd.DataFrame | None) -> pd.DataFrame:
    """Return how each of a sheet's columns is read.

    A column may be dropped once all of its cells have been seen.
    """
    columns = excerpt.columns.head(_MOST_COLUMNS).copy()
    if checked is not None:
        of_table = checked[checked["table"] == excerpt.table]
        is_ignored = of_table["note"] == "ignored"
        ignored = set(of_table["header"][is_ignored]) - set(of_table["header"][~is_ignored])
        dropped = columns["header"].isin(ignored) & ~columns["header"].duplicated(keep=False)
        columns.loc[dropped, ["column", "unit", "note"]] = "", "", "ignored"
    return columns


def _sheet_view(excerpt: sparopt.Excerpt, sources: Sources, checked: pd.DataFrame | None) -> View:
    place = Place(excerpt.file, excerpt.sheet)
    columns = _columns(excerpt, checked)
    told_rows = [rule.value for rule in sources.rules if rule.subject == ("header_row", "", place)]
    return {
        "number": sources.listed.index(place),
        "file": excerpt.file.name,
        "sheet": excerpt.sheet,
        "upload": sources.listed.index(Place(excerpt.file)) if excerpt.file in sources.uploads else None,
        "table": excerpt.table,
        "problem": excerpt.problem and message(excerpt.problem)["text"],
        "columns": views.records(columns),
        "more_columns": len(excerpt.columns) - len(columns),
        "header_row": told_rows[-1] if told_rows else "",
        "top_rows": list(excerpt.top_rows.items()),
        "row_numbers": excerpt.rows.index.tolist(),
        "rows": views.cells(excerpt.rows.iloc[:, :_MOST_COLUMNS]),
        "choices": views.records(excerpt.choices) if excerpt.table else [],
    }


def _settings(tables: dict[str, pd.DataFrame]) -> View:
    """Return the model's settings. Each window has a row of its own, and they are joined."""
    rows = tables.get("settings", pd.DataFrame()).filter(["setting", "value"]).to_numpy()
    pairs = [(str(name).lower().replace(" ", "_"), value) for name, value in rows]
    settings = dict(pairs)
    if "within" in settings:
        settings["within"] = ", ".join(str(value) for name, value in pairs if name == "within")
    return settings


def _programme(tables: dict[str, pd.DataFrame]) -> int:
    """Return the number of periods that the programme names."""
    return int(tables["programme"]["period"].nunique()) if "programme" in tables else 0


def _model_view(model: sparopt.Model, checked: sparopt.Check, given_name: str) -> View:
    tables = model.tables
    settings = _settings(tables)
    name = settings.get("name", "")
    day = str(settings.get("as_of", ""))
    return {
        "account": checked.to_dict().get("account"),
        "counts": checked.counts,
        "name": "" if name == given_name else name,  # Only the model's own.
        "currency": settings.get("currency", ""),
        "defaults": {name: value for name, value in settings.items() if name in Goal.model_fields},
        "changes": changes.offered(tables, bool(checked.counts["systems"])),
        "network": views.network(model),
        "programme": _programme(tables),
        "discount_rate": settings.get("discount_rate", ""),
        "has_own_day": day.lower() not in ("", "today"),
        "as_of": day if re.fullmatch(r"\d{4}-\d\d-\d\d", day) else "",
        "has_levels": changes.is_given(tables, "current_min", "current_max"),
        "periods": int(tables["history"]["period"].nunique()) if "history" in tables else 0,
    }


def _is_pooled_by_plan(sources: Sources) -> bool:
    """Return whether a solve would pool the plants, as it does for a previous plan of one store.

    The what-ifs and the overrides then need the same reading.
    """
    if sources.previous is None or "sites" in sources.tables or "plants" in sources.keywords():
        return False
    try:
        model = memory.model(sources)
        if len(model.sites) == 1:
            return False
        with sparopt.confined(memory.given_files(sources)):
            evaluated = sparopt.evaluate(model, str(sources.previous))
    except sparopt.SparoptError:
        return False  # The reading or the solve will say what is wrong.
    return not set(evaluated.stock["site"]) <= set(model.sites)


def read(sources: Sources) -> Read:
    """Give new files their roles, read the model, and describe both for the page."""
    sources = _with_own_roles(sources)
    with sparopt.confined(memory.given_files(sources)):
        sources = sheet_roles.with_roles(sources)
        excerpts = _excerpts(sources)
        if any(_defies_its_role(excerpt, sources) for excerpt in excerpts):
            sources = replace(sources, is_misread=True)
            excerpts = _excerpts(sources)
    excerpts = [_with_role(excerpt, sources) for excerpt in excerpts]
    sheets = [Sheet.of(excerpt) for excerpt in excerpts]
    sources = sources.with_listed([excerpt.place for excerpt in sheets])
    sources = replace(sources, is_pooled=_is_pooled_by_plan(sources))
    asked = questions.about_unused_files(sources, sheets)
    view: View = {"model": None, "questions": asked, "problems": []}
    columns = None
    tables = {}
    in_files = None
    try:
        model = memory.model(sources)
        checked = sparopt.check(model)
    except sparopt.SparoptError as error:
        view |= {"problems": problems_of(error), "warnings": messages(error.warnings)}
    else:
        view["warnings"] = messages(checked.warnings)
        columns = checked.columns
        in_files = overrides.in_model(model)
        if not any(question["stops"] for question in asked):
            view["model"] = _model_view(model, checked, sources.name)
            tables = {"catalogue": views.catalogue(model)}
    view["sheets"] = [_sheet_view(excerpt, sources, columns) for excerpt in excerpts]
    return Read(sources, sheets, view, tables, in_files)
