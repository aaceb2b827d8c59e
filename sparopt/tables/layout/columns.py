"""What each column of a grid is: a column of its table, a period, or ignored."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from sparopt.errors import (
    Answer,
    Findings,
    Location,
    Note,
    Weight,
    quoted,
    typed,
    with_answers,
    with_flag,
)
from sparopt.tables import dialects
from sparopt.tables.dialects import squash
from sparopt.tables.grid import letter
from sparopt.tables.instructions import Dialect
from sparopt.tables.layout.period_captions import caption_of, under_caption
from sparopt.tables.layout.period_columns import DEMAND_COLUMNS, numbered_usage, period_warnings, strays
from sparopt.tables.layout.row_times import in_one_unit, is_time_unit_header
from sparopt.tables.layout.table_area import Layout
from sparopt.tables.layout.wide_tables import heading_periods, unheaded_parts
from sparopt.tables.rules import dropped, meanings_of
from sparopt.tables.schema import HISTORY, PARTS, Kind, TableSpec
from sparopt.tables.side_columns import SideColumns
from sparopt.tables.table import Reading
from sparopt.tables.values.dates import month_named
from sparopt.tables.values.headers import IGNORE, Meaning
from sparopt.tables.values.movements import are_types
from sparopt.tables.values.periods import MONTH_WORD, Period, without_decimals
from sparopt.tables.values.text import as_text

# In an export, Item numbers a document's lines, and Maximo's LOCATION is where the part went.
_DISPLACED_BY = {"line_number": "material", "beyond_storeroom": "storeroom"}
# Further headers for these stay beside the table, where they are put to use.
_MAY_BE_SEVERAL = ("bin", "level", "extra_lead_days")
_WITHIN_YEAR = {"month": "{} {}", "period": "{} {}", "quarter": "Q{} {}"} | dict.fromkeys(
    ("week", "weekno", "weeknumber"), "W{} {}"
)


@dataclass
class Columns:
    """The columns of a grid, each by its place, and what has been decided about them."""

    layout: Layout
    headers: list[str]
    meanings: dict[int, Meaning]
    periods: dict[int, Period]
    helping: dict[int, str]  # Columns that are used though they mean none of the table's, and how.
    dropped: set[int] = field(default_factory=set)  # By --column HEADER=ignore.
    choosing: set[int] = field(default_factory=set)  # Those that --where names.
    passed_over: set[int] = field(default_factory=set)  # They mean a column that another header gives.

    def unused(self) -> list[int]:
        used = self.meanings.keys() | self.periods.keys() | self.helping.keys() | self.dropped
        return [place for place in range(len(self.headers)) if place not in used]

    def readings(self) -> tuple[Reading, ...]:
        """Return how each header was understood."""
        found = []
        for place, header in enumerate(self.headers):
            meaning = self.meanings.get(place)
            if meaning:
                how = meaning.how or ("percent" if meaning.percent else "")
                found.append(Reading(header or letter(place), meaning.column.name, how))
            elif header and place not in self.periods:
                found.append(Reading(header, "", self.helping.get(place, "ignored")))
        if self.periods:
            first = self.headers[min(self.periods, key=self.periods.__getitem__)]
            last = self.headers[max(self.periods, key=self.periods.__getitem__)]
            found.append(Reading(f"{first} to {last}", "history", f"{len(self.periods)} periods"))
        return tuple(found)

    def place(self, name: str) -> int | None:
        """Return where the table's column of this name is."""
        return next((index for index, meaning in self.meanings.items() if meaning.column.name == name), None)

    def side_columns(self, origin: str, decimal: str) -> SideColumns:
        """Return the columns that hold something or have a header, but mean none of the table's."""
        side = SideColumns(origin, self.layout.rows, decimal=decimal)
        passed_over = self.passed_over
        counts = (name for name in ("failures", "row_units", "on_hand") if self.place(name) is not None)
        side.counted = next(counts, "")
        for place in sorted({*self.unused(), *passed_over, *self.choosing} - self.meanings.keys()):
            header = self.headers[place]
            cells = self.layout.columns[place]
            if not header and not any(map(as_text, cells)):
                continue
            name = header if header and header not in side.cells else letter(place)
            side.cells[name] = cells
            if place in passed_over:
                side.explained.add(name)
            elif place in self.helping:
                side.uses[name] = self.helping[place]
        return side


