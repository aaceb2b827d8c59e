"""A plan's levels in the field names and the convention of an ERP system."""

import numpy as np
import pandas as pd

from sparopt.arrays import Ints
from sparopt.errors import some
from sparopt.network.model import Network
from sparopt.results.actions import erp_levels
from sparopt.tables import dialects
from sparopt.tables.dialects import System

SHEET = "ERP upload"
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


def erp_upload(network: Network, stock: Ints) -> pd.DataFrame:
    """`network` has what is owned, so that a level which is no longer wanted is listed, as 0."""
    system = upload_system(network)
    if system and system.orders_at_minimum:
        stock, lots = _reordering(network, stock)
        network = network.with_lots(lots)
    levels = erp_levels(network, stock, also=np.nan_to_num(network.levels) > 0)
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
            f"{SHEET} orders once stock is under Minimum. {choices} gives a system's own fields.",
            *sentences,
        ]
    when = "at or below" if system.orders_at_minimum else "below"
    sentences.insert(
        0, f"{SHEET} is for {system.title}, which orders once stock is {when} {system.upload['minimum']}."
    )
    raised = network.nodes.any_by_part((network.lots > 1) & (stock < network.lots))
    if system.orders_at_minimum and raised.any():
        sentences.append(
            f"In {SHEET}, {some(network.parts['part'][raised])} is reordered one unit earlier than planned, "
            f"as {system.title} does not reorder at -1."
        )
    return sentences
