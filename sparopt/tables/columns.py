"""What each column of a grid is: a column of its table, a period, or ignored."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from sparopt.errors import Findings, Note, minor, some, with_flag
from sparopt.tables.calendars import under_header
from sparopt.tables.cells import as_text
from sparopt.tables.dates import month_named
from sparopt.tables.headers import IGNORE, Meaning, squash
from sparopt.tables.hints import unknown_columns
from sparopt.tables.layout import Layout
from sparopt.tables.movements import sign_of
from sparopt.tables.periods import Period
from sparopt.tables.rules import dropped, letter, meanings_of
from sparopt.tables.schema import HISTORY, PARTS, PLAN, Kind, TableSpec
from sparopt.tables.table import Dialect, Reading
from sparopt.tables.wide import heading_periods

_VAGUE = ("type", "transaction", "movement")  # These hold movement types only if their cells say so.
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

    def warn_of_ignored(self, origin: str, spec: TableSpec, dialect: Dialect, findings: Findings) -> None:
        used = self.meanings.keys() | self.periods.keys() | self.helping.keys()
        left = [
            n
            for n, header in enumerate(self.headers)
            if n not in used and not dropped(n, header, spec, dialect)
        ]
        if spec is not PLAN:
            findings.warnings += unknown_columns(
                origin, [self.headers[n] for n in left if self.headers[n]], spec
            )
        if bare := [n for n in left if not self.headers[n] and any(map(as_text, self.layout.columns[n]))]:
            findings.warnings.append(
                f"{origin}: column {some([letter(n)[1:] for n in bare])} has no header and is ignored; "
                f'--column "{letter(bare[0])}=NAME" reads it'
            )


def classify(layout: Layout, origin: str, spec: TableSpec, dialect: Dialect, findings: Findings) -> Columns:
    headers = [as_text(cell) for cell in layout.header]
    columns = Columns(layout, headers, meanings_of(headers, spec, dialect), {}, {})
    for n, meaning in list(columns.meanings.items()):
        vague = meaning.tentative and squash(headers[n]) in _VAGUE
        if vague and not any(sign_of(as_text(cell)) for cell in set(layout.columns[n])):
            del columns.meanings[n]
    if spec.name in (PARTS.name, HISTORY.name):
        free = (n for n, header in enumerate(headers) if header and n not in columns.meanings)
        columns.periods = heading_periods(
            {n: headers[n] for n in free if not dropped(n, headers[n], spec, dialect)}, origin, dialect
        )
    _join_year(columns)
    _keep_one_each(columns, origin, findings)
    _check_units(columns, origin, findings)
    return columns


def _lacks_year(cells: Sequence[object]) -> bool:
    labels = {as_text(cell).lower() for cell in set(cells[:2000])} - {""}
    return all(
        (re.fullmatch(r"[a-z ]{0,7}\d\d?", label) and not month_named(label[:3])) or month_named(label)
        for label in labels
    )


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
    chosen = ""
    if whole and (partial or "year" in timed) and not {"period", "month"} & set(whole):
        chosen = min(
            whole,
            key=lambda name: (columns.meanings[timed[name]].tentative, columns.meanings[timed[name]].rank),
        )
    elif partial and "year" in timed:
        chosen = min(partial, key=lambda name: name not in ("month", "period"))
        pairs = list(zip(cells[timed[chosen]], cells[timed["year"]], strict=True))
        names = {pair: (re.sub(r"^\D+(?=\d)", "", as_text(pair[0])), as_text(pair[1])) for pair in set(pairs)}
        weekly = any(re.match("w|[ck]w", as_text(cell).lower()) for cell, _ in names)
        form = _WITHIN_YEAR["week" if weekly else chosen]
        labels = {pair: form.format(*name) if all(name) else "" for pair, name in names.items()}
        cells[timed[chosen]] = [labels[pair] for pair in pairs]
    for name in filter(lambda name: chosen and name != chosen and name not in whole, timed):
        columns.helping[timed[name]] = f'with "{columns.headers[timed[chosen]]}"'
        del columns.meanings[timed[name]]


def period_labels(header: str, labels: Sequence[str]) -> dict[str, str]:
    distinct = list(dict.fromkeys(labels))
    return dict(zip(distinct, under_header(header, distinct), strict=True))


def _keep_one_each(columns: Columns, origin: str, findings: Findings) -> None:
    meanings, headers, chosen = columns.meanings, columns.headers, dict[str, int]()
    for n in sorted(meanings, key=lambda n: (meanings[n].tentative, meanings[n].rank)):
        column = meanings[n].column
        if (first := chosen.setdefault(column.name, n)) == n:
            continue
        both = f'{origin}: "{headers[first]}" and "{headers[n]}" both mean {column.name}'
        twins = squash(headers[first]) == squash(headers[n])
        better = meanings[first].rank < meanings[n].rank and (
            column.kind is Kind.TEXT or meanings[first].rank <= 0
        )
        if better or meanings[n].tentative:
            other = f"{letter(n) if twins else headers[n]}={column.name}"
            note = with_flag(f'{both}; "{headers[first]}" is used. For the other, give', "--column", other)
            findings.warnings.append(minor(note) if column.kind is Kind.TEXT else str(note))
            columns.helping[n] = "ignored"
        else:
            rule = f"{letter(n) if twins else headers[n]}={IGNORE}"
            findings.errors.append(with_flag(f"{both}; remove one, or give", "--column", rule))
    columns.meanings = {n: meanings[n] for n in sorted(chosen.values())}


def _check_units(columns: Columns, origin: str, findings: Findings) -> None:
    for n, meaning in list(columns.meanings.items()):
        header, rule = columns.headers[n], f"{columns.headers[n]}={meaning.column.name}"
        if meaning.doubt:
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
