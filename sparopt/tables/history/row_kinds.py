"""Unread columns that sort a log's rows into kinds, so that not all of them may be demand."""

import re
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from sparopt.arrays import Array, Bools
from sparopt.coding import pair_codes
from sparopt.errors import Answer, Findings, count, quoted, some, units
from sparopt.tables import dialects
from sparopt.tables.doubts import Doubt
from sparopt.tables.history.timelines import is_log
from sparopt.tables.layout.column_contents import Holds, holds
from sparopt.tables.table import Table, side_of
from sparopt.tables.values.movements import are_types, is_removal, other_kind, sign_of

_MOST_KINDS = 40
_MOST_ANSWERS = 8
_MOST_QUESTIONS = 2
_FILLED = "*"
# Receipts are fewer and larger than issues, and bring in about as much as those take out.
_TIMES_LARGER = 3.0
_SHARE_OF_UNITS = 0.3
_NUMBERED = re.compile(r"(\D+)\d[\d/ -]*")


def totals(table: Table, rows: Bools) -> str:
    """Return "3 rows, 7 units" for these rows, as the evidence for an answer."""
    return f"{count(int(rows.sum()), 'row')}, {units(np.nansum(np.abs(table['failures'][rows])))}"


def listing(flag: str, header: str, labels: Sequence[str]) -> tuple[str, ...]:
    """Return the flags that name these labels. One with a comma in it needs a flag of its own."""
    plain = ",".join(label for label in labels if "," not in label)
    values = [plain] if plain else []
    values += [label for label in labels if "," in label]
    return tuple(word for value in values for word in (flag, f"{header}={value}"))


def _among(labels: Array, chosen: Sequence[str]) -> Bools:
    return np.asarray(pd.Index(labels, dtype=object).isin(chosen))


def _by_frequency(labels: Array) -> list[str]:
    return [label for label in pd.Series(labels, dtype=object).value_counts().index if label]


def ask_of_void_rows(table: Table, findings: Findings) -> None:
    """Ask about the rows whose status says that they never happened."""
    side = side_of(table)
    for header in side.saying("likely_kind"):
        labels = side.labels(header, table)
        kinds = _by_frequency(labels)
        void = [kind for kind in kinds if dialects.says(kind, "void")]
        real = [kind for kind in kinds if kind not in void]
        if not void or not real or len(kinds) > _MOST_KINDS:
            continue
        gone = _among(labels, void)
        kept = ",".join(real)
        if (labels == "").any():
            kept += ","  # A last, blank value keeps the rows with no status.
        findings.doubt(
            Doubt.VOID_ROWS,
            f"{table.origin}, {header}: some rows are {quoted(void)}. Did they take place?",
            [Answer(f"No, keep only {quoted(real)}", ("--where", f"{header}={kept}"), totals(table, ~gone))],
            Answer("Yes, count them too", (), totals(table, np.ones(len(table), bool))),
            file=table.origin,
            header=header,
        )


def ask_of_flags(table: Table, findings: Findings) -> None:
    """Ask about a column of yes and no that may mark the rows that were cancelled, or that are returns."""
    side = side_of(table)
    for header in side.saying("likely_void", "likely_return"):
        if dialects.says(header, "possibly_failures"):  # It counts units.
            continue
        labels = side.labels(header, table)
        yes = [label for label in set(labels) if label.lower() in dialects.words("yes")]
        no = sorted(set(labels) - set(yes))
        if not yes or not no or not {label.lower() for label in no} <= {"", *dialects.words("no")}:
            continue
        marked = _among(labels, yes)
        if dialects.says(header, "likely_void"):
            code = Doubt.VOID_ROWS
            question = "Did they take place?"
            answer = Answer(
                "No, leave them out", ("--where", f"{header}={','.join(no)}"), totals(table, marked)
            )
        else:
            code = Doubt.RETURNS
            question = "Are they issues like the others?"
            answer = Answer("No, they are returns", listing("--returns", header, yes), totals(table, marked))
        text = f"{table.origin}, {header}: it marks {count(int(marked.sum()), 'row')}. {question}"
        findings.doubt(code, text, [answer], Answer("Yes", ()), file=table.origin, header=header)


