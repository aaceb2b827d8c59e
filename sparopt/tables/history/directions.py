"""Which rows of a history are demand, which take it back, and which are neither."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from sparopt.arrays import Array, Bools, Floats
from sparopt.errors import Answer, Findings, InputError, Note, Weight, count, noted, some, typed, with_answers
from sparopt.tables import dialects
from sparopt.tables.accounting import leave_out
from sparopt.tables.doubts import Doubt
from sparopt.tables.history.balances import Balance, running_balance, transfer_legs
from sparopt.tables.history.movements import chosen_sign, other_kind, sign_of, signs_of, type_code
from sparopt.tables.history.row_kinds import ask_of_kinds, ask_of_void_rows, listing, totals
from sparopt.tables.history.timelines import is_log
from sparopt.tables.layout.row_filters import absent_values, is_named, matching, unmatched
from sparopt.tables.layout.side_columns import side_of
from sparopt.tables.layout.suggestions import candidates, column_answers
from sparopt.tables.table import Choice, Table

COUNTS = "_counts"  # 1 for a row that is demand or takes it back, and 0 for any other.
KIND = "_kind"  # The label that decided it, if any did.
_SIGNS = {"negative": -1, "positive": 1}
_MOSTLY = 0.9
_FEW_RETURNS = 0.25  # More than this share of the units issued is more likely to be receipts.
_MUCH = 0.5
_MANY_ROWS = 5  # The warning about what is left out is enough for fewer.


def with_directions(table: Table, findings: Findings) -> Table:
    """The table with issues positive and returns negative. Rows that are neither stay, for their dates."""
    table = table.changed(**{COUNTS: np.ones(len(table)), KIND: table["movement_type"]})
    if not table.readings or table.has("history"):  # It had a column for each period.
        table = replace(table, side=None)
    table = _by_debit_and_credit(table)
    issues = _chosen(table, table.dialect.issues, "--issues", findings)
    returns = _chosen(table, table.dialect.returns, "--returns", findings)
    ask_of_void_rows(table, findings)
    free = np.ones(len(table), bool) if returns is None else ~returns.rows
    if issues is not None:
        table = _by_choice(table.changed(**{KIND: issues.labels}), issues.rows & free, free, findings)
    elif table.given("movement_type").any():
        table = _by_type(table, free, findings)
    else:
        table = _by_figures(table, free, findings)
    if returns is None:
        return table
    taken_back = np.where(free, table["failures"], -np.abs(table["failures"]))
    return table.changed(failures=taken_back, **{KIND: np.where(free, table[KIND], returns.labels)})


def _left_out(table: Table, rows: Bools, reason: str, findings: Findings) -> Table:
    """The reason names each row's kind, where it has one."""
    rows = rows & (table[COUNTS] > 0)
    for kind in pd.unique(table[KIND][rows]):
        leave_out(table, rows & (table[KIND] == kind), f"{kind}: {reason}" if kind else reason, findings)
    return table.changed(**{COUNTS: table[COUNTS] * ~rows})


def _by_debit_and_credit(table: Table) -> Table:
    """SAP's tables hold no signs, but mark each row as a debit or a credit of the stock."""
    side, marks = side_of(table), dialects.words("debit", "credit")
    for header in side.with_role("debit_credit"):
        labels = pd.Series(side.labels(header, table), dtype=object).str.lower()
        if header not in side.uses and labels.isin(marks).all():
            side.uses[header] = "gives the direction"
            sign = np.where(labels.isin(dialects.words("credit")), -1.0, 1.0)
            return table.changed(failures=sign * np.abs(table["failures"]))
    return table


class _Chosen(NamedTuple):
    """The rows that meet all the rules of one flag, and their labels under the last of those headers."""

    rows: Bools
    labels: Array


