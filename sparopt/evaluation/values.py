"""The value of one part at one site: its figures times their weights."""

from sparopt.arrays import Record
from sparopt.compiling import kernel_inline
from sparopt.evaluation.changes import change_charge, may_keep


@kernel_inline
def holding(cell: Record, stock: int) -> float:
    gained = cell.price_weight * max(stock - cell.on_hand, 0) + cell.move_weight * max(stock - cell.here, 0)
    return float(gained + cell.unit_weight * stock)


@kernel_inline
def outlay(cell: Record, stock: int) -> float:
    """The part of the value that the stock alone decides."""
    return float(holding(cell, stock) + change_charge(cell, stock))


@kernel_inline
def least_outlay(cell: Record) -> float:
    least = outlay(cell, cell.least)
    return float(min(least, holding(cell, cell.approved)) if may_keep(cell) else least)


@kernel_inline
def next_unit(cell: Record, stock: int) -> float:
    """What the unit after this stock adds to the holding."""
    price = cell.price_weight if stock >= cell.on_hand else 0.0
    return float(cell.unit_weight + price + (cell.move_weight if stock >= cell.here else 0.0))


@kernel_inline
def next_bend(cell: Record, stock: int) -> int:
    """The holding is straight from this stock up to there."""
    return int(min(cell.here, cell.most) if stock < cell.here else cell.most)


@kernel_inline
def service(cell: Record, waiting: float, unfilled: float, bought: float) -> float:
    return float(
        cell.backorder_weight * waiting + cell.unfilled_weight * unfilled + cell.short_weight * bought
    )


@kernel_inline
def node_value(cell: Record) -> float:
    value = outlay(cell, cell.stock) + service(cell, cell.backorders, cell.unfilled, cell.emergencies)
    return float(value + cell.curved)