def classify(
    layout: Layout, origin: str, spec: TableSpec, dialect: Dialect, findings: Findings, stated: bool = False
) -> Columns:
    """Decide what each column is. `stated` says that another table gives the demand."""
    headers = [as_text(cell) for cell in layout.header]
    columns = Columns(layout, headers, meanings_of(headers, spec, dialect), {}, {})
    columns.dropped = {place for place, header in enumerate(headers) if dropped(place, header, spec, dialect)}
    _forget_vague_headers(columns, spec)
    if spec.name in (PARTS.name, HISTORY.name):
        free = {place: headers[place] for place in columns.unused() if headers[place]}
        columns.periods = heading_periods(free, origin, dialect)
        if not columns.periods and not stated and not _states_demand(columns):
            columns.periods = numbered_usage(free, layout, origin, dialect, findings)
        _without_strays(columns, origin, stated, findings)
        _without_totals(columns, origin, findings)
        _name_first_column(columns, origin, spec, findings)
    _join_year(columns)
    _displace(columns)
    _confirm_required(columns)
    _choose_price_by_row(columns)
    _keep_one_each(columns, origin, findings)
    _value_or_price(columns, origin, dialect, findings)
    _convert_row_times(columns)
    told = {place: target for (name, place), target in dialect.letters.items() if name == spec.name}
    _check_units(columns, origin, set(told), findings)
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


def _without_strays(columns: Columns, origin: str, stated: bool, findings: Findings) -> None:
    """Ignore the period columns that are too few in a row to be a history."""
    stated = stated or _states_demand(columns)
    few = strays(columns.periods, columns.headers, stated)
    if few:
        columns.periods = {place: period for place, period in columns.periods.items() if place not in few}
        columns.helping |= dict.fromkeys(few, "ignored")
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
        columns.helping[place] = "ignored"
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


def _choose_price_by_row(columns: Columns) -> None:
    """Merge a moving price and a standard price into one column.

    Each row is valued at its moving or at its standard price. Its price control says which.
    """

    def first(role: str, among: Iterable[int]) -> int | None:
        return next((place for place in among if dialects.is_field(columns.headers[place], role)), None)

    prices = [place for place, meaning in columns.meanings.items() if meaning.column.name == "price"]
    moving = first("moving_price", prices)
    standard = first("standard_price", prices)
    if moving is None or standard is None or not all(columns.meanings[place].tentative for place in prices):
        return
    cells = columns.layout.columns
    control = first("price_control", columns.unused())
    if control is not None:
        takes_standard = [
            as_text(cell).lower() in dialects.words("standard_price") for cell in cells[control]
        ]
        columns.helping[control] = "chooses the price"
    else:
        takes_standard = [
            _is_zero(own) and not _is_zero(other)
            for own, other in zip(cells[moving], cells[standard], strict=True)
        ]
        if not any(takes_standard) or all(map(_is_zero, cells[moving])):
            return
    cells[moving] = [cells[standard if takes else moving][row] for row, takes in enumerate(takes_standard)]
    del columns.meanings[standard]
    columns.helping[standard] = "the price of some rows"


def _is_zero(cell: object) -> bool:
    return bool(re.fullmatch(r"[0.,]*", as_text(cell)))


