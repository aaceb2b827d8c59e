"""The app's own question, about each dropped file that is not used, and what each answer to it does."""

from pathlib import Path
from typing import Any

from sparopt.app import previous_plans
from sparopt.app.choices import NOT_USED, PREVIOUS, UNDECIDED, Choice
from sparopt.app.forms import FileUse
from sparopt.app.phrases import table_words
from sparopt.app.sheet_roles import are_copies
from sparopt.app.sheets import Place, Sheet
from sparopt.app.sources import Sources

_USUAL_TABLES = ("parts", "history", "stock")


def _undecided(file: Path, sources: Sources, sheets: list[Sheet]) -> list[Sheet]:
    """Return the file's sheets that are not read, and that the planner has not left out."""
    roles = sources.roles
    unused = (sheet for sheet in sheets if sheet.place.file == file and not sheet.table)
    return [sheet for sheet in unused if roles.get(sheet.place, UNDECIDED) == UNDECIDED]


def _rival(sheet: Sheet, sheets: list[Sheet]) -> Sheet | None:
    """Return the sheet that is read as the table which this one seems to be.

    Within one workbook only a log has rivals, since its sheets may each hold a year.
    """
    if not sheet.has_rows:
        return None
    read = [other for other in sheets if other.table]
    others = [other for other in read if other.place.file != sheet.place.file or other.table == "history"]
    copied = [other for other in others if are_copies(other.place.file, sheet.place.file)]
    namesakes = [other for other in copied if other.place.sheet == sheet.place.sheet]
    twins = [other for other in [*copied, *others] if other.has_headers_of(sheet)]
    alike = [other for other in [*copied, *others] if other.table == sheet.likely]
    return next(iter([*namesakes, *twins, *alike]), None)


def _rivalries(file: Path, sources: Sources, sheets: list[Sheet]) -> list[tuple[Sheet, Sheet]]:
    """Return each undecided sheet of the file that has a rival, with that rival."""
    pairs = ((other, _rival(other, sheets)) for other in _undecided(file, sources, sheets))
    return [(sheet, rival) for sheet, rival in pairs if rival]


def _name_beside(rival: Sheet, file: Path) -> str:
    return rival.place.title if rival.place.file == file else rival.place.file.name


def _question(file: Path, sources: Sources, sheets: list[Sheet]) -> dict[str, Any] | None:
    """Return the question about one dropped file, or None if there is nothing to ask."""

    def answer(label: str, how: str, evidence: str = "", table: str = "") -> dict[str, Any]:
        route = f"files/{sources.listed.index(Place(file))}/use"
        return {"label": label, "evidence": evidence, "route": route, "body": {"how": how, "table": table}}

    def use_as(table: str) -> dict[str, Any]:
        return answer(f"It is {table_words(table)}", "join", table=table)

    leave = answer("Leave it out", "leave")
    may_be_plan = any(map(previous_plans.could_be_plan, _undecided(file, sources, sheets)))
    as_plan = [use_as(PREVIOUS)] if may_be_plan else []
    rivalries = _rivalries(file, sources, sheets)
    if rivalries:
        sheet, rival = rivalries[0]
        other = _name_beside(rival, file)
        text = (
            f"{sheet.place.title} is not used yet. It looks like {table_words(rival.table)}, "
            f"which is read from {rival.place.title}. Does it replace that?"
        )
        replacing = answer(f"It replaces {other}", "replace", "For a newer export of the same data.")
        joining = answer("Use both", "join", "For another year, another plant or further columns.")
        answers = [replacing, joining]
        if rival.table == "parts" and not sheet.has_headers_of(rival):
            answers.append(use_as("stock"))
        return {"text": text, "answers": [*answers, *as_plan, leave], "stops": True}
    undecided = _undecided(file, sources, sheets)
    if not undecided or any(candidate.table for candidate in sheets if candidate.place.file == file):
        return None
    filled = [candidate for candidate in undecided if candidate.has_rows]
    if not filled:
        text = f"{file.name} is not used, as no table can be read from it. Can it be left out?"
        return {"text": text, "answers": [leave], "stops": False}
    likely = [candidate.likely for candidate in filled if candidate.likely]
    tables = dict.fromkeys([*likely, *_USUAL_TABLES])
    text = f"{file.name} is not used yet. What is it? Its menu below has the other tables."
    return {"text": text, "answers": [*map(use_as, tables), *as_plan, leave], "stops": bool(likely)}


