"""How many systems of each fleet row are down once the holes are gathered on the fewest."""

import numpy as np

from sparopt.arrays import Array, Floats, Ints, offsets, record
from sparopt.compiling import kernel
from sparopt.evaluation.curves import risk_over_lot, source_of_holes
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.holes import allowed_holes, risk
from sparopt.evaluation.laws.lots import lot_at
from sparopt.evaluation.overlay import row_shares, row_units
from sparopt.evaluation.state import DRAWN, State

# A part in a row: the holes that are allowed with no system down, and with each one more.
_FIT = record(whole="node row allowed step", real="share")


@kernel
def _add_risks(nodes: Array, cells: Array, drawn: Array, fits: Array, start: Ints, risks: Floats) -> None:
    for fit in fits:
        mean, scale, stock, loans = source_of_holes(nodes[fit.node], cells[fit.node], drawn, fit.node)
        for down in range(start[fit.row + 1] - start[fit.row]):
            allowed = fit.allowed + down * fit.step
            lot = lot_at(nodes[fit.node], stock)
            if lot > 1:
                own = risk_over_lot(allowed, fit.share, mean, scale, stock, lot, risks[:0])
            else:
                own = risk(allowed, fit.share, mean, scale, stock, loans, risks[:0])
            risks[start[fit.row] + down] += own
            if own < 1e-15:
                break


class Cannibalised:
    def __init__(self, evaluator: Evaluator, state: State) -> None:
        network = evaluator.network
        drawn = np.zeros(0, DRAWN) if state.drawn is None else state.drawn
        self._count = network.fleet.count
        shares = row_shares(network)
        part, row = np.nonzero(shares)
        fits = np.zeros(len(part), _FIT)
        units = row_units(network, part, row)
        fits["node"] = network.fleet.node[part, row]
        fits["row"] = row
        fits["allowed"] = allowed_holes(*units, 0)
        fits["share"] = shares[part, row]
        fits["step"] = allowed_holes(*units, 1) - fits["allowed"]
        self._start = offsets(self._count)
        self._risks = np.zeros(self._start[-1])
        _add_risks(evaluator.layout.nodes, state.cells, drawn, fits, self._start, self._risks)

    def readiness(self, rows: Ints, required: Floats) -> Floats:
        """Return the chance that so many systems, 1 or more, are up in each of these rows."""
        return np.asarray(np.exp(-self._risks[self._start[rows + 1] - required.astype(np.int64)]))

    @property
    def down(self) -> Floats:
        """The mean number of systems that are down, by row."""
        row = np.repeat(np.arange(len(self._count)), np.diff(self._start))
        return np.asarray(np.bincount(row, -np.expm1(-self._risks), len(self._count)), dtype=float)

    @property
    def availability(self) -> float:
        return float(1 - self.down.sum() / max(self._count.sum(), 1))
