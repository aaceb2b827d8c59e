"""What the parts list says of a part before its history does: price, number installed, class and levels."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sparopt.arrays import Bools, Floats, Ints
from sparopt.demand.series import ENOUGH_PARTS
from sparopt.network.model import Network

_MOST_GROUPS = 12
_PARTS_PER_COLUMN = 200  # With fewer, a column would be fitted to noise.


def _figure(values: Floats) -> list[Floats]:
    """Return two columns for a figure: its logarithm, clipped to where the parts are many, and whether it is
    missing.
    """
    known = values > 0
    if known.sum() < ENOUGH_PARTS:
        return []
    logs = np.log(np.where(known, values, np.median(values[known])))
    return [np.clip(logs, *np.quantile(logs[known], [0.002, 0.998])), (~known).astype(float)]


class Evidence(NamedTuple):
    values: Floats  # parts × columns, the most telling first.
    sources: list[str]  # What each column comes from.

    def _supported(self, known: Bools) -> Ints:
        seen = self.values[known]
        varied = np.flatnonzero((seen != np.median(seen, axis=0)).sum(axis=0) >= ENOUGH_PARTS)
        return varied[: known.sum() // _PARTS_PER_COLUMN]

    def used(self, known: Bools) -> set[str]:
        return {self.sources[column] for column in self._supported(known)}

    def design(self, known: Bools) -> Floats:
        """Return a constant, and as many columns as the known parts can support."""
        chosen = self.values[:, self._supported(known)]
        standard = (chosen - chosen[known].mean(axis=0)) / chosen[known].std(axis=0)
        return np.column_stack([np.ones(len(chosen)), standard])


def evidence_of(network: Network, size: Floats | None = None) -> Evidence:
    """Return the evidence on the size of a request.

    Given that `size`, return the evidence on the number of requests, with amounts counted in requests.
    """
    parts = network.parts
    levels = network.nodes.sum_by_part(np.nan_to_num(network.levels))
    amounts = [
        ("levels", levels),
        ("installed", parts["installed"]),
        ("levels", levels - parts["current_min"] + 1),
    ]
    if size is None:
        figures = [("price", parts["price"]), *amounts]
    else:
        figures = [(name, amount / size) for name, amount in amounts]
    columns = [(name, column) for name, values in figures for column in _figure(values)]
    groups = network.terms.part_groups
    labels = pd.Series(groups).value_counts().index[1 : _MOST_GROUPS + 1]
    columns += [("group", 1.0 * (groups == label)) for label in labels]
    values = np.array([column_values for _, column_values in columns]).reshape(len(columns), len(parts)).T
    return Evidence(values, [name for name, _ in columns])


def regress(design: Floats, values: Floats, exposure: Floats, shape: float, weight: Floats) -> Floats:
    """Return each part's mean per unit of exposure: a log-linear fit, where variance = mean +
    mean² ÷ shape.
    """
    slopes = np.zeros(design.shape[1])
    slopes[0] = np.log((weight * values).sum() / (weight * exposure).sum())
    ridge = np.diag(np.append(1e-9, np.full(len(slopes) - 1, 10.0)))
    for _ in range(50):
        # Not @: BLAS starts threads for long vectors, which on busy cores is far slower.
        mean = np.exp(np.einsum("pc,c->p", design, slopes)) * exposure
        trust = weight / (1 + mean / shape)
        curvature = np.einsum("pc,pd->cd", design * (trust * mean)[:, None], design) + ridge
        slope = np.einsum("pc,p->c", design, trust * (values - mean)) - ridge @ slopes
        step = np.linalg.solve(curvature, slope)
        slopes += step / max(2 * np.abs(step).max(), 1)
        if np.abs(step).max() < 1e-5:
            break
    return np.asarray(np.exp(np.einsum("pc,c->p", design, slopes)))