def _labelled(table: Table) -> Iterator[tuple[str, Array]]:
    """Yield the unread columns that have only a few labels.

    A document's number, such as WH/OUT/007, goes by its prefix.
    """
    side = side_of(table)
    for header in side.unused:
        held = holds(side, header)
        coded = held is Holds.WHOLE_NUMBERS and dialects.says(header, "likely_kind")
        if dialects.says(header, "likely_purchase") and held is not Holds.NOTHING:
            filled = side.labels(header, table) != ""
            if 0 < 2 * filled.sum() < len(filled):  # Only the receipts may have a purchase order.
                yield header, np.where(filled, _FILLED, "").astype(object)
                continue
        if not (held is Holds.TEXT or coded):
            continue
        codes, distinct = pd.factorize(side.labels(header, table))
        numbered = [_NUMBERED.fullmatch(label) for label in distinct[: 50 * _MOST_KINDS]]
        if len(distinct) > 3 and all(numbered) and 2 * len(distinct) > min(len(codes), _MOST_KINDS):
            distinct = np.array([re.sub(r"\d[\d/ -]*$", "*", label) for label in distinct], object)
        if len(set(distinct)) <= _MOST_KINDS:
            yield header, distinct[codes]


def _varies_within_a_part(table: Table, labels: Array) -> bool:
    """Return whether some part has several labels.

    Otherwise they are a property of the parts, such as their type.
    """
    return bool(pair_codes(table["part"], labels).max() >= len(pd.unique(table["part"])))


def _is_lopsided(table: Table, labels: Array) -> bool:
    """Return whether the rows of one kind are as few and as large as receipts are."""
    rows = pd.DataFrame({"part": table["part"], "kind": labels, "units": np.abs(table["failures"])})
    rows = rows[rows["units"] > 0]
    rows["size"] = rows["units"] / rows.groupby("part")["units"].transform("mean")
    kinds = rows.groupby("kind")["size"].agg(["sum", "size"])
    if len(kinds) < 2:
        return False
    others = (kinds["sum"].sum() - kinds["sum"]) / (len(rows) - kinds["size"])
    larger = kinds["sum"] / kinds["size"] >= _TIMES_LARGER * others
    return bool((larger & (kinds["sum"] >= _SHARE_OF_UNITS * len(rows)) & (kinds["size"] > 1)).any())


def _names_movements(header: str, kinds: list[str]) -> bool:
    """Return whether the labels themselves say that some rows are no demand."""
    if {kind.lower() for kind in kinds} == dialects.words("debit", "credit"):
        return True
    worded = [kind for kind in kinds if not dialects.says(kind, "void") and not kind.isdecimal()]
    issues = any(sign_of(kind) > 0 for kind in kinds)
    other = any(
        sign_of(kind) < 0 or (other_kind(kind) and (issues or not is_removal(kind))) for kind in worded
    )
    return are_types(kinds) or (other and dialects.says(header, "likely_kind"))


def ask_of_kinds(table: Table, directed: bool, findings: Findings) -> bool:
    """Ask about the columns that sort the rows into kinds.

    `table` has the rows that would count. They are `directed` if something has told in from out.

    Returns whether there was anything to ask.
    """
    if Doubt.ROW_KINDS in findings.accepted or not len(table):
        return False
    columns = dict(_labelled(table))
    if not directed:
        ends = _two_ends(table, columns)
        if ends:
            _ask_of_ends(table, *ends, findings)
            return True
    asked = 0
    for header, labels in columns.items():
        kinds = _by_frequency(labels)
        if kinds == [_FILLED]:
            _ask_of_purchases(table, header, labels != "", findings)
            asked += 1
            continue
        standing = [kind for kind in kinds if not dialects.says(kind, "void")]
        harmless = all(dialects.says(kind, "harmless_kind") for kind in standing)
        named = dialects.says(header, "likely_kind") or are_types(kinds, surely=False)
        named = named and len(standing) > 1 and not harmless
        suspect = (named and _varies_within_a_part(table, labels)) or (
            not directed and _is_lopsided(table, labels)
        )
        if asked < _MOST_QUESTIONS and (_names_movements(header, kinds) or (suspect and is_log(table))):
            _ask_of_column(table, header, labels, findings)
            asked += 1
    return asked > 0


def _ask_of_purchases(table: Table, header: str, bought: Bools, findings: Findings) -> None:
    findings.doubt(
        Doubt.ROW_KINDS,
        f"{table.origin}, {header}: only some rows have one. Are those receipts?",
        [Answer("Yes, only the others are demand", ("--issues", f"{header}="), totals(table, ~bought))],
        Answer("No, all rows are demand", (), totals(table, np.ones(len(table), bool))),
        file=table.origin,
        header=header,
    )


def _ask_which_kinds(
    table: Table, header: str, kinds: list[str], question: str, answers: list[Answer], findings: Findings
) -> None:
    """Raise the doubt about a column's kinds. Accepting it counts every row as demand."""
    every_row = Answer("All of them", (), totals(table, np.ones(len(table), bool)))
    findings.doubt(
        Doubt.ROW_KINDS, question, answers, every_row, file=table.origin, header=header, kinds=kinds
    )


