"""The parts that are bought once, and the chance that each runs out."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sparopt.errors import count
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.running_out import expected_left, run_out_chance
from sparopt.formatting import text

if TYPE_CHECKING:
    from sparopt.results.plan import Result

_COLUMNS = ["part", "quantity", "run_out_chance", "expected_left"]
_EVALUATOR = "vari-metric"  # The others leave out lumps and uncertain rates, or the sites.
_WIDEST_NAME = 32


def table(result: "Result") -> pd.DataFrame:
    """The likeliest to run out comes first."""
    network = result._network
    quantity = network.nodes.sum_by_part(result._stock)
    parts = np.flatnonzero(
        network.supply.provisioned & (network.nodes.any_by_part(network.flow.demand) | (quantity > 0))
    )
    if not len(parts):
        return pd.DataFrame(columns=_COLUMNS)
    cells = result._evaluation.cells
    if result.evaluator != _EVALUATOR:
        cells = Evaluator(network, _EVALUATOR).evaluate(result._stock).cells
    chances = [run_out_chance(network, part, cells) for part in parts.tolist()]
    columns = network.parts["part"][parts], quantity[parts], chances, expected_left(network, cells)[parts]
    rows = pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True)))
    return rows.sort_values("run_out_chance", ascending=False, kind="stable", ignore_index=True)


def _horizon(result: "Result") -> str:
    years = result._network.supply.horizon_years
    return "a year" if years == 1 else f"{years:g} years"


def title(result: "Result") -> str:
    return f"Bought once, to last {_horizon(result)}" if len(result.last_buys) else ""


def sentences(result: "Result") -> list[str]:
    """For the first page."""
    rows = result.last_buys
    if not len(rows):
        return []
    name, chance = rows["part"][0], text.chance(rows["run_out_chance"][0])
    name = name if len(name) <= _WIDEST_NAME else f"{name[: _WIDEST_NAME - 1]}…"
    if len(rows) == 1:
        return [
            f"{name} is bought once, and its chance of running out within {_horizon(result)} is {chance}."
        ]
    return [
        f"Of {count(len(rows), 'part')} bought once, expect {rows['run_out_chance'].sum():,.1f} to run out "
        f"within {_horizon(result)}; {name} is the likeliest, with a chance of {chance}."
    ]
