"""The parts that must last, and the chance that each runs out."""

import numpy as np
import pandas as pd

from sparopt.arrays import Ints
from sparopt.evaluation.evaluator import Evaluation, Evaluator
from sparopt.evaluation.running_out import EVALUATOR, RunningOut

_COLUMNS = ["part", "quantity", "run_out_chance", "expected_left"]


def no_last_buys() -> pd.DataFrame:
    return pd.DataFrame(columns=_COLUMNS)


def last_buys_table(evaluator: Evaluator, stock: Ints, evaluation: Evaluation) -> pd.DataFrame:
    """A row for each part that is provisioned or has a last buy. The likeliest to run out comes first."""
    network = evaluator.network
    quantity = network.nodes.sum_by_part(stock)
    is_used = network.nodes.any_by_part(network.flow.demand) | (quantity > 0)
    is_listed = network.last_buys.listed if network.last_buys else network.supply.provisioned
    parts = np.flatnonzero(is_listed & is_used)
    if not len(parts):
        return no_last_buys()
    cells = evaluation.cells
    if evaluator.name != EVALUATOR:
        evaluator = Evaluator(network, EVALUATOR)
        cells = evaluator.evaluate(stock).cells
    running_out = RunningOut(network, evaluator.layout)
    columns = {
        "part": network.parts["part"][parts],
        "quantity": quantity[parts],
        "run_out_chance": [running_out.chance(part, stock) for part in parts.tolist()],
        "expected_left": running_out.expected_left(cells)[parts],
    }
    return pd.DataFrame(columns).sort_values(
        "run_out_chance", ascending=False, kind="stable", ignore_index=True
    )