def _value_or_price(columns: Columns, origin: str, dialect: Dialect, findings: Findings) -> None:
    """Ignore a row's value if there is a price, or if there are no units to divide it by."""
    named = {meaning.column.name: place for place, meaning in columns.meanings.items()}
    priced = "price" in named or any(fill.column == "price" for fill in dialect.fills)
    counted = named.keys() & {"on_hand", "failures", "row_units"}
    if "row_value" in named and (priced or not counted) and not columns.meanings[named["row_value"]].mapped:
        place = named["row_value"]
        del columns.meanings[place]
        columns.helping[place] = "ignored"
        columns.passed_over.add(place)
        if any(map(as_text, columns.layout.columns[place])):
            why = "there is a price" if priced else "the rows have no units"
            where = Location(origin, columns.headers[place])
            findings.warnings.append(where.note("ignored-column", f"not used, as {why}", Weight.MINOR))


def _whole(cell: object) -> str:
    return without_decimals(as_text(cell))


def _lacks_year(cells: Sequence[object]) -> bool:
    """Return whether every cell is a month, a week or a quarter with no year."""
    labels = {_whole(cell).lower() for cell in set(cells[:2000])} - {""}
    return all(
        (re.fullmatch(r"[a-z ]{0,7}\d\d?", label) and not month_named(label[:3])) or month_named(label)
        for label in labels
    )


def _is_plain(columns: Columns, period: int) -> bool:
    """Return whether the rows are a history in the standard columns, with each of these periods once."""
    keys = [
        place
        for place, meaning in columns.meanings.items()
        if meaning.column.name in ("part", "site") and not meaning.tentative
    ]
    rows = zip(*(columns.layout.columns[place] for place in (*keys, period)), strict=True)
    return bool(keys) and len(set(rows)) == len(columns.layout.rows)


def _within_year(cells: Sequence[Sequence[object]], timed: dict[str, int], partial: list[str]) -> bool:
    """Return whether the numbered months start again each year. Those that pass 12 run on instead."""
    labels = {
        as_text(cell) for name in {"period", "month"} & set(partial) for cell in set(cells[timed[name]])
    }
    matches = (re.fullmatch(rf"(?i:{MONTH_WORD} ?)?(\d+)", label) for label in labels)
    highest = max((int(match[1]) for match in matches if match), default=0)
    return bool(partial) and highest <= 12


def _join_year(columns: Columns) -> None:
    """Join a month or a week in one column with its year in another, unless a column has the whole date."""
    timed = {
        squash(columns.headers[place]): place
        for place, meaning in columns.meanings.items()
        if meaning.column.name == "period"
    }
    cells = columns.layout.columns
    partial = [name for name in timed if name in _WITHIN_YEAR and _lacks_year(cells[timed[name]])]
    whole = [name for name in timed if name not in (*partial, "year", "day")]
    if (
        any(columns.meanings[place].mapped for name, place in timed.items() if name not in partial)
        or len(timed) < 2
    ):
        return
    standard = next((name for name in ("period", "month", "year") if name in timed), "")
    needs_year = "year" in timed and _within_year(cells, timed, partial)
    if standard and not needs_year and _is_plain(columns, timed[standard]):
        return
    if whole and (partial or "year" in timed) and not {"period", "month"} & set(whole):
        meanings = {name: columns.meanings[timed[name]] for name in whole}
        chosen = min(whole, key=lambda name: (meanings[name].tentative, meanings[name].rank))
    elif partial and "year" in timed:
        chosen = min(partial, key=lambda name: name not in ("month", "period"))
        cells[timed[chosen]] = _with_years(cells[timed[chosen]], cells[timed["year"]], chosen)
    else:
        return
    for name, place in timed.items():
        if name != chosen and name not in whole:
            columns.helping[place] = f'with "{columns.headers[timed[chosen]]}"'
            del columns.meanings[place]