def about_unused_files(sources: Sources, sheets: list[Sheet]) -> list[dict[str, Any]]:
    """Return a question for each dropped file that is not used.

    A question `stops` the planning if its file looks like a table of the model.
    """
    asked = (_question(file, sources, sheets) for file in sources.uploads)
    return [question for question in asked if question]


def _carried_over(sources: Sources, old: Sheet, new: Sheet) -> list[Choice]:
    """Return the old sheet's choices for the new one.

    What was said of the old sheet's headers holds for the same headers in the new one.
    """
    about_old = (
        choice_made for choice_made in sources.choices if choice_made.place == old.place and choice_made.rules
    )
    return [
        choice_made.carried_to(new.place)
        for choice_made in about_old
        if not any(rule.is_by_letter for rule in choice_made.rules)
    ]


def _replacing(file: Path, sources: Sources, sheets: list[Sheet]) -> list[Choice]:
    """Return the choices by which a file replaces its rival.

    Another upload goes whole. Of a MODEL, or of this same workbook, only the rival sheets go.
    """
    rivalries = _rivalries(file, sources, sheets)
    first_rival = rivalries[0][1]
    old_file = first_rival.place.file
    heirs = {
        rival.place: (sheet, rival) for sheet, rival in reversed(rivalries) if rival.place.file == old_file
    }
    replaced = [other.place for other in sheets if other.place.file == old_file]
    goes_whole = old_file in sources.uploads and old_file != file
    roles = dict.fromkeys(replaced if goes_whole else heirs, NOT_USED)
    roles |= {sheet.place: rival.table for sheet, rival in heirs.values()}
    carried = [choice for sheet, rival in heirs.values() for choice in _carried_over(sources, rival, sheet)]
    return [Choice(f"It replaces {_name_beside(first_rival, file)}", Place(file), roles=roles), *carried]


def _joining(file: Path, sources: Sources, sheets: list[Sheet]) -> list[Choice]:
    """Return the choices by which a file is read together with its rival."""
    rivalries = _rivalries(file, sources, sheets)
    roles = {sheet.place: rival.table for sheet, rival in rivalries}
    twins = [(sheet, rival) for sheet, rival in rivalries if sheet.has_headers_of(rival)]
    carried = [choice for sheet, rival in twins for choice in _carried_over(sources, rival, sheet)]
    own_rules = [choice for choice in carried if all(rule.place for rule in choice.rules)]
    label = f"Used together with {_name_beside(rivalries[0][1], file)}"
    return [Choice(label, Place(file), roles=roles), *own_rules]


def answered(file: Path, use: FileUse, sources: Sources, sheets: list[Sheet]) -> list[Choice]:
    """Return the choices that an answer makes, which are none if the question is no longer open."""
    undecided = _undecided(file, sources, sheets)
    if not undecided:
        return []
    if use.how == "leave":
        return [Choice("Left out", Place(file), roles={other.place: NOT_USED for other in undecided})]
    if use.table:
        sheet = max(undecided, key=lambda other: (other.likely == use.table, other.has_rows))
        roles: dict[Place, str] = {sheet.place: use.table}
        if use.table == PREVIOUS and sources.previous:
            roles[sources.previous] = NOT_USED
        return [Choice(f"It is {table_words(use.table)}", sheet.place, roles=roles)]
    if not _rivalries(file, sources, sheets):
        return []
    return _replacing(file, sources, sheets) if use.how == "replace" else _joining(file, sources, sheets)
