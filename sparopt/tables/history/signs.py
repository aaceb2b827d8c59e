"""The direction of each row of a log that has no movement types, from its balance or its signs."""

import numpy as np
import pandas as pd

from sparopt.arrays import Bools, Floats
from sparopt.errors import Answer, Findings, InputError, Note, Weight, count, noted, some, with_answers
from sparopt.tables.doubts import Doubt
from sparopt.tables.history.balances import Balance, running_balance, transfer_legs
from sparopt.tables.history.row_kinds import ask_of_kinds, listing, totals
from sparopt.tables.history.row_marks import COUNTS, SIGNS, left_out
from sparopt.tables.history.timelines import is_log
from sparopt.tables.layout.suggestions import candidates, column_answers
from sparopt.tables.table import Table, side_of

_MOSTLY = 0.9
_FEW_RETURNS = 0.25  # More than this share of the units issued is more likely to be receipts.


def by_figures(table: Table, free: Bools, findings: Findings) -> Table:
    """Direct the rows of a log with no movement types, by a running balance or else by their signs."""
    table = _without_bare_receipts(table, findings)
    units = np.nan_to_num(table["failures"])
    side = side_of(table)
    if table.side is not None:
        table = left_out(table, free & transfer_legs(table, units), "a transfer between two places", findings)
    balance = running_balance(table, units) if table.side is not None else None
    if balance:
        side.uses[balance.header] = "gives the direction"
        table = left_out(table, free & _raising(table, balance, findings), "it raises the balance", findings)
        ask_of_kinds(table.take(free & (table[COUNTS] > 0) & (units != 0)), True, findings)
        return table.changed(failures=np.abs(table["failures"]))
    counted = free & (table[COUNTS] > 0)
    asked = ask_of_kinds(table.take(counted), False, findings)
    return _by_majority(table, counted, asked, findings)


def _without_bare_receipts(table: Table, findings: Findings) -> Table:
    """Leave out the rows that have units only in a column of what came in."""
    side = side_of(table)
    for header in side.saying("likely_incoming"):
        incoming = side.numbers(header, table)
        if incoming is not None:
            bare = (incoming > 0) & ~table.given("failures")
            if bare.any():
                side.uses[header] = "shows the receipts"
                table = table.changed(failures=np.where(bare, incoming, table["failures"]))
                table = left_out(table, bare, "a receipt", findings)
    return table


def _raising(table: Table, balance: Balance, findings: Findings) -> Bools:
    """Return the rows that bring stock in. A part's first row has no balance before it to compare with."""
    units = np.nan_to_num(table["failures"])
    told = np.isclose(np.abs(balance.change), np.abs(units), atol=0.0051) & (units != 0)
    raising = told & (balance.change > 0)
    if raising[told].all():
        raise InputError(_all_raise_the_balance(table, balance))
    if (units > 0).any() and (units < 0).any():
        return np.asarray(units * np.sign(units[raising].sum()) > 0)
    side = side_of(table)
    unsure = ~told & (units != 0)
    for header in side.unused:  # A column that goes with the direction in every other row tells it here too.
        labels = pd.Series(side.labels(header, table), dtype=object).str.replace(r"\d+$", "", regex=True)
        inward = set(labels[raising])
        outward = set(labels[told & ~raising])
        if not inward & outward and len(inward | outward) <= told.sum() / 2:
            raising |= unsure & labels.isin(inward).to_numpy()
            unsure &= ~labels.isin(inward | outward).to_numpy()
    raising |= unsure & np.isclose(balance.level, np.abs(units)) & np.isnan(balance.change)
    # A receipt leaves at least its own units in the store.
    guessed = unsure & ~raising & (balance.level >= np.abs(units))
    if guessed.any():
        raising |= guessed & _as_large_as_receipts(table, raising & told, told & ~raising)
        text = (
            f"{table.origin}, row {some(table.rows[guessed])}: the balance does not show which way these "
            f"went, so they go by their size ({totals(table, guessed & ~raising)} count as issues)"
        )
        findings.warnings.append(noted("no-direction", text, Weight.CHANGES_ANSWER, file=table.origin))
    return np.asarray(raising)


def _as_large_as_receipts(table: Table, receipts: Bools, issues: Bools) -> Bools:
    """Return the rows whose size is nearer to that of their part's receipts than to that of its issues."""
    size = pd.Series(np.log(np.maximum(np.abs(np.nan_to_num(table["failures"])), 1e-9)))

    def distance(rows: Bools) -> pd.Series:
        usual = size.where(rows).groupby(table["part"]).transform("median")
        return (size - usual.fillna(size[rows].median())).abs()

    return np.asarray(distance(receipts) < distance(issues))


def _all_raise_the_balance(table: Table, balance: Balance) -> Note:
    side = side_of(table)
    header = table.header("failures")
    others = [other for other in candidates(side, "failures", table.spec)[0] if other != balance.header]
    text = f'{table.origin}, {header}: it raises "{balance.header}" in every row, so it is no demand.'
    answers = column_answers(side, others, "failures", "history")
    answers.append(Answer("It is the demand all the same", ("--column", f"{balance.header}=ignore")))
    return with_answers("no-demand", f"{text} Which column is?", answers, file=table.origin, header=header)


def _by_majority(table: Table, counted: Bools, asked: bool, findings: Findings) -> Table:
    """Take the sign of nearly all the rows as that of an issue.

    A store's books show an issue as a fall in stock.
    """
    units = np.nan_to_num(table["failures"]) * counted
    negative = int((units < 0).sum())
    positive = int((units > 0).sum())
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
    text = f"{table.origin}: negative quantities are read as issues"
    if positive:
        text += f", and the {count(positive, 'positive one')} as returns"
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
        for word, sign in SIGNS.items()
    ]
    issues, returns = SIGNS if falls else reversed(SIGNS)
    if not falls:
        flags = ("--issues", f"{header}=negative", "--returns", f"{header}=positive")
        answers.append(Answer("The negative ones, less the positive", flags, f"{-units.sum():,.10g} units"))
    findings.doubt(
        Doubt.SIGNS,
        f"{table.origin}, {header}: many rows are negative and many positive. Which are demand?",
        answers,
        Answer(f"The {issues} ones, less the {returns}", (), f"{units.sum() * SIGNS[issues]:,.10g} units"),
        file=table.origin,
        header=header,
    )