def _with_years(cells: Sequence[object], years: Sequence[object], header: str) -> list[str]:
    """Return each month, week or quarter with its year, as one label. It is blank if either is."""
    pairs = list(zip(cells, years, strict=True))
    distinct = set(pairs)
    weekly = any(re.match("w|[ck]w", as_text(cell).lower()) for cell, _ in distinct)
    form = _WITHIN_YEAR["week" if weekly else header]
    labels = {}
    for cell, year in distinct:
        number = re.sub(r"^\D+(?=\d)", "", _whole(cell))
        labels[cell, year] = form.format(number, _whole(year)) if number and _whole(year) else ""
    return [labels[pair] for pair in pairs]


def period_labels(header: str, labels: Sequence[str], spec: TableSpec) -> dict[str, str]:
    """Return what each label of a period column stands for under its header: 7 under Week is week 7."""
    distinct = list(dict.fromkeys(labels))
    caption = caption_of(header)
    whole = [without_decimals(label) for label in distinct]
    # A programme's numbered years are its own, and --period names them as they are written.
    plain = spec.name != HISTORY.name and caption and caption.unit == "year"
    return dict(zip(distinct, whole if plain else under_caption(header, whole), strict=True))


def _keep_one_each(columns: Columns, origin: str, findings: Findings) -> None:
    """Keep the likeliest of several headers for one column. If none is likelier, ask which."""
    meanings = columns.meanings
    headers = columns.headers
    chosen: dict[str, int] = {}

    def preference(place: int) -> tuple[bool, bool, int]:
        """Rank a header. An export has every field, in use or not, so a column of zeros comes later."""
        idle = meanings[place].tentative and all(map(_is_zero, columns.layout.columns[place]))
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
            columns.helping[place] = "ignored"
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


def _convert_row_times(columns: Columns) -> None:
    """Convert the times whose header gives no unit, if each row gives its own."""
    cells = columns.layout.columns
    for place, meaning in list(columns.meanings.items()):
        if not meaning.column.unit or meaning.scale != 1 or not (meaning.unit_missing or meaning.mapped):
            continue
        beside = place + 1 in columns.unused() and is_time_unit_header(columns.headers[place + 1])
        if beside and not meaning.unit_missing and len(set(cells[place + 1]) - {""}) < 2:
            continue  # The user has named one unit, and the file another. That is refused later.
        converted = in_one_unit(cells[place], cells[place + 1] if beside else None, meaning.column.unit)
        if converted:
            cells[place] = converted
            columns.meanings[place] = replace(meaning, unit_missing=False, how="in each row's own unit")
            if beside:
                columns.helping[place + 1] = f'the unit of "{columns.headers[place]}"'


def _check_units(columns: Columns, origin: str, lettered: set[int], findings: Findings) -> None:
    """Report each header whose unit is missing, unknown or in doubt."""
    for place, meaning in list(columns.meanings.items()):
        header = columns.headers[place]
        name = meaning.column.name
        rule = f"{header}={name}"
        if meaning.foreign_unit and place not in lettered:
            why = (
                f'{origin}, {header}: "{meaning.foreign_unit}" is not a unit that can be converted. '
                f"If the numbers are right as {meaning.column.name} all the same, give"
            )
            flags = ("--column", f"{letter(place)}={name}")
            findings.errors.append(with_flag(why, *flags, code="foreign-unit", file=origin, column=name))
        elif meaning.doubt:
            where = Location(origin, header, column=name)
            findings.warnings.append(where.note("assumed-unit", meaning.doubt, Weight.CHANGES_ANSWER))
        if meaning.unit_missing and meaning.tentative:
            why = (
                f"{origin}, {header}: this time has no unit, and is ignored. "
                f"If it is in {meaning.column.unit}, give"
            )
            findings.warnings.append(
                with_flag(why, "--column", rule, code="missing-unit", file=origin, column=name)
            )
            columns.helping[place] = "ignored"
            del columns.meanings[place]
        elif meaning.unit_missing:
            why = (
                f'{origin}, {header}: this time has no unit. Rename it "{header} (days)", or hours, weeks, '
                "months or years; or give"
            )
            findings.errors.append(
                with_flag(why, "--column", rule, code="missing-unit", file=origin, column=name)
            )
