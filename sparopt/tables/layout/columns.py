"""What each column of a grid is: a column of its table, a period, or ignored."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from sparopt.errors import Answer, Findings, Note, minor, quoted, with_answers, with_flag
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
        return [n for n in range(len(self.headers)) if n not in used]

    def readings(self) -> tuple[Reading, ...]:
        found = []
        for n, header in enumerate(self.headers):
            if meaning := self.meanings.get(n):
                found.append(
                    Reading(
                        header or letter(n), meaning.column.name, meaning.how or "percent" * meaning.percent
                    )
                )
            elif header and n not in self.periods:
                found.append(Reading(header, "", self.helping.get(n, "ignored")))
        if self.periods:
            first, last = (
                self.headers[end(self.periods, key=self.periods.__getitem__)] for end in (min, max)
            )
            found.append(Reading(f"{first} to {last}", "history", f"{len(self.periods)} periods"))
        return tuple(found)

    def place(self, name: str) -> int | None:
        """Where the table's column of this name is."""
        return next((n for n, meaning in self.meanings.items() if meaning.column.name == name), None)

    def side_columns(self, origin: str, decimal: str) -> SideColumns:
        """Those that hold something, or have a header, and mean none of the table's columns."""
        side, passed_over = SideColumns(origin, self.layout.rows, decimal=decimal), self.passed_over
        counts = (name for name in ("failures", "row_units", "on_hand") if self.place(name) is not None)
        side.counted = next(counts, "")
        for n in sorted({*self.unused(), *passed_over, *self.choosing} - self.meanings.keys()):
            header, cells = self.headers[n], self.layout.columns[n]
            if not header and not any(map(as_text, cells)):
                continue
            name = header if header and header not in side.cells else letter(n)
            side.cells[name] = cells
            if n in passed_over:
                side.explained.add(name)
            elif n in self.helping:
                side.uses[name] = self.helping[n]
        return side


def classify(
    layout: Layout, origin: str, spec: TableSpec, dialect: Dialect, findings: Findings, stated: bool = False
) -> Columns:
    """`stated` says that another table gives the demand."""
    headers = [as_text(cell) for cell in layout.header]
    columns = Columns(layout, headers, meanings_of(headers, spec, dialect), {}, {})
    columns.dropped = {n for n, header in enumerate(headers) if dropped(n, header, spec, dialect)}
    for n, meaning in list(columns.meanings.items()):
        vague = meaning.tentative and dialects.is_field(headers[n], "perhaps_movement")
        if (vague and not are_types({as_text(cell) for cell in set(layout.columns[n])} - {""})) or (
            spec.name == PARTS.name and not meaning.mapped and dialects.is_field(headers[n], "perhaps_plant")
        ):
            del columns.meanings[n]
    if spec.name in (PARTS.name, HISTORY.name):
        free = {n: headers[n] for n in columns.unused() if headers[n]}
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
    told = {n: target for (name, n), target in dialect.letters.items() if name == spec.name}
    _check_units(columns, origin, set(told), findings)
    findings.warnings += [
        Note(
            f"--column {letter(n)}={target} is not used, "
            f"as {origin} ends at column {letter(len(headers) - 1)[1:]}"
        )
        for n, target in told.items()
        if n >= len(headers)
    ]
    return columns


def _states_demand(columns: Columns) -> bool:
    return any(meaning.column.name in DEMAND_COLUMNS for meaning in columns.meanings.values())


def _without_strays(columns: Columns, origin: str, stated: bool, findings: Findings) -> None:
    stated = stated or _states_demand(columns)
    if few := strays(columns.periods, columns.headers, stated):
        columns.periods = {n: period for n, period in columns.periods.items() if n not in few}
        columns.helping |= dict.fromkeys(few, "ignored")
        names = quoted(columns.headers[n] for n in few)
        why = "too few periods in a row for a history" + " beside the demand that is given" * stated
        findings.warnings.append(f"{origin}: {names}, ignored as {why}")
    findings.warnings += period_warnings(columns.periods, columns.headers, stated, origin)


