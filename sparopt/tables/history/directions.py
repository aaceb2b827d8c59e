"""Which rows of a history are demand, which take it back, and which are neither."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from sparopt.arrays import Array, Bools, Floats
from sparopt.errors import (
    Answer,
    Findings,
    InputError,
    Location,
    Note,
    Weight,
    count,
    noted,
    some,
    typed,
    with_answers,
)
from sparopt.tables import dialects
from sparopt.tables.doubts import Doubt
from sparopt.tables.history.balances import transfer_legs
from sparopt.tables.history.row_kinds import ask_of_flags, ask_of_kinds, ask_of_void_rows, totals
from sparopt.tables.history.row_marks import COUNTS, KIND, SIGNS, left_out
from sparopt.tables.history.signs import by_figures
from sparopt.tables.instructions import Choice
from sparopt.tables.layout.row_filters import absent_values, is_named, matching, unmatched
from sparopt.tables.table import Table, side_of
from sparopt.tables.values.movements import chosen_sign, other_kind, sign_of, signs_of, type_code

_UNITS = "units"  # In a rule for returns: the column holds the units that came back.
_MUCH = 0.5
_FEW = 0.2
_MANY_ROWS = 5  # The warning about what is left out is enough for fewer.


def with_directions(table: Table, findings: Findings) -> Table:
    """Return the table with issues positive and returns negative.

    Rows that are neither stay, for their dates.
    """
    table = table.changed(**{COUNTS: np.ones(len(table)), KIND: table["movement_type"]})
    if not table.readings or table.has("history"):  # It had a column for each period.
        table = replace(table, side=None)
    table = _less_returned_units(_by_debit_and_credit(table), findings)
    issues = _chosen(table, table.instructions.issues, "--issues", findings)
    returns = _chosen(table, table.instructions.returns, "--returns", findings)
    ask_of_void_rows(table, findings)
    ask_of_flags(table, findings)
    free = np.ones(len(table), bool) if returns is None else ~returns.rows
    if issues is not None:
        table = _by_choice(table.changed(**{KIND: issues.labels}), issues.rows & free, free, findings)
    elif table.given("movement_type").any():
        table = _by_type(table, free, findings)
    else:
        table = by_figures(table, free, findings)
    if returns is None:
        return table
    taken_back = np.where(free, table["failures"], -np.abs(table["failures"]))
    return table.changed(failures=taken_back, **{KIND: np.where(free, table[KIND], returns.labels)})


def _by_debit_and_credit(table: Table) -> Table:
    """Sign the quantities by a column of debits and credits.

    SAP's tables hold no signs, but mark each row as a debit or a credit of the stock.
    """
    side = side_of(table)
    marks = dialects.words("debit", "credit")
    for header in side.with_role("debit_credit"):
        labels = pd.Series(side.labels(header, table), dtype=object).str.lower()
        if header not in side.uses and labels.isin(marks).all():
            side.uses[header] = "gives the direction"
            sign = np.where(labels.isin(dialects.words("credit")), -1.0, 1.0)
            return table.changed(failures=sign * np.abs(table["failures"]))
    return table


def _less_returned_units(table: Table, findings: Findings) -> Table:
    """Take off the units that a row gives as returned beside those issued, or ask whether to."""
    side = side_of(table)
    named = [rule.header for rule in table.instructions.returns if rule.values == (_UNITS,)]
    for header in side.unused:
        told = any(is_named(rule, header, "") for rule in named)
        if not told and not dialects.says(header, "likely_return"):
            continue
        units = side.numbers(header, table)
        if units is None:
            continue
        units = np.abs(np.nan_to_num(units))
        if told:
            side.uses[header] = "taken from the quantity"
            sign = _outgoing_sign(table, np.ones(len(table), bool))
            table = table.changed(failures=np.nan_to_num(table["failures"]) - sign * units)
        elif units.any() and not dialects.says(
            header, "likely_row_value", "likely_identifier", "likely_period"
        ):
            findings.doubt(
                Doubt.RETURNS,
                f"{table.origin}, {header}: are these units that came back unused?",
                [
                    Answer(
                        "Yes, take them off the demand",
                        ("--returns", f"{header}={_UNITS}"),
                        f"{units.sum():,.10g} units",
                    )
                ],
                Answer("No", ()),
                file=table.origin,
                header=header,
            )
    return table


class _Chosen(NamedTuple):
    """The rows that meet all the rules of one flag, and their labels under the last of those headers."""

    rows: Bools
    labels: Array


def _chosen(table: Table, rules: Sequence[Choice], flag: str, findings: Findings) -> _Chosen | None:
    """Return the rows that a flag's rules choose, or None if no rule is for this file.

    Rules for one header add up, and a row must meet those of every header.
    """
    by_header: dict[str, _Chosen] = {}
    for rule in rules:
        if rule.values == (_UNITS,):
            continue
        found = _labels_under(table, rule)
        if found is None:
            continue
        header, labels = found
        distinct = list(pd.unique(labels))
        absent = unmatched(distinct, rule.values)
        if absent:
            findings.warnings.append(absent_values(Location(table.origin, header), flag, absent, distinct))
        rows = pd.Index(labels, dtype=object).isin(matching(distinct, rule.values))
        if header in by_header:
            rows |= by_header[header].rows
        by_header[header] = _Chosen(rows, labels)
    if not by_header:
        return None
    *_, last = by_header.values()
    rows = np.logical_and.reduce([chosen.rows for chosen in by_header.values()])
    few = len(pd.unique(last.labels)) <= 50
    return _Chosen(rows, last.labels if few else np.full(len(table), "", object))


def _labels_under(table: Table, rule: Choice) -> tuple[str, Array] | None:
    """Return the header that a rule names and each row's label under it, or None.

    Under the quantity's header, a row's label is "negative" or "positive".
    """
    side = side_of(table)
    for header in side.cells:
        if header == rule.header or (is_named(rule.header, header, "") and not header.startswith("@")):
            side.uses[header] = "chooses the demand"
            return header, side.labels(header, table)
    for header, column, _ in table.readings:
        if column == "failures" and is_named(rule.header, header, column):
            return header, np.where(table["failures"] < 0, *SIGNS).astype(object)
        if column in ("part", "site", "movement_type") and is_named(rule.header, header, column):
            return header, table[column]
    return None


def _outgoing_sign(table: Table, chosen: Bools) -> int:
    """Return the sign of what leaves the store: that of the known issues, or else of most chosen rows."""
    codes, types = pd.factorize(table["movement_type"])
    known = np.array([sign_of(kind) > 0 for kind in types])[codes]
    units = table["failures"][known if known.any() else chosen]
    return 1 if (units > 0).sum() > (units < 0).sum() else -1


def _by_own_sign(table: Table, rows: Bools, expected: Floats, findings: Findings) -> Table:
    """Direct the rows whose kind does not tell their direction by their own signs.

    `expected` is 1 for demand, and -1 for its reversal. A row with the opposite sign takes demand back,
    unless it is the other leg of a transfer.
    """
    units = table["failures"]
    direction = np.sign(units) * _outgoing_sign(table, rows & (expected > 0))
    if not (rows & (direction < 0)).any():  # Nothing here has a sign to go by.
        return table.changed(failures=np.where(rows, np.abs(units) * expected, units))
    codes, kinds = pd.factorize(table[KIND])
    transfers = np.array([other_kind(kind) == "a transfer" for kind in kinds])[codes]
    transfers |= transfer_legs(table, units * rows)
    table = table.changed(failures=np.where(rows, np.abs(units) * direction, units))
    return left_out(
        table, rows & transfers & (direction == -expected), "the other leg of a transfer", findings
    )


def _by_choice(table: Table, issues: Bools, free: Bools, findings: Findings) -> Table:
    """Count as demand the rows that --issues chooses."""
    if not issues.any():
        raise InputError(noted("no-demand", f"{table.origin}: --issues chooses no row", file=table.origin))
    table = left_out(table, free & ~issues, "not chosen as demand", findings)
    if not table.given("movement_type").any():
        ask_of_kinds(table.take(issues), True, findings)
    if set(table[KIND][issues]) <= SIGNS.keys():
        return table.changed(failures=np.abs(table["failures"]))
    return _by_own_sign(table, issues, np.ones(len(table)), findings)


def _by_type(table: Table, free: Bools, findings: Findings) -> Table:
    """Direct the rows by their movement types, and leave out the types that are not demand."""
    codes, types = pd.factorize(table["movement_type"])
    chosen = table.chosen_types
    signs = np.array([chosen_sign(movement, chosen) for movement in types] if chosen else signs_of(types))
    if not (signs > 0).any():
        raise InputError(_no_type_is_demand(table))
    sign = signs[codes]
    known = np.array([not chosen or sign_of(movement) != 0 for movement in types])[codes]
    known &= ~_corrections(table, known & (sign > 0))
    if not known.all():
        table = _by_own_sign(table, free & ~known, sign, findings)
    _ask_of_unknown_types(table, free & (sign == 0), sign, findings)
    for kind in types[signs == 0]:
        rows = free & (table["movement_type"] == kind)
        table = left_out(table, rows, other_kind(kind) or "not known to be demand", findings)
    if (free & (sign == 0)).any():
        findings.warnings.append(_types_left_out(table, free & (sign == 0), list(types[signs != 0])))
    return table.changed(
        failures=np.where(known & (sign != 0), np.abs(table["failures"]) * sign, table["failures"])
    )


def _corrections(table: Table, issues: Bools) -> Bools:
    """Return the few issues with the opposite sign, where a system books a return under the
    issue's own type.
    """
    opposite = issues & (table["failures"] * _outgoing_sign(table, issues) < 0)
    return np.asarray(opposite & (opposite.sum() <= _FEW * issues.sum()))


def _type_rule(types: Sequence[str]) -> str:
    """Return the value of a --where rule for these types.

    A label such as "261 GI for order" goes by its number.
    """
    return ",".join(type_code(kind) if kind[:3].isdecimal() else kind for kind in sorted(types))


def _types_left_out(table: Table, rows: Bools, used: list[str]) -> Note:
    kinds = pd.Series(table["movement_type"][rows]).value_counts()
    header = table.header("movement_type")
    listed = some([f"{kind or 'blank'} ({count(number, 'row')})" for kind, number in kinds.items()], 20)
    text = f"{table.origin}, {header}: left out as not demand: {listed}."
    advice = f"To count one, add it to {typed('--where', f'{header}={_type_rule(used)}')}"
    weight = Weight.USUAL if all(map(other_kind, kinds.index)) else Weight.CHANGES_ANSWER
    fields = {"file": table.origin, "header": header, "types": list(kinds.index)}
    return Note(f"{text} {advice}", weight, code="types-left-out", fields=fields, plain=text)


def _no_type_is_demand(table: Table) -> Note:
    kinds = pd.Series(table["movement_type"]).value_counts()
    header = table.header("movement_type")
    listed = some([f"{kind or 'blank'} ({count(number, 'row')})" for kind, number in kinds.items()], 20)
    answers = [
        Answer(
            f'Only "{kind}"', ("--where", f"{header}={kind}"), totals(table, table["movement_type"] == kind)
        )
        for kind in kinds.index[:8]
    ]
    answers.append(Answer("Every row", ("--column", f"{header}=ignore"), totals(table, table[COUNTS] > 0)))
    text = f"{table.origin}, {header}: no type is demand ({listed}). Which are? You may name several."
    return with_answers("no-demand", text, answers, file=table.origin, header=header)


def _ask_of_unknown_types(table: Table, ignored: Bools, sign: Floats, findings: Findings) -> None:
    """Ask about a company's own types, if they take much out of the store beside the known issues."""
    units = np.nan_to_num(table["failures"])
    types = table["movement_type"]
    unknown = [kind for kind in pd.unique(types[ignored]) if kind and not other_kind(kind)]
    if pd.Index(types, dtype=object).isin(unknown).sum() < _MANY_ROWS:
        return
    outgoing = pd.Series(units * _outgoing_sign(table, sign > 0)).groupby(types).sum()
    unknown = [kind for kind in unknown if outgoing[kind] > 0]
    if outgoing[unknown].sum() <= _MUCH * np.abs(units[sign > 0]).sum():
        return
    header = table.header("movement_type")
    used = list(pd.unique(types[sign != 0]))
    choices = [[kind] for kind in unknown[:6]]
    if len(unknown) > 1:
        choices.insert(0, unknown)
    answers = [
        Answer(
            f"Count {some(kinds)} too",
            ("--where", f"{header}={_type_rule([*used, *kinds])}"),
            f"{outgoing[kinds].sum():,.10g} more units",
        )
        for kinds in choices
    ]
    findings.doubt(
        Doubt.UNKNOWN_TYPES,
        f"{table.origin}, {header}: {some(unknown)} would be left out, and moved many units. Is that demand?",
        answers,
        Answer(f"No, only {some(used)}", (), totals(table, sign > 0)),
        file=table.origin,
        header=header,
        types=unknown,
    )