def _ask_of_column(table: Table, header: str, labels: Array, findings: Findings) -> None:
    kinds = _by_frequency(labels)
    answers = []
    if are_types(kinds, surely=False):
        issues = [kind for kind in kinds if sign_of(kind) > 0] or kinds[:1]
        label = f"They are movement types, of which {quoted(issues)} is demand"
        answers.append(
            Answer(label, ("--column", f"{header}=movement_type"), totals(table, _among(labels, issues)))
        )
    if len(kinds) > 1 and (labels == "").any():
        flags: tuple[str, ...] = "--issues", f"{header}={_FILLED}"
        answers.append(Answer("Every row that has one", flags, totals(table, labels != "")))
    possible = [kind for kind in kinds if not other_kind(kind) and sign_of(kind) >= 0]
    if 1 < len(possible) < len(kinds):
        flags = listing("--issues", header, possible)
        answers.append(Answer(f"Only {quoted(possible)}", flags, totals(table, _among(labels, possible))))
    answers += [
        Answer(f'Only "{kind}"', listing("--issues", header, [kind]), totals(table, labels == kind))
        for kind in sorted(kinds, key=lambda kind: kind not in possible)[:_MOST_ANSWERS]
    ]
    answers += _less_a_small_kind(table, header, labels, kinds)
    question = (
        f"{table.origin}, {header}: this column sorts the rows into kinds ({quoted(kinds, 12)}), and all of "
        "them would count as demand. Which kinds are demand? You may name several."
    )
    _ask_which_kinds(table, header, kinds, question, answers, findings)


def _less_a_small_kind(table: Table, header: str, labels: Array, kinds: list[str]) -> list[Answer]:
    """Return answers that take the commonest kind as the issues, and one with far fewer units as their
    returns.
    """
    moved = {kind: np.nansum(np.abs(table["failures"][labels == kind])) for kind in kinds[:_MOST_ANSWERS]}
    small = [kind for kind in moved if 4 * moved[kind] < moved[kinds[0]] and not other_kind(kind)]
    return [
        Answer(
            f'"{kinds[0]}", less "{kind}" as returns',
            (*listing("--issues", header, kinds[:1]), *listing("--returns", header, [kind])),
            units(moved[kinds[0]] - moved[kind]),
        )
        for kind in sorted(small, key=sign_of)[:2]
    ]


def _two_ends(table: Table, columns: dict[str, Array]) -> tuple[str, str] | None:
    """Return the columns that say where each row came from and where it went."""
    side = side_of(table)
    sources, destinations = (
        [header for header in side.with_role(role) if header not in side.uses]
        for role in ("source", "destination")
    )
    if sources and destinations:
        source, destination = (side.labels(ends[0], table) for ends in (sources, destinations))
        if len(set(zip(source, destination, strict=True))) > 1:
            return sources[0], destinations[0]
    for (one, first), (other, second) in combinations(columns.items(), 2):
        shared = (set(first) & set(second)) - {""}
        if shared and len(set(first) | set(second)) > 2 and (first != second).mean() > 0.9:
            return one, other
    return None


def _ask_of_ends(table: Table, source: str, destination: str, findings: Findings) -> None:
    side = side_of(table)
    answers = []
    origins = side.labels(source, table)
    places = side.labels(destination, table)
    ends = _by_frequency(places)
    of_use = [
        end
        for end in ends
        if dialects.says(end, "place_of_use") and not dialects.says(end, "place_of_no_use")
    ]
    choices = [[end] for end in dict.fromkeys([*of_use, *ends])][:_MOST_ANSWERS]
    if len(of_use) > 1:
        choices.insert(0, of_use)
    for chosen in choices:
        issued = _among(places, chosen)
        returned = _among(origins, chosen)
        label = f"What goes to {some(chosen)}"
        flags = listing("--issues", destination, chosen)
        evidence = totals(table, issued & ~returned)
        if returned.any() and set(chosen) <= set(of_use):
            label += ", less what comes back"
            flags += listing("--returns", source, [end for end in chosen if (origins == end).any()])
            evidence += f", less {totals(table, returned)}"
        answers.append(Answer(label, flags, evidence))
    question = (
        f'{table.origin}: "{source}" and "{destination}" say where each row went, and all rows would '
        "count as demand, receipts and moves too. Which are demand?"
    )
    _ask_which_kinds(table, destination, ends, question, answers, findings)
