"""The value of each node of a priced plan, for Python."""

from sparopt.arrays import Array, Floats
from sparopt.compiling import kernel
from sparopt.evaluation.values import node_value


@kernel
def write_node_values(cells: Array, values: Floats) -> None:
    for node in range(len(values)):
        values[node] = node_value(cells[node])
