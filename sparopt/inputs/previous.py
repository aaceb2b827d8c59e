"""Reading the plan that was approved before, from which changes are counted."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, Protocol, TypeAlias, runtime_checkable

import numpy as np
import pandas as pd

from sparopt.arrays import Floats, Ints
from sparopt.errors import Findings, InputError, Weight, code_of, flag, some
from sparopt.inputs.plans import (
    Given,
    PlanSource,
    current_levels,
    files_of_plan,
    is_current,
    lots_as_evaluated,
    named_as_in,
    plan_rows,
)
from sparopt.inputs.values import conflict
from sparopt.network.model import Network
from sparopt.network.nodes import NO_NODE, Pairs
from sparopt.network.placing import pairs_of
from sparopt.network.plan_names import has_names, holds_erp_levels, lists_zeros, warn_of_lacking_rows
from sparopt.network.plans import PlacedPlan, place_plan
from sparopt.network.previous import Previous
from sparopt.network.widening import widened
from sparopt.results.approved import Approved
from sparopt.results.erp_upload import uploaded_levels
from sparopt.results.plan import Plan
from sparopt.results.plan_inputs import BLANKS
from sparopt.tables.files.own_sheets import PLAN_SHEET, UPLOAD_SHEET, WHOLE_UPLOAD_SHEET
from sparopt.tables.files.sources import Source, book_grid, file_and_sheet, file_errors
from sparopt.tables.files.workbooks.reading import Book
from sparopt.tables.references import positions
from sparopt.tables.schema import PLAN
from sparopt.tables.stored_inputs import StoredInputs, stored_inputs
from sparopt.tables.table import OWN_LEVELS, Table


@runtime_checkable
class EarlierResult(Protocol):
    """A result that is still in memory."""

    @property
    def plan(self) -> Plan: ...

    def stored_inputs(self) -> StoredInputs: ...

    def upload_levels(self) -> Previous:
        """The levels of its ERP upload, at the nodes of its plan. This may take a solve."""


PreviousSource: TypeAlias = PlanSource | EarlierResult


class _Record(NamedTuple):
    """What a source holds, under today's names."""

    rows: Table
    inputs: StoredInputs | None = None
    upload: Table | None = None


def require_previous(previous: object, **options: object) -> None:
    """Refuse the options that count from a previous plan, if there is none."""
    given = [name for name, value in options.items() if value is not None and value is not False]
    if given and previous is None:
        text = (
            f"give --previous with {some([flag(name) for name in given])}: the plan that changes count from"
        )
        raise conflict(text, *given, "previous")


def plan_of(source: PreviousSource) -> PlanSource:
    return source.plan if isinstance(source, EarlierResult) else source


def _upload_rows(network: Network, book: Book, findings: Findings) -> Table | None:
    """The workbook's whole upload. None if it has none, or if that cannot be read."""
    sheet = next((name for name in (WHOLE_UPLOAD_SHEET, UPLOAD_SHEET) if name in book.names), None)
    if sheet is None:
        return None
    trial = Findings()
    try:
        rows = plan_rows(network, book.grid(sheet), trial)
        place_plan(network, rows, trial, passes_on=False)
        problems = [warning for warning in trial.warnings if code_of(warning) == "ignored-column"]
        if not problems:
            return rows
    except InputError as error:
        problems = list(error.problems)
    text = f"{problems[0]}; the upload's changes are counted from the plan's quantities instead"
    findings.warn("previous-upload-unreadable", text, Weight.CHANGES_ANSWER, file=book.path.name, sheet=sheet)
    return None


def _read_file(network: Network, source: str | Path, findings: Findings) -> _Record:
    path, sheet = file_and_sheet(source)
    with file_errors(path):
        book = Book(path, network.given["parts"].instructions.encoding, findings)
    grid = book_grid(book, PLAN_SHEET, sheet)
    rows = plan_rows(network, grid, findings)
    if PLAN_SHEET not in book.names or grid is not book.grid(PLAN_SHEET):
        return _Record(rows)  # The other sheets tell of another plan than this one.
    return _Record(rows, stored_inputs(book, findings), _upload_rows(network, book, findings))


