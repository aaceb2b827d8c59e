"""Turns what the planner picks from a sheet's menus, or answers to a question, into a choice."""

import re
from dataclasses import replace
from pathlib import PureWindowsPath
from typing import get_args

from sparopt.app import forms
from sparopt.app.choices import LISTED, MAPPED, NOT_USED, PREVIOUS, UNDECIDED, Choice, Rule
from sparopt.app.phrases import column_words, table_words
from sparopt.app.refusal import Refusal
from sparopt.app.sheets import Place, Sheet
from sparopt.app.sources import Sources

_FORCED = "!"  # After a column's name, it makes the rule's unit win over the header's.
_TABLES = get_args(forms.TableName)


def role(sheet: Sheet, asked: forms.Role, sources: Sources) -> Choice:
    """Return the choice that makes a sheet this table.

    Logs are joined. Any other table passes to this sheet, unless it is asked to join the others.
    """
    if not asked.table:
        return Choice("Not used", sheet.place, roles={sheet.place: NOT_USED})
    roles: dict[Place, str] = {}
    if asked.table == PREVIOUS and sources.previous:
        roles = {sources.previous: NOT_USED}
    elif not asked.joins and asked.table != "history":
        roles = dict.fromkeys(sources.tables.get(asked.table, ()), UNDECIDED)
    roles[sheet.place] = asked.table
    return Choice(f"It is {table_words(asked.table)}", sheet.place, roles=roles)


def _column_rule(sheet: Sheet, letter: str, target: str) -> Rule:
    """Return the rule that reads a sheet's column as `target`.

    A header such as "Weeks to deliver" gives its unit to a time that is mapped with none.
    """
    named_unit = sheet.named_units.get(letter, "")
    in_that_unit = sheet.unit_rules.get((target, named_unit), target)
    return Rule("columns", sheet.name_of(letter), in_that_unit, sheet.place)


def mapping(sheet: Sheet, asked: forms.Mapping) -> Choice:
    """Return the choice that says what one column of a sheet is."""
    if asked.letter not in sheet.headers:
        raise Refusal("That column is no longer there. Reload the page.", code="gone", status=404)
    rule = _column_rule(sheet, asked.letter, asked.target)
    if asked.is_unit:
        rule = replace(rule, value=asked.target + _FORCED)
    column = f"Column {asked.letter}" if rule.is_by_letter else f"“{rule.name}”"
    meaning = "ignored" if rule.value == "ignore" else column_words(rule.value)
    return Choice(f"{column} is {meaning}", sheet.place, (rule,))


def header_row(sheet: Sheet, row: int) -> Choice:
    label = f"The header is in row {row}" if row else "There is no header"
    return Choice(label, sheet.place, (Rule("header_row", "", str(row), sheet.place),))


def _subject(about: str, sheets: list[Sheet]) -> Sheet | None:
    """Return the sheet that a message names first."""
    found = {}
    for sheet in sheets:
        named = re.search(rf"(?<![\w.-]){re.escape(sheet.place.origin)}(?!\w)", about)
        if named:
            found[named.start(), -len(named[0]), not sheet.table] = sheet
    return found[min(found)] if found else None


def _in_scope(written: str, subject: Sheet | None, sheets: list[Sheet]) -> tuple[list[Sheet], str]:
    """Return the sheets that a rule may be meant for, and the rule's header or letter without its scope."""
    read = [candidate for candidate in sheets if candidate.table]
    scope, _, rest = re.sub(r"^(\w+)\.(?=@)", r"\1:", written).partition(":")
    scoped = [candidate for candidate in read if scope in (candidate.table, candidate.place.origin)]
    if not (scoped and rest):
        scoped = read
        rest = written
    if subject in scoped and (rest.startswith("@") or subject.letters_of(rest)):
        return [subject], rest
    return (scoped[:1] if rest.startswith("@") else scoped), rest


def _column_rules(value: str, subject: Sheet | None, sheets: list[Sheet]) -> list[Rule]:
    """Return the rules for a --column flag.

    The library's advice reaches every file with that header, but here it holds only for the one that the
    message is about.
    """
    written, _, target = value.rpartition("=")
    scoped, name = _in_scope(written, subject, sheets)
    rules = []
    for sheet in scoped:
        letters = [name[1:].upper()] if name.startswith("@") else sheet.letters_of(name)
        rules += [_column_rule(sheet, letter, target) for letter in letters if letter in sheet.headers]
    return rules or [Rule("columns", written, target)]


def _listed_sheet(written: str, sheets: list[Sheet]) -> Sheet:
    """Find FILE or FILE:SHEET among the sheets that the app has.

    No path that a request names is ever opened.
    """
    tail = PureWindowsPath(written).name
    for sheet in sorted(sheets, key=lambda candidate: bool(candidate.table)):
        name = sheet.place.file.name
        if tail in (name, f"{name}:{sheet.place.sheet}"):
            return sheet
    raise Refusal("That file is not among yours. Drop it in first.", code="gone", status=404)


def _roles(flag: str, value: str, sources: Sources, sheets: list[Sheet]) -> dict[Place, str]:
    if flag == "--sheet":
        main = sources.main
        sheet = _listed_sheet(f"{main.file.name if main else ''}:{value}", sheets)
        return dict.fromkeys(sources.tables.get("parts", ()), UNDECIDED) | {sheet.place: "parts"}
    table, _, written = value.partition("=")
    if table not in _TABLES:
        raise Refusal(f'"{table}" is not a table.', code="unknown-table", status=422)
    return {_listed_sheet(written, sheets).place: table}


def _rules(flag: str, value: str, subject: Sheet | None, sheets: list[Sheet]) -> list[Rule]:
    keyword = flag.removeprefix("--").replace("-", "_")
    if keyword == "column":
        return _column_rules(value, subject, sheets)
    if keyword == "header_row":
        scope, _, row = value.rpartition("=")
        sheet = _subject(scope, sheets) or subject
        return [Rule(keyword, "", row, sheet.place) if sheet else Rule(keyword, scope, row)]
    if keyword in (*MAPPED, *LISTED) and "=" in value:
        name, _, rest = value.partition("=")
        return [Rule(keyword, name, rest)]
    if keyword == "accept" or (keyword in forms.Reading.model_fields and keyword not in MAPPED):
        return [Rule(keyword, "", value)]
    raise Refusal("That answer cannot be given here.", code="bad-answer", status=422)


def answer(asked: forms.Answer, sources: Sources, sheets: list[Sheet]) -> Choice:
    """Return the choice for an answer to one of the library's messages, which comes as the flags that it
    offered.
    """
    flags = list(asked.flags)
    label = asked.label
    if asked.number:
        flags[-1] = flags[-1].removesuffix("N") + asked.number
        label = f"{label}: {asked.number}"
    subject = _subject(asked.about, sheets)
    rules: list[Rule] = []
    roles: dict[Place, str] = {}
    for flag, value in zip(flags[::2], flags[1::2], strict=False):
        if flag in ("--table", "--sheet"):
            roles |= _roles(flag, value, sources, sheets)
        else:
            rules += _rules(flag, value, subject, sheets)
    places = [*reversed(roles), *(rule.place for rule in rules if rule.place)]
    if subject:
        places.append(subject.place)
    return Choice(label, next(iter(places), None), tuple(rules), roles)