def _without_totals(columns: Columns, origin: str, findings: Findings) -> None:
    """A year or a quarter beside its own months is their total."""
    dated = {n: period.days for n, period in columns.periods.items() if period.dated}
    shortest = min(map(len, dated.values()), default=0)
    totals = [
        n
        for n, days in dated.items()
        if len(days) > max(2 * shortest, 80)
        and any(2 * len(each) < len(days) and each[len(each) // 2] in days for each in dated.values())
    ]
    for n in totals:
        del columns.periods[n]
        columns.helping[n] = "ignored"
    if totals:
        names = quoted(columns.headers[n] for n in totals)
        findings.warnings.append(f"{origin}: {names}, left out as the total of shorter periods")


def _name_first_column(columns: Columns, origin: str, spec: TableSpec, findings: Findings) -> None:
    """A table of periods often leaves its corner blank."""
    if (
        n := unheaded_parts(columns.headers, columns.layout.columns, columns.meanings, columns.periods)
    ) is None:
        return
    if n not in columns.dropped:
        columns.meanings[n] = Meaning(spec.column("part"), how="as it has no header", tentative=True)
        findings.warnings.append(f"{origin}: column {letter(n)[1:]} has no header, and is read as the part")


def _displace(columns: Columns) -> None:
    meanings = columns.meanings
    from_export = any(each.tentative and each.column.name in ("part", "period") for each in meanings.values())
    for weaker, stronger in _DISPLACED_BY.items():
        if not any(dialects.is_field(columns.headers[n], stronger) for n in meanings):
            continue
        for n, meaning in list(meanings.items()):
            if meaning.mapped or not dialects.is_field(columns.headers[n], weaker):
                continue
            if from_export if meaning.column.name == "site" else _numbers_lines(columns, n):
                meanings[n] = replace(meaning, tentative=True, rank=1000)


def _confirm_required(columns: Columns) -> None:
    """In a list of fitted parts, a Required that holds numbers is the redundancy, and is read strictly."""
    named = {meaning.column.name: n for n, meaning in columns.meanings.items()}
    fitted = named.keys() & {"quantity", "quantity_per_system"}
    if fitted and "required" in named and named.keys() & {"mtbf_hours", "failures_per_million_hours"}:
        n = named["required"]
        if any(as_text(cell).isdecimal() for cell in set(columns.layout.columns[n])):
            columns.meanings[n] = replace(columns.meanings[n], tentative=False)


def _numbers_lines(columns: Columns, n: int) -> bool:
    """Whether a column of small numbers counts the lines of documents, and not the parts."""
    cells = columns.layout.columns
    if not all(re.fullmatch(r"0*\d{0,3}", as_text(cell)) for cell in set(cells[n])):
        return False
    materials = [k for k in columns.meanings if dialects.is_field(columns.headers[k], "material")]
    timed = [
        each.tentative
        for each in columns.meanings.values()
        if each.column.name in ("period", "movement_type")
    ]
    shared = any(len(set(zip(cells[n], cells[k], strict=True))) > len(set(cells[n])) for k in materials)
    return any(timed) or (shared and not timed)


def _choose_price_by_row(columns: Columns) -> None:
    """Each row is valued at its moving or at its standard price. Its price control says which."""

    def first(role: str, among: Iterable[int]) -> int | None:
        return next((n for n in among if dialects.is_field(columns.headers[n], role)), None)

    prices = [n for n, meaning in columns.meanings.items() if meaning.column.name == "price"]
    moving, standard = first("moving_price", prices), first("standard_price", prices)
    if moving is None or standard is None or not all(columns.meanings[n].tentative for n in prices):
        return
    cells, control = columns.layout.columns, first("price_control", columns.unused())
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
    """A row's value is read only for want of a price."""
    named = {meaning.column.name: n for n, meaning in columns.meanings.items()}
    priced = "price" in named or any(fill.column == "price" for fill in dialect.fills)
    counted = named.keys() & {"on_hand", "failures", "row_units"}
    if "row_value" in named and (priced or not counted) and not columns.meanings[named["row_value"]].mapped:
        del columns.meanings[n := named["row_value"]]
        columns.helping[n] = "ignored"
        columns.passed_over.add(n)
        if any(map(as_text, columns.layout.columns[n])):
            why = "there is a price" if priced else "the rows have no units"
            findings.warnings.append(minor(f"{origin}, {columns.headers[n]}: not used, as {why}"))


def _whole(cell: object) -> str:
    return without_decimals(as_text(cell))


def _lacks_year(cells: Sequence[object]) -> bool:
    labels = {_whole(cell).lower() for cell in set(cells[:2000])} - {""}
    return all(
        (re.fullmatch(r"[a-z ]{0,7}\d\d?", label) and not month_named(label[:3])) or month_named(label)
        for label in labels
    )


def _is_plain(columns: Columns, period: int) -> bool:
    """Whether the rows are a history in the standard columns, with each of these periods once."""
    keys = [
        n
        for n, each in columns.meanings.items()
        if each.column.name in ("part", "site") and not each.tentative
    ]
    rows = zip(*(columns.layout.columns[n] for n in (*keys, period)), strict=True)
    return bool(keys) and len(set(rows)) == len(columns.layout.rows)


def _within_year(cells: Sequence[Sequence[object]], timed: dict[str, int], partial: list[str]) -> bool:
    """Months that are numbered past 12 run on from year to year."""
    labels = {
        as_text(cell) for name in {"period", "month"} & set(partial) for cell in set(cells[timed[name]])
    }
    numbers = [
        int(found[1]) for label in labels if (found := re.fullmatch(rf"(?i:{MONTH_WORD} ?)?(\d+)", label))
    ]
    return bool(partial) and max(numbers, default=0) <= 12


def _join_year(columns: Columns) -> None:
    """A month or a week in one column, and its year in another, are one period. A whole date is better."""
    timed = {
        squash(columns.headers[n]): n for n, each in columns.meanings.items() if each.column.name == "period"
    }
    cells = columns.layout.columns
    partial = [name for name in timed if name in _WITHIN_YEAR and _lacks_year(cells[timed[name]])]
    whole = [name for name in timed if name not in (*partial, "year", "day")]
    if any(columns.meanings[n].mapped for name, n in timed.items() if name not in partial) or len(timed) < 2:
        return
    own = min({"period", "month", "year"} & timed.keys(), key=["period", "month", "year"].index, default="")
    if (
        own
        and _is_plain(columns, timed[own])
        and not ("year" in timed and _within_year(cells, timed, partial))
    ):
        return
    chosen = ""
    if whole and (partial or "year" in timed) and not {"period", "month"} & set(whole):
        chosen = min(
            whole,
            key=lambda name: (columns.meanings[timed[name]].tentative, columns.meanings[timed[name]].rank),
        )
    elif partial and "year" in timed:
        chosen = min(partial, key=lambda name: name not in ("month", "period"))
        pairs = list(zip(cells[timed[chosen]], cells[timed["year"]], strict=True))
        names = {pair: (re.sub(r"^\D+(?=\d)", "", _whole(pair[0])), _whole(pair[1])) for pair in set(pairs)}
        weekly = any(re.match("w|[ck]w", as_text(cell).lower()) for cell, _ in names)
        form = _WITHIN_YEAR["week" if weekly else chosen]
        labels = {pair: form.format(*name) if all(name) else "" for pair, name in names.items()}
        cells[timed[chosen]] = [labels[pair] for pair in pairs]
    for name in filter(lambda name: chosen and name != chosen and name not in whole, timed):
        columns.helping[timed[name]] = f'with "{columns.headers[timed[chosen]]}"'
        del columns.meanings[timed[name]]


def period_labels(header: str, labels: Sequence[str], spec: TableSpec) -> dict[str, str]:
    distinct, caption = list(dict.fromkeys(labels)), caption_of(header)
    whole = [without_decimals(label) for label in distinct]
    # A programme's numbered years are its own, and --period names them as they are written.
    plain = spec.name != HISTORY.name and caption and caption.unit == "year"
    return dict(zip(distinct, whole if plain else under_caption(header, whole), strict=True))


def _keep_one_each(columns: Columns, origin: str, findings: Findings) -> None:
    meanings, headers, chosen = columns.meanings, columns.headers, dict[str, int]()

    def preference(n: int) -> tuple[bool, bool, int]:
        """An export has every field, in use or not: a standard price of 0 beside a moving one."""
        idle = meanings[n].tentative and all(map(_is_zero, columns.layout.columns[n]))
        return meanings[n].tentative, idle, meanings[n].rank

    for n in sorted(meanings, key=preference):
        column = meanings[n].column
        if (first := chosen.setdefault(column.name, n)) == n:
            continue
        if column.name in _MAY_BE_SEVERAL:
            continue
        both = f'{origin}: "{headers[first]}" and "{headers[n]}" both mean {column.name}'
        twins = squash(headers[first]) == squash(headers[n])
        better = meanings[first].rank < meanings[n].rank and (
            column.kind is Kind.TEXT or meanings[first].rank <= 0
        )
        if better or meanings[n].tentative:
            other = f"{letter(n) if twins else headers[n]}={column.name}"
            note = with_flag(f'{both}; "{headers[first]}" is used. For the other, give', "--column", other)
            findings.warnings.append(
                minor(note) if column.kind is Kind.TEXT and column.name != "part" else str(note)
            )
            columns.helping[n] = "ignored"
            columns.passed_over.add(n)
        else:
            findings.errors.append(_which_of_two(columns, first, n, both))
    columns.meanings = {n: meanings[n] for n in sorted(chosen.values())}


def _which_of_two(columns: Columns, first: int, second: int, problem: str) -> Note:
    """Neither is the likelier, as with a unit cost beside a selling price."""
    twins = squash(columns.headers[first]) == squash(columns.headers[second])
    answers = []
    for kept, dropped_column in ((first, second), (second, first)):
        name = letter(dropped_column) if twins else columns.headers[dropped_column]
        values = quoted(dict.fromkeys(filter(None, map(as_text, columns.layout.columns[kept][:3]))))
        answers.append(Answer(f'Use "{columns.headers[kept]}"', ("--column", f"{name}={IGNORE}"), values))
    return with_answers("two-columns", f"{problem}. Which is right?", answers)


def _convert_row_times(columns: Columns) -> None:
    """Where a time's header gives no unit, each row may."""
    cells = columns.layout.columns
    for n, meaning in list(columns.meanings.items()):
        if not meaning.column.unit or meaning.scale != 1 or not (meaning.unit_missing or meaning.mapped):
            continue
        beside = n + 1 in columns.unused() and is_time_unit_header(columns.headers[n + 1])
        if beside and not meaning.unit_missing and len(set(cells[n + 1]) - {""}) < 2:
            continue  # The user has named one unit, and the file another. That is refused later.
        if converted := in_one_unit(cells[n], cells[n + 1] if beside else None, meaning.column.unit):
            cells[n] = converted
            columns.meanings[n] = replace(meaning, unit_missing=False, how="in each row's own unit")
            if beside:
                columns.helping[n + 1] = f'the unit of "{columns.headers[n]}"'


def _check_units(columns: Columns, origin: str, lettered: set[int], findings: Findings) -> None:
    for n, meaning in list(columns.meanings.items()):
        header, rule = columns.headers[n], f"{columns.headers[n]}={meaning.column.name}"
        if meaning.foreign_unit and n not in lettered:
            why = (
                f'{origin}, {header}: "{meaning.foreign_unit}" is not a unit that can be converted. '
                f"If the numbers are right as {meaning.column.name} all the same, give"
            )
            findings.errors.append(with_flag(why, "--column", f"{letter(n)}={meaning.column.name}"))
        elif meaning.doubt:
            findings.warnings.append(Note(f"{origin}, {header}: {meaning.doubt}"))
        if meaning.unit_missing and meaning.tentative:
            why = (
                f"{origin}, {header}: this time has no unit, and is ignored. "
                f"If it is in {meaning.column.unit}, give"
            )
            findings.warnings.append(with_flag(why, "--column", rule))
            columns.helping[n] = "ignored"
            del columns.meanings[n]
        elif meaning.unit_missing:
            why = (
                f'{origin}, {header}: this time has no unit. Rename it "{header} (days)", or hours, weeks, '
                "months or years; or give"
            )
            findings.errors.append(with_flag(why, "--column", rule))
