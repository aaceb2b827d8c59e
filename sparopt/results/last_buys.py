"""The parts that are bought once, and the chance that each runs out."""

import numpy as np
import pandas as pd

from sparopt.arrays import Ints
from sparopt.evaluation.evaluator import Evaluation, Evaluator
from sparopt.evaluation.running_out import expected_left, run_out_chance

_COLUMNS = ["part", "quantity", "run_out_chance", "expected_left"]
_EVALUATOR = "vari-metric"  # The others leave out lumps and uncertain rates, or the sites.


def last_buys_table(evaluator: Evaluator, stock: Ints, evaluation: Evaluation) -> pd.DataFrame:
    """A row for each part that is bought once. The likeliest to run out comes first."""
    network = evaluator.network
    quantity = network.nodes.sum_by_part(stock)
    is_used = network.nodes.any_by_part(network.flow.demand) | (quantity > 0)
    parts = np.flatnonzero(network.supply.provisioned & is_used)
    if not len(parts):
        return pd.DataFrame(columns=_COLUMNS)
    cells = evaluation.cells
    if evaluator.name != _EVALUATOR:
        cells = Evaluator(network, _EVALUATOR).evaluate(stock).cells
    columns = {
        "part": network.parts["part"][parts],
        "quantity": quantity[parts],
        "run_out_chance": [run_out_chance(network, part, cells) for part in parts.tolist()],
        "expected_left": expected_left(network, cells)[parts],
    }
    return pd.DataFrame(columns).sort_values(
        "run_out_chance", ascending=False, kind="stable", ignore_index=True
    )
