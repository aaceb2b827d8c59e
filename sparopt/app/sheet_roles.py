"""Gives the sheets of newly dropped files the roles that they suggest."""

import re
from dataclasses import replace
from pathlib import Path

import sparopt
from sparopt.app import previous_plans
from sparopt.app.choices import NOT_USED, Choice
from sparopt.app.sheets import Place
from sparopt.app.sources import Sources

_COPY_MARK = re.compile(r"(?i) ?\(\d+\)$| (?:- )?copy(?: \d+)?$")
_JOINED = ("history", "overrides")
_TERMS_OF_A_PART = ("price", "row_value", "lead_days", "repair_days")


def are_copies(one: Path, other: Path) -> bool:
    """Return whether two files' names show one to be a copy of the other.

    A browser saves a second list.csv as "list (1).csv".
    """
    return _COPY_MARK.sub("", one.stem) == _COPY_MARK.sub("", other.stem)


def _place(excerpt: sparopt.Excerpt) -> Place:
    return Place(excerpt.file, excerpt.sheet)


def _weakness_of_claim(excerpt: sparopt.Excerpt) -> tuple[bool, bool, bool]:
    """Rank a sheet's claim to its table, the strongest first.

    A sheet with rows comes first, then one that is named after its table, and a copy comes last.
    """
    names = excerpt.sheet.lower(), excerpt.file.stem.lower()
    return not len(excerpt.rows), excerpt.likely not in names, bool(_COPY_MARK.search(excerpt.file.stem))


def _has_a_table(excerpt: sparopt.Excerpt) -> bool:
    """Return whether a sheet seems to be some table.

    A file on its own is previewed as a parts list, which may take a short table's rows for its header.
    """
    misread = excerpt.table not in ("", excerpt.likely) and len(excerpt.columns) > 0
    return bool(excerpt.likely) and (len(excerpt.rows) > 0 or misread)


def _describes_parts(excerpt: sparopt.Excerpt) -> bool:
    """Return whether a sheet has prices or lead times.

    An export of stock that has prices or lead times can serve as the parts list too.
    """
    return excerpt.table == "parts" and bool(excerpt.columns["column"].isin(_TERMS_OF_A_PART).any())


def _without_vanished(sources: Sources, file: Path, present: list[Place]) -> Sources:
    """Forget the sheets that a newer copy of a workbook lacks.

    If one new sheet stands in for one, it takes over.
    """
    known = [place for place in sources.listed if place.file == file]
    chosen = [earlier.place for earlier in sources.choices if earlier.place]
    vanished = {place for place in [*sources.roles, *chosen] if place.file == file and place not in present}
    vanished.discard(Place(file))
    new = [place for place in present if place not in known]
    heir = new[0] if len(vanished) == len(new) == 1 else None

    def current(roles: dict[Place, str]) -> dict[Place, str]:
        kept = {place: role for place, role in roles.items() if place not in vanished}
        for place in roles.keys() & vanished:
            if heir:
                kept[heir] = roles[place]
        return kept

    choices: list[Choice] = []
    for choice in sources.choices:
        if choice.place not in vanished:
            choices.append(replace(choice, roles=current(choice.roles)))
        elif heir:
            carried = choice.carried_to(heir)
            choices.append(replace(carried, roles=current(choice.roles), number=choice.number))
    return replace(sources, suggested=current(sources.suggested), choices=tuple(choices))


def _suggestions(sources: Sources, sheets: list[sparopt.Excerpt]) -> dict[Place, str]:
    """Return a role for each new sheet that suggests one.

    A table that an upload already has is not given out again, but logs or overrides that come
    together are joined.
    """
    roles = sources.roles
    taken = {table for place, table in roles.items() if place.file in sources.uploads}
    free = [excerpt for excerpt in sheets if not roles.keys() & {_place(excerpt), Place(excerpt.file)}]
    given: dict[Place, str] = {}
    for sheet in sorted(filter(_has_a_table, free), key=_weakness_of_claim):
        rivals = [place.file for place, table in given.items() if table == sheet.likely]
        joins = sheet.likely in _JOINED and not any(are_copies(sheet.file, file) for file in rivals)
        if sheet.likely not in taken and (joins or not rivals):
            given[_place(sheet)] = sheet.likely
    stand_ins = [excerpt for excerpt in free if excerpt.likely == "stock" and _describes_parts(excerpt)]
    logs = {place.file for place, table in (roles | given).items() if table == "history"}
    # The other sheets of a log's workbook may be a register of serial numbers, which is no parts list.
    stand_ins += [
        excerpt for excerpt in free if len(excerpt.rows) and not excerpt.likely and excerpt.file not in logs
    ]
    if stand_ins and not sources.own and "parts" not in {*taken, *given.values()}:
        given[_place(stand_ins[0])] = "parts"
    return given


def _making_way_for_overrides(sources: Sources, new_sheets: list[sparopt.Excerpt]) -> Sources:
    """Have a new table of overrides read in place of an earlier one, whose rows stay in the list."""
    if not any(sheet.likely == "overrides" and _has_a_table(sheet) for sheet in new_sheets):
        return sources
    earlier = [place for place, table in sources.suggested.items() if table == "overrides"]
    return replace(sources, suggested=sources.suggested | dict.fromkeys(earlier, NOT_USED))


def with_roles(sources: Sources) -> Sources:
    """Return the sources with the sheets of each new upload given their roles."""
    sheets: list[sparopt.Excerpt] = []
    for file in sources.unsorted:
        found = [excerpt for excerpt in sparopt.preview(file) if excerpt.file == file]
        sources = _without_vanished(sources, file, [_place(excerpt) for excerpt in found])
        if not previous_plans.is_plan(found):
            sheets += found
        elif Place(file) not in sources.roles:
            sources = sources.with_previous(file)
    new_sheets = [excerpt for excerpt in sheets if excerpt.file in sources.newcomers]
    sources = _making_way_for_overrides(sources, new_sheets)
    if any(sheet.likely != "overrides" for sheet in new_sheets):
        sources = sources.without_accepted_doubts()  # Further data may raise a doubt of the same kind.
    suggested = sources.suggested | _suggestions(sources, sheets)
    return replace(sources, suggested=suggested, unsorted=(), newcomers=())
