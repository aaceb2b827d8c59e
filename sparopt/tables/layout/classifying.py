"""Deciding what each column of a grid is, from its header and its cells."""

import re
from dataclasses import replace

from sparopt.errors import Answer, Findings, Note, Weight, quoted, typed, with_answers
from sparopt.tables import dialects
from sparopt.tables.dialects import squash
from sparopt.tables.grid import letter
from sparopt.tables.instructions import Instructions
from sparopt.tables.layout.columns import Columns
from sparopt.tables.layout.period_columns import DEMAND_COLUMNS, lone_periods, numbered_usage, period_warnings
from sparopt.tables.layout.price_columns import choose_price_by_row, prefer_price_to_value
from sparopt.tables.layout.table_area import Layout
from sparopt.tables.layout.unit_checks import check_units, convert_row_times
from sparopt.tables.layout.wide_tables import heading_periods, unheaded_parts
from sparopt.tables.layout.year_columns import join_year
from sparopt.tables.rules import dropped, meanings_of
from sparopt.tables.schema import HISTORY, PARTS, Kind, TableSpec
from sparopt.tables.values.headers import IGNORE, Meaning
from sparopt.tables.values.movements import are_types
from sparopt.tables.values.numbers import is_zero
from sparopt.tables.values.text import as_text

# In an export, Item numbers a document's lines, and Maximo's LOCATION is where the part went.
_DISPLACED_BY = {"line_number": "material", "beyond_storeroom": "storeroom"}
# Further headers for these stay beside the table, where they are put to use.
_MAY_BE_SEVERAL = ("bin", "level", "extra_lead_days")


def classify(
    layout: Layout,
    origin: str,
    spec: TableSpec,
    instructions: Instructions,
    findings: Findings,
    stated: bool = False,
) -> Columns:
    """Decide what each column is. `stated` says that another table gives the demand."""
    headers = [as_text(cell) for cell in layout.header]
    columns = Columns(layout, headers, meanings_of(headers, spec, instructions), {}, {})
    columns.dropped = {
        place for place, header in enumerate(headers) if dropped(place, header, spec, instructions)
    }
    _forget_vague_headers(columns, spec)
    if spec.name in (PARTS.name, HISTORY.name):
        free = {place: headers[place] for place in columns.unused() if headers[place]}
        columns.periods = heading_periods(free, origin, instructions)
        if not columns.periods and not stated and not _states_demand(columns):
            columns.periods = numbered_usage(free, layout, origin, instructions, findings)
        _without_lone_periods(columns, origin, stated, findings)
        _without_totals(columns, origin, findings)
        _name_first_column(columns, origin, spec, findings)
    join_year(columns)
    _displace(columns)
    _confirm_required(columns)
    choose_price_by_row(columns)
    _keep_one_each(columns, origin, findings)
    prefer_price_to_value(columns, origin, instructions, findings)
    convert_row_times(columns)
    told = {place: target for (name, place), target in instructions.letters.items() if name == spec.name}
    check_units(columns, origin, set(told), findings)
    for place, target in told.items():
        if place >= len(headers):
            rule = f"{letter(place)}={target}"
            text = f"--column {rule} is not used, as {origin} ends at column {letter(len(headers) - 1)[1:]}"
            findings.warn("unused-rule", text, Weight.CHANGES_ANSWER, flag="--column", rule=rule, file=origin)
    return columns


def _forget_vague_headers(columns: Columns, spec: TableSpec) -> None:
    """Drop the meaning of a header that only perhaps means a movement type or a plant, unless it is borne
    out.
    """
    for place, meaning in list(columns.meanings.items()):
        header = columns.headers[place]
        if spec.name == PARTS.name and not meaning.mapped and dialects.is_field(header, "perhaps_plant"):
            del columns.meanings[place]
        elif meaning.tentative and dialects.is_field(header, "perhaps_movement"):
            labels = {as_text(cell) for cell in set(columns.layout.columns[place])} - {""}
            if not are_types(labels):
                del columns.meanings[place]


def _states_demand(columns: Columns) -> bool:
    return any(meaning.column.name in DEMAND_COLUMNS for meaning in columns.meanings.values())


def _without_lone_periods(columns: Columns, origin: str, stated: bool, findings: Findings) -> None:
    """Ignore the period columns that are too few in a row to be a history."""
    stated = stated or _states_demand(columns)
    few = lone_periods(columns.periods, columns.headers, stated)
    if few:
        columns.periods = {place: period for place, period in columns.periods.items() if place not in few}
        columns.notes |= dict.fromkeys(few, "ignored")
        names = [columns.headers[place] for place in few]
        text = f"{origin}: {quoted(names)}, ignored as too few periods in a row for a history"
        if stated:
            text += " beside the demand that is given"
        findings.warn("too-few-periods", text, file=origin, headers=names)
    findings.warnings += period_warnings(columns.periods, columns.headers, stated, origin)