def _chosen(table: Table, rules: Sequence[Choice], flag: str, findings: Findings) -> _Chosen | None:
    """Rules for one header add up, and a row must meet every header's. None if none is for this file."""
    by_header: dict[str, _Chosen] = {}
    for rule in rules:
        if (found := _labels_under(table, rule)) is None:
            continue
        header, labels = found
        distinct = list(pd.unique(labels))
        if absent := unmatched(distinct, rule.values):
            findings.warnings.append(absent_values(f"{table.origin}, {header}", flag, absent, distinct))
        rows = pd.Index(labels, dtype=object).isin(matching(distinct, rule.values))
        by_header[header] = _Chosen(rows | by_header[header].rows if header in by_header else rows, labels)
    if not by_header:
        return None
    *_, last = by_header.values()
    rows = np.logical_and.reduce([each.rows for each in by_header.values()])
    few = len(pd.unique(last.labels)) <= 50
    return _Chosen(rows, last.labels if few else np.full(len(table), "", object))


def _labels_under(table: Table, rule: Choice) -> tuple[str, Array] | None:
    """Under the quantity's header, a row's label is "negative" or "positive"."""
    side = side_of(table)
    for header in side.cells:
        if header == rule.header or (is_named(rule.header, header, "") and not header.startswith("@")):
            side.uses[header] = "chooses the demand"
            return header, side.labels(header, table)
    for header, column, _ in table.readings:
        if column == "failures" and is_named(rule.header, header, column):
            return header, np.where(table["failures"] < 0, *_SIGNS).astype(object)
        if column in ("part", "site", "movement_type") and is_named(rule.header, header, column):
            return header, table[column]
    return None


def _outgoing_sign(table: Table, chosen: Bools) -> int:
    """The sign of what leaves the store: that of the known issues, or else of most chosen rows."""
    codes, types = pd.factorize(table["movement_type"])
    known = np.array([sign_of(each) > 0 for each in types])[codes]
    units = table["failures"][known if known.any() else chosen]
    return 1 if (units > 0).sum() > (units < 0).sum() else -1


def _by_own_sign(table: Table, rows: Bools, expected: Floats, findings: Findings) -> Table:
    """For rows whose kind does not tell their direction. `expected` is 1 for demand, and -1 for its reversal.

    A row with the opposite sign takes demand back, unless it is the other leg of a transfer.
    """
    units = table["failures"]
    direction = np.sign(units) * _outgoing_sign(table, rows & (expected > 0))
    if not (rows & (direction < 0)).any():  # Nothing here has a sign to go by.
        return table.changed(failures=np.where(rows, np.abs(units) * expected, units))
    codes, kinds = pd.factorize(table[KIND])
    transfers = np.array([other_kind(kind) == "a transfer" for kind in kinds])[codes]
    transfers |= transfer_legs(table, units * rows)
    table = table.changed(failures=np.where(rows, np.abs(units) * direction, units))
    return _left_out(
        table, rows & transfers & (direction == -expected), "the other leg of a transfer", findings
    )


def _by_choice(table: Table, issues: Bools, free: Bools, findings: Findings) -> Table:
    if not issues.any():
        raise InputError(noted("no-demand", f"{table.origin}: --issues chooses no row", file=table.origin))
    table = _left_out(table, free & ~issues, "not chosen as demand", findings)
    if not table.given("movement_type").any():
        ask_of_kinds(table.take(issues), True, findings)
    if set(table[KIND][issues]) <= _SIGNS.keys():
        return table.changed(failures=np.abs(table["failures"]))
    return _by_own_sign(table, issues, np.ones(len(table)), findings)


def _by_type(table: Table, free: Bools, findings: Findings) -> Table:
    codes, types = pd.factorize(table["movement_type"])
    chosen = table.chosen_types
    signs = np.array([chosen_sign(each, chosen) for each in types] if chosen else signs_of(types))
    if not (signs > 0).any():
        raise InputError(_no_type_is_demand(table))
    sign, known = signs[codes], np.array([not chosen or sign_of(each) != 0 for each in types])[codes]
    if not known.all():
        table = _by_own_sign(table, free & ~known, sign, findings)
    _ask_of_unknown_types(table, free & (sign == 0), sign, findings)
    for kind in types[signs == 0]:
        rows = free & (table["movement_type"] == kind)
        table = _left_out(table, rows, other_kind(kind) or "not known to be demand", findings)
    if (free & (sign == 0)).any():
        findings.warnings.append(_types_left_out(table, free & (sign == 0), list(types[signs != 0])))
    return table.changed(
        failures=np.where(known & (sign != 0), np.abs(table["failures"]) * sign, table["failures"])
    )