def _read(network: Network, source: Source | Plan | EarlierResult, findings: Findings) -> _Record:
    if isinstance(source, str | Path):
        return _read_file(network, source, findings)
    if isinstance(source, EarlierResult):
        return _read(network, source.plan, findings)._replace(inputs=source.stored_inputs())
    rows = plan_rows(network, source, findings)
    if isinstance(source, Plan):  # Its table leaves out order quantities that are all 1.
        rows = rows.changed(order_quantity=rows.filled("order_quantity", 1.0))
    return _Record(rows)


def _pairs(network: Network, names: pd.DataFrame) -> Pairs:
    """Today's part and site for each row, or -1 where it is gone."""
    table = Table.of(PLAN, part=names["part"].to_numpy(object), site=names["site"].to_numpy(object))
    return pairs_of(named_as_in(network, table, Findings()), network.parts, network.sites)


def _known(pairs: Pairs) -> Pairs:
    known = (pairs.part >= 0) & (pairs.site >= 0)
    return Pairs(pairs.part[known], pairs.site[known])


def _at_nodes(network: Network, pairs: Pairs, values: Floats | Ints, elsewhere: float) -> Floats:
    known = (pairs.part >= 0) & (pairs.site >= 0)
    nodes = network.nodes.find(*_known(pairs))
    placed = np.full(len(network.nodes), elsewhere, float)
    placed[nodes[nodes != NO_NODE]] = values[known][nodes != NO_NODE]
    return placed


def _inputs_at_nodes(network: Network, stored: pd.DataFrame, pairs: Pairs) -> dict[str, Floats]:
    """A node that has no row had no demand. Its time and its price are not known."""
    blanks = {"demand_per_year": 0.0, "supply_days": np.nan, "price": np.nan, **BLANKS}
    inputs = {}
    for name, blank in blanks.items():
        values = stored[name].to_numpy(float) if name in stored else np.full(len(stored), np.nan)
        inputs[name] = _at_nodes(network, pairs, np.where(np.isnan(values), blank, values), blank)
    return inputs


def _upload_of_a_result(network: Network, pairs: Pairs, earlier: EarlierResult) -> Previous:
    levels = earlier.upload_levels()
    stock = _at_nodes(network, pairs, levels.stock, 0)
    return Previous(stock.astype(np.int64), _at_nodes(network, pairs, levels.lots, 1).astype(np.int64))


def _levels(network: Network, placed: PlacedPlan) -> Previous:
    """The plan's own lots count, even those that the model no longer allows. A blank is the model's."""
    stock = network.nodes.taken_from(placed.network.nodes, placed.stock)
    asked = network.nodes.taken_from(placed.network.nodes, placed.lots, np.nan)
    of_the_model = lots_as_evaluated(network, stock, asked, Findings())
    return Previous(stock, np.where(asked >= 1, asked, of_the_model).astype(np.int64))


def _gone_rows(network: Network, gone: Table, inputs: StoredInputs | None) -> pd.DataFrame:
    """Each has the price that was stored with it, or else today's price of its part, or else none."""
    held = gone.take(gone["quantity"] > 0)
    rows = pd.DataFrame({name: held[name] for name in ("part", "site", "quantity", "order_quantity")})
    price = np.append(network.terms.mean_price, np.nan)[positions(network.parts["part"], held["part"])]
    if inputs and len(rows):
        stored = inputs.by_site.drop_duplicates(["part", "site"]).set_index(["part", "site"])["price"]
        stored_price = stored.reindex(pd.MultiIndex.from_frame(rows[["part", "site"]])).to_numpy(float)
        price = np.where(np.isnan(stored_price), price, stored_price)
    return rows.assign(price=price)


