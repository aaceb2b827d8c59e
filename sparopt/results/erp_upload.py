"""A plan's levels in the field names and the convention of an ERP system."""

import numpy as np
import pandas as pd

from sparopt.arrays import Bools, Ints
from sparopt.errors import some
from sparopt.network.model import Network
from sparopt.network.previous import Previous
from sparopt.results.actions import erp_levels, nodes_in_use
from sparopt.tables import dialects
from sparopt.tables.dialects import System
from sparopt.tables.files.own_sheets import UPLOAD_SHEET

_COLUMNS = ("part", "site", "minimum", "maximum", "order_quantity")


def upload_system(network: Network) -> System | None:
    """The ERP system to upload to: the one that the user chose, or else the one that the data came from."""
    name = network.settings.texts.get("erp", "").lower() or network.given["parts"].system
    system = dialects.systems().get(name)
    return system if system and system.upload else None


def _reordering(network: Network, stock: Ints) -> tuple[Ints, Ints]:
    """The stock and the lots for a system that orders at its minimum, where -1 switches reordering off.

    A plan that orders a lot only once a request waits has no such minimum, so it gets one unit more.
    """
    waits = (network.lots > 1) & (stock < network.lots)
    room = stock < network.most
    return stock + (waits & room), network.lots - (waits & ~room)


def uploaded_levels(network: Network, stock: Ints) -> Previous:
    """The levels and the lots that the upload of a plan has."""
    system = upload_system(network)
    if system and system.orders_at_minimum:
        return Previous(*_reordering(network, stock))
    return Previous(stock, network.lots)


def upload_rows(network: Network, stock: Ints) -> Bools:
    """`network` has what is owned, so that a level which is no longer wanted is listed, as 0."""
    return nodes_in_use(network, stock) | (np.nan_to_num(network.levels) > 0)


def erp_upload(network: Network, stock: Ints, listed: Bools) -> pd.DataFrame:
    """The upload's rows for the `listed` nodes."""
    system = upload_system(network)
    uploaded = uploaded_levels(network, stock)
    levels = erp_levels(network.with_lots(uploaded.lots), uploaded.stock, listed)
    plant = network.given["parts"].plant
    if plant:
        levels["site"] = plant
    if system is None:
        return levels[list(_COLUMNS)]
    if system.orders_at_minimum:
        levels["minimum"] = levels["reorder_point"]
    fields = system.upload
    upload = levels[list(_COLUMNS)].rename(columns=fields)
    if "lot_rule" in fields:
        in_lots = (levels["order_quantity"] > 1).fillna(False)
        upload[fields["lot_rule"]] = np.where(in_lots, fields["fixed_lot"], fields["fill_to_maximum"])
    return upload


def upload_notes(network: Network, stock: Ints) -> list[str]:
    """Which column each system takes, and where the sheet had to leave the plan."""
    system = upload_system(network)
    columns = {True: "Reorder point", False: "Minimum"}
    takes = ", and ".join(
        f"{known.title}'s {known.upload['minimum']} takes {columns[known.orders_at_minimum]}"
        for known in dialects.systems().values()
        if known.upload
    )
    sentences = [f"Of the sheet ERP levels, {takes}."]
    if system is None:
        choices = " or ".join(f"--erp {name}" for name, known in dialects.systems().items() if known.upload)
        return [
            f"{UPLOAD_SHEET} orders once stock is under Minimum. {choices} gives a system's own fields.",
            *sentences,
        ]
    when = "at or below" if system.orders_at_minimum else "below"
    field = system.upload["minimum"]
    sentences.insert(0, f"{UPLOAD_SHEET} is for {system.title}, which orders once stock is {when} {field}.")
    raised = network.nodes.any_by_part((network.lots > 1) & (stock < network.lots))
    if system.orders_at_minimum and raised.any():
        sentences.append(
            f"In {UPLOAD_SHEET}, {some(network.parts['part'][raised])} is reordered one unit earlier "
            f"than planned, as {system.title} does not reorder at -1."
        )
    return sentences