def _type_rule(types: Sequence[str]) -> str:
    """A label such as "261 GI for order" goes by its number."""
    return ",".join(type_code(each) if each[:3].isdecimal() else each for each in sorted(types))


def _types_left_out(table: Table, rows: Bools, used: list[str]) -> Note:
    kinds, header = pd.Series(table["movement_type"][rows]).value_counts(), table.header("movement_type")
    listed = some([f"{kind or 'blank'} ({count(number, 'row')})" for kind, number in kinds.items()], 20)
    text = f"{table.origin}, {header}: left out as not demand: {listed}."
    advice = f"To count one, add it to {typed('--where', f'{header}={_type_rule(used)}')}"
    weight = Weight.USUAL if all(map(other_kind, kinds.index)) else Weight.CHANGES_ANSWER
    fields = {"file": table.origin, "header": header, "types": list(kinds.index)}
    return Note(f"{text} {advice}", weight, code="types-left-out", fields=fields, plain=text)


def _no_type_is_demand(table: Table) -> Note:
    kinds, header = pd.Series(table["movement_type"]).value_counts(), table.header("movement_type")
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


def _ask_of_unknown_types(table: Table, left_out: Bools, sign: Floats, findings: Findings) -> None:
    """A company's own types may take as much out of the store as the known issues do."""
    units, types = np.nan_to_num(table["failures"]), table["movement_type"]
    unknown = [kind for kind in pd.unique(types[left_out]) if kind and not other_kind(kind)]
    if pd.Index(types, dtype=object).isin(unknown).sum() < _MANY_ROWS:
        return
    outgoing = pd.Series(units * _outgoing_sign(table, sign > 0)).groupby(types).sum()
    unknown = [kind for kind in unknown if outgoing[kind] > 0]
    if outgoing[unknown].sum() <= _MUCH * np.abs(units[sign > 0]).sum():
        return
    header, used = table.header("movement_type"), list(pd.unique(types[sign != 0]))
    choices = [unknown] * (len(unknown) > 1) + [[kind] for kind in unknown[:6]]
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


def _by_figures(table: Table, free: Bools, findings: Findings) -> Table:
    """With no movement type, a running balance or the signs must tell."""
    table = _without_bare_receipts(table, findings)
    units, side = np.nan_to_num(table["failures"]), side_of(table)
    if table.side is not None:
        table = _left_out(
            table, free & transfer_legs(table, units), "a transfer between two places", findings
        )
    if table.side is not None and (balance := running_balance(table, units)):
        side.uses[balance.header] = "gives the direction"
        table = _left_out(table, free & _raising(table, balance, findings), "it raises the balance", findings)
        ask_of_kinds(table.take(free & (table[COUNTS] > 0) & (units != 0)), True, findings)
        return table.changed(failures=np.abs(table["failures"]))
    counted = free & (table[COUNTS] > 0)
    asked = ask_of_kinds(table.take(counted), False, findings)
    return _by_majority(table, counted, asked, findings)


def _without_bare_receipts(table: Table, findings: Findings) -> Table:
    """Where what came in has a column of its own, a row with nothing under the demand is a receipt."""
    side = side_of(table)
    for header in side.saying("likely_incoming"):
        incoming = side.numbers(header, table)
        if incoming is not None and (bare := (incoming > 0) & ~table.given("failures")).any():
            side.uses[header] = "shows the receipts"
            table = table.changed(failures=np.where(bare, incoming, table["failures"]))
            table = _left_out(table, bare, "a receipt", findings)
    return table


