"""The best stock for any order quantity of a top site that supplies no other, from one table.

Its figures are the plain law's means over the stock positions (see laws/lots.py), so running sums of the
plain law's value serve every quantity. A table is [its length, whether it is complete, the sums...].
"""

from sparopt.arrays import Floats, Record
from sparopt.compiling import kernel_inline, kernel_part
from sparopt.evaluation.changes import below_approved
from sparopt.evaluation.laws import stop_loss
from sparopt.evaluation.pipeline import full
from sparopt.evaluation.values import holding, outlay, service

_LENGTH, _COMPLETE, _SUMS = range(3)
TABLE = 1 << 20
_LONGEST = 2e4  # Beyond this mean, the differences of the sums lose too many digits.


@kernel_inline
def fits_table(node: Record, cell: Record) -> bool:
    """Whether the table is sure to be complete before it is full. The cell's pipeline must be set."""
    widest = node.batch + cell.excess / max(cell.mean, 1e-200)
    return bool(
        not (node.supplies or node.curved or node.urgent)
        and cell.mean < _LONGEST
        and 100.0 * widest < TABLE / 2
    )


@kernel_inline
def clear_table(table: Floats) -> None:
    table[_LENGTH] = 0.0
    table[_COMPLETE] = 0.0
    table[_SUMS] = 0.0


@kernel_part
def _extend(node: Record, cell: Record, table: Floats, length: int, memo: Floats) -> None:
    straight = stop_loss.straight_to(node, cell)
    for position in range(int(table[_LENGTH]), length):
        cell.stock = position
        stop_loss.respond(node, cell, cell.unfilled_weight > 0.0, memo, position > straight)
        felt = service(cell, cell.backorders, cell.unfilled, 0.0)
        table[_SUMS + position + 1] = table[_SUMS + position] + felt
        table[_LENGTH] = position + 1
        if full(cell) or _SUMS + position + 2 >= len(table):
            table[_COMPLETE] = 1.0  # What is left out is no more than where a search would stop.
            return


@kernel_part
def best_in_table(node: Record, cell: Record, table: Floats, lot: int, memo: Floats) -> float:
    """Sets the cell's stock, and returns its value. Nothing else may use `memo` while the table lives."""
    best = 1e300
    best_stock = cell.least
    stock = cell.least
    length = int(table[_LENGTH])
    while stock <= cell.most and holding(cell, stock) < best:
        if stock >= length and not table[_COMPLETE]:
            _extend(node, cell, table, stock + 1, memo)
            length = int(table[_LENGTH])
        felt = table[_SUMS + min(stock + 1, length)] - table[_SUMS + min(stock + 1 - lot, length)]
        value = outlay(cell, stock) + felt / lot
        if value < best:
            best = value
            best_stock = stock
        if stock + 1 - lot < length:
            stock += 1
        elif below_approved(cell, stock):
            stock = cell.approved
        else:
            break
    cell.stock = best_stock
    return best