def _read_plan(
    network: Network, source: Source | Plan | EarlierResult, findings: Findings
) -> tuple[Network, Approved]:
    record = _read(network, source, findings)
    placed = place_plan(network, record.rows, findings, passes_on=False)
    network = placed.network
    plan = plan_of(source)
    named = pairs_of(record.rows, network.parts, network.sites)
    upload: Previous | Callable[[], Previous] | None = None
    if isinstance(plan, Plan):
        named = _pairs(network, pd.DataFrame(plan.network.names_of(np.arange(len(plan.stock)))))
        network = widened(network, _known(named))  # Its upload may hold stock at any of its nodes.
        if isinstance(source, EarlierResult):
            upload = partial(_upload_of_a_result, network, named, source)
    elif record.upload:
        uploaded = place_plan(network, record.upload, Findings(), passes_on=False)
        network = uploaded.network
        upload = _levels(network, uploaded._replace(lots=np.nan_to_num(uploaded.lots, nan=1.0)))
    inputs = None
    if record.inputs:
        named = _pairs(network, record.inputs.by_site)
        inputs = _inputs_at_nodes(network, record.inputs.by_site, named)
    has_zeros = isinstance(plan, Plan) or lists_zeros(record.rows)
    is_new = ~has_names(network, named, sites_too=has_zeros)
    if has_zeros:
        warn_of_lacking_rows(network, record.rows.origin, is_new, findings)
    levels = _levels(network, placed)
    return network, Approved(
        levels=levels,
        upload=upload or uploaded_levels(network.with_lots(levels.lots), levels.stock),
        is_new=is_new,
        has_upload=upload is not None or holds_erp_levels(record.rows),
        lists_zeros=has_zeros,
        gone=_gone_rows(network, placed.gone, record.inputs),
        inputs=inputs,
        goal=record.inputs.goal if record.inputs else None,
        files=files_of_plan(plan),
    )


def _with_own_levels(table: Table) -> Table:
    """Return the table without the levels that replaced parts have passed on."""
    return table.changed(**{name: table.columns.get(own, table[name]) for name, own in OWN_LEVELS.items()})


def _as_in_the_erp_system(network: Network, findings: Findings) -> Network:
    """Return the network with only the levels that each part has today under its own number."""
    own = replace(
        network,
        structure=replace(network.structure, parts=_with_own_levels(network.parts)),
        tables={**network.tables, "stock": _with_own_levels(network.tables["stock"])},
    )
    has_inherited = network.nodes.any_by_part(np.nan_to_num(network.levels) > np.nan_to_num(own.levels))
    heirs = set(network.parts["part"][has_inherited])
    names = [old for old, new in network.given["parts"].successors.items() if new in heirs]
    if names:
        text = (
            f"today's levels of {some(names)} are taken as gone, as a part that replaces another needs "
            "levels of its own; clear them in the ERP system yourself"
        )
        findings.warn(
            "plan-names-gone", text, Weight.CHANGES_ANSWER, file="current", kind="part", names=names
        )
    return own


def _todays_levels(network: Network, findings: Findings) -> Approved:
    has_any = not np.isnan(network.levels).all()
    network = _as_in_the_erp_system(network, findings)
    if has_any and np.isnan(network.levels).all():  # Only replaced parts have levels.
        given = Given(np.zeros_like(network.lots), np.ones_like(network.lots))
    else:
        given = current_levels(network, findings)
    # A lower site's Min and Max may imply a lot too. The model has none there, so the ERP system must change.
    implied = network.current("current_max") - network.current("current_min") + 1
    lots = np.where((given.lots == 1) & (implied > 1) & ~network.nodes.top, implied, given.lots)
    levels = Previous(given.stock, lots.astype(np.int64))
    return Approved(levels, levels, is_new=np.zeros(len(network.nodes), bool))


def read_previous(network: Network, source: PreviousSource) -> tuple[Network, Approved | None]:
    """Read the previous plan. The network comes back with a node wherever that plan holds stock."""
    if source is None:
        return network, None
    findings = Findings()
    if is_current(plan_of(source)):
        approved = _todays_levels(network, findings)
    else:
        network, approved = _read_plan(network, source, findings)
    warnings = dict.fromkeys([*network.warnings, *findings.warnings])
    return replace(network, warnings=tuple(warnings)), approved