def _raising(table: Table, balance: Balance, findings: Findings) -> Bools:
    """The rows that bring stock in. A part's first row has no balance before it to compare with."""
    units = np.nan_to_num(table["failures"])
    told = np.isclose(np.abs(balance.change), np.abs(units), atol=0.0051) & (units != 0)
    raising = told & (balance.change > 0)
    if raising[told].all():
        raise InputError(_all_raise_the_balance(table, balance))
    if (units > 0).any() and (units < 0).any():
        return np.asarray(units * np.sign(units[raising].sum()) > 0)
    side, unsure = side_of(table), ~told & (units != 0)
    for header in side.unused:  # A column that goes with the direction in every other row tells it here too.
        labels = pd.Series(side.labels(header, table), dtype=object).str.replace(r"\d+$", "", regex=True)
        inward, outward = set(labels[raising]), set(labels[told & ~raising])
        if not inward & outward and len(inward | outward) <= told.sum() / 2:
            raising |= unsure & labels.isin(inward).to_numpy()
            unsure &= ~labels.isin(inward | outward).to_numpy()
    from_nothing = unsure & np.isclose(balance.level, np.abs(units))
    if (guessed := unsure & ~from_nothing & (balance.level > np.abs(units))).any():
        text = (
            f"{table.origin}, row {some(table.rows[guessed])}: the balance does not show which way these "
            f"went, and they count as issues ({totals(table, guessed)})"
        )
        findings.warnings.append(noted("no-direction", text, Weight.CHANGES_ANSWER, file=table.origin))
    return np.asarray(raising | from_nothing)


def _all_raise_the_balance(table: Table, balance: Balance) -> Note:
    side, header = side_of(table), table.header("failures")
    others = [each for each in candidates(side, "failures", table.spec)[0] if each != balance.header]
    text = f'{table.origin}, {header}: it raises "{balance.header}" in every row, so it is no demand.'
    answers = column_answers(side, others, "failures", "history")
    answers.append(Answer("It is the demand all the same", ("--column", f"{balance.header}=ignore")))
    return with_answers("no-demand", f"{text} Which column is?", answers, file=table.origin, header=header)


def _by_majority(table: Table, counted: Bools, asked: bool, findings: Findings) -> Table:
    """A store's books show an issue as a fall in stock."""
    units = np.nan_to_num(table["failures"]) * counted
    negative, positive = int((units < 0).sum()), int((units > 0).sum())
    falls = bool(negative) and negative >= _MOSTLY * (negative + positive) - 1e-9
    issued = -units if falls else units
    many_negative = not falls and (negative > positive or (negative > 2 and 3 * negative > positive))
    plain = not table.tentative and not side_of(table).unused and negative <= 2
    clean = plain or table.side is None or table.header("failures") == "failures"
    many_returns = -issued[issued < 0].sum() > _FEW_RETURNS * issued[issued > 0].sum()
    if (many_returns or many_negative) and not clean and not asked and is_log(table):
        _ask_of_signs(table, units, falls, findings)
    elif many_negative:
        text = (
            f"{table.origin}: {negative:,} quantities are negative and {positive:,} positive, "
            "and the negative ones are taken as returns."
        )
        answer = Answer("If they are the issues", listing("--issues", table.header("failures"), ["negative"]))
        findings.warnings.append(with_answers(Doubt.SIGNS, text, [answer], file=table.origin))
    if not falls:
        return table
    returns = f", and the {count(positive, 'positive one')} as returns" * bool(positive)
    text = f"{table.origin}: negative quantities are read as issues{returns}"
    findings.warnings.append(noted("negative-issues", text, file=table.origin))
    return table.changed(failures=0.0 - table["failures"])


def _ask_of_signs(table: Table, units: Floats, falls: bool, findings: Findings) -> None:
    header = table.header("failures")
    answers = [
        Answer(
            f"The {word} ones, and the others are receipts",
            ("--issues", f"{header}={word}"),
            totals(table, units * sign > 0),
        )
        for word, sign in _SIGNS.items()
    ]
    issues, returns = _SIGNS if falls else reversed(_SIGNS)
    if not falls:
        flags = ("--issues", f"{header}=negative", "--returns", f"{header}=positive")
        answers.append(Answer("The negative ones, less the positive", flags, f"{-units.sum():,.10g} units"))
    findings.doubt(
        Doubt.SIGNS,
        f"{table.origin}, {header}: many rows are negative and many positive. Which are demand?",
        answers,
        Answer(f"The {issues} ones, less the {returns}", (), f"{units.sum() * _SIGNS[issues]:,.10g} units"),
        file=table.origin,
        header=header,
    )