def _without_totals(columns: Columns, origin: str, findings: Findings) -> None:
    """Ignore a year or a quarter that stands beside its own months, as it is their total."""
    dated = {place: period.days for place, period in columns.periods.items() if period.dated}
    shortest = min(map(len, dated.values()), default=0)
    totals = [
        place
        for place, days in dated.items()
        if len(days) > max(2 * shortest, 80)
        and any(2 * len(part) < len(days) and part[len(part) // 2] in days for part in dated.values())
    ]
    for place in totals:
        del columns.periods[place]
        columns.notes[place] = "ignored"
    if totals:
        names = [columns.headers[place] for place in totals]
        text = f"{origin}: {quoted(names)}, left out as the total of shorter periods"
        findings.warn("total", text, file=origin, headers=names)


def _name_first_column(columns: Columns, origin: str, spec: TableSpec, findings: Findings) -> None:
    """Read a first column with no header as the part. A table of periods often leaves its corner blank."""
    place = unheaded_parts(columns.headers, columns.layout.columns, columns.meanings, columns.periods)
    if place is None or place in columns.dropped:
        return
    columns.meanings[place] = Meaning(spec.column("part"), how="as it has no header", tentative=True)
    text = f"{origin}: column {letter(place)[1:]} has no header, and is read as the part"
    findings.warn("unheaded-parts", text, file=origin, header=letter(place))


def _displace(columns: Columns) -> None:
    """Demote a header, such as Item, that means something else in an export which has a surer one."""
    meanings = columns.meanings
    from_export = any(
        found.tentative and found.column.name in ("part", "period") for found in meanings.values()
    )
    for weaker, stronger in _DISPLACED_BY.items():
        if not any(dialects.is_field(columns.headers[place], stronger) for place in meanings):
            continue
        for place, meaning in list(meanings.items()):
            if meaning.mapped or not dialects.is_field(columns.headers[place], weaker):
                continue
            displaced = from_export if meaning.column.name == "site" else _numbers_lines(columns, place)
            if displaced:
                meanings[place] = replace(meaning, tentative=True, rank=1000)


def _confirm_required(columns: Columns) -> None:
    """Read Required strictly, as the redundancy, where it holds numbers in a list of fitted parts."""
    named = {meaning.column.name: place for place, meaning in columns.meanings.items()}
    fitted = named.keys() & {"quantity", "quantity_per_system"}
    if fitted and "required" in named and named.keys() & {"mtbf_hours", "failures_per_million_hours"}:
        place = named["required"]
        if any(as_text(cell).isdecimal() for cell in set(columns.layout.columns[place])):
            columns.meanings[place] = replace(columns.meanings[place], tentative=False)


def _numbers_lines(columns: Columns, place: int) -> bool:
    """Return whether a column of small numbers counts the lines of documents, and not the parts."""
    cells = columns.layout.columns
    if not all(re.fullmatch(r"0*\d{0,3}", as_text(cell)) for cell in set(cells[place])):
        return False
    materials = [other for other in columns.meanings if dialects.is_field(columns.headers[other], "material")]
    timed = [
        meaning.tentative
        for meaning in columns.meanings.values()
        if meaning.column.name in ("period", "movement_type")
    ]
    shared = any(
        len(set(zip(cells[place], cells[other], strict=True))) > len(set(cells[place])) for other in materials
    )
    return any(timed) or (shared and not timed)


def _keep_one_each(columns: Columns, origin: str, findings: Findings) -> None:
    """Keep the likeliest of several headers for one column. If none is likelier, ask which."""
    meanings = columns.meanings
    headers = columns.headers
    chosen: dict[str, int] = {}

    def preference(place: int) -> tuple[bool, bool, int]:
        """Rank a header. An export has every field, in use or not, so a column of zeros comes later."""
        idle = meanings[place].tentative and all(map(is_zero, columns.layout.columns[place]))
        return meanings[place].tentative, idle, meanings[place].rank

    for place in sorted(meanings, key=preference):
        column = meanings[place].column
        first = chosen.setdefault(column.name, place)
        if first == place:
            continue
        if column.name in _MAY_BE_SEVERAL:
            continue
        both = f'{origin}: "{headers[first]}" and "{headers[place]}" both mean {column.name}'
        twins = squash(headers[first]) == squash(headers[place])
        better = meanings[first].rank < meanings[place].rank and (
            column.kind is Kind.TEXT or meanings[first].rank <= 0
        )
        if better or meanings[place].tentative:
            other = f"{letter(place) if twins else headers[place]}={column.name}"
            text = f'{both}; "{headers[first]}" is used. For the other, give {typed("--column", other)}'
            weight = Weight.MINOR if column.kind is Kind.TEXT and column.name != "part" else Weight.USUAL
            findings.warn(
                "two-columns",
                text,
                weight,
                file=origin,
                column=column.name,
                headers=[headers[first], headers[place]],
            )
            columns.notes[place] = "ignored"
            columns.passed_over.add(place)
        else:
            findings.errors.append(_which_of_two(columns, first, place, both))
    columns.meanings = {place: meanings[place] for place in sorted(chosen.values())}


def _which_of_two(columns: Columns, first: int, second: int, problem: str) -> Note:
    """Ask which of two columns is right where neither is likelier, as with a unit cost and a
    selling price.
    """
    twins = squash(columns.headers[first]) == squash(columns.headers[second])
    answers = []
    for kept, dropped_column in ((first, second), (second, first)):
        name = letter(dropped_column) if twins else columns.headers[dropped_column]
        values = quoted(dict.fromkeys(filter(None, map(as_text, columns.layout.columns[kept][:3]))))
        answers.append(Answer(f'Use "{columns.headers[kept]}"', ("--column", f"{name}={IGNORE}"), values))
    headers = [columns.headers[first], columns.headers[second]]
    column = columns.meanings[first].column.name
    return with_answers("two-columns", f"{problem}. Which is right?", answers, column=column, headers=headers)
