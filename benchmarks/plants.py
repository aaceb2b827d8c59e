"""A synthetic company of several plants, with known rates: python -m benchmarks.plants FOLDER

It is written as SAP exports it: a material list by plant, and three years of material documents. With no
further argument it is the company of examples/plants.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from sparopt.arrays import Bools, Floats, Ints

YEARS, MONTHS = 3, 36
_FIRST_MONTH = np.datetime64("2023-01")
_REMOTE_DAYS = 45  # The last plant waits so much longer for everything.
_KINDS = ("Bearing", "Seal", "Filter", "Belt", "Valve", "Gasket", "Sensor", "Coupling", "Relay", "Nozzle")
# Rows of the log that are no demand, for each row that is.
_RECEIPTS, _REVERSALS, _TRANSFERS = 0.2, 0.02, 0.03
ROWS_PER_REQUEST = 1 + _RECEIPTS + 2 * _REVERSALS + 2 * _TRANSFERS


class Shape(NamedTuple):
    parts: int = 80
    plants: int = 4
    carried: float = 0.6  # The chance that a plant carries a part, beside the one plant that surely does.
    requests: float = 7.0  # The mean a year, of one part at one plant.
    unlike: float = 0.7  # How far a part's rates differ by plant, beyond the plants' sizes: σ of the log.
    lumpy: float = 0.3  # The share of parts that are asked for several at a time.


@dataclass(frozen=True)
class Company:
    """Matrices are parts × plants. The last three arrays have an entry for each request."""

    carried: Bools
    price: Floats
    ratio: Floats  # Each part's variance ÷ mean.
    lead_days: Ints
    rate: Floats  # The true units a year.
    reorder_point: Ints
    maximum: Ints
    on_hand: Ints
    pair: Ints  # part × plants + plant
    month: Ints
    units: Ints

    @property
    def parts(self) -> pd.Index:
        return pd.Index([str(10_004_001 + n) for n in range(len(self.price))], dtype=object)

    @property
    def plants(self) -> pd.Index:
        return pd.Index([str(1000 * (n + 1)) for n in range(self.rate.shape[1])], dtype=object)

    def by_pair(self, **matrices: Floats | Ints) -> pd.DataFrame:
        """A row for each part at each plant that carries it."""
        part, plant = np.nonzero(self.carried)
        columns = {name: matrix[self.carried] for name, matrix in matrices.items()}
        return pd.DataFrame({"part": self.parts[part], "site": self.plants[plant], **columns})

    def tables(self) -> dict[str, pd.DataFrame]:
        """What its exports say, as standard tables."""
        used = np.bincount(self.pair * MONTHS + self.month, self.units, self.rate.size * MONTHS)
        supply = self.by_pair(lead_days=self.lead_days)
        history = supply.loc[supply.index.repeat(MONTHS), ["part", "site"]].reset_index(drop=True)
        months = np.datetime_as_string(_FIRST_MONTH + np.arange(MONTHS)).astype(object)
        history["period"] = np.tile(months, len(supply))
        history["failures"] = used.reshape(-1, MONTHS)[self.carried.ravel()].ravel()
        longest = (self.lead_days * self.carried).max(axis=1)
        levels = {"current_min": self.reorder_point, "current_max": self.maximum}
        return {
            "parts": pd.DataFrame({"part": self.parts, "price": self.price, "lead_days": longest}),
            "sites": pd.DataFrame({"site": self.plants}),
            "supply": supply,
            "stock": self.by_pair(on_hand=self.on_hand, **levels),
            "history": history,
        }


def _carried(shape: Shape, rng: np.random.Generator) -> Bools:
    carried = rng.random((shape.parts, shape.plants)) < shape.carried
    carried[np.arange(shape.parts), rng.integers(shape.plants, size=shape.parts)] = True
    return carried


def company(shape: Shape, seed: int) -> Company:
    """Requests come at random, each for a logarithmic number of units. The remote plant is the smallest."""
    rng, pairs = np.random.default_rng(seed), (shape.parts, shape.plants)
    carried = _carried(shape, rng)
    busy = rng.lognormal(0, 1.1, shape.parts)
    requests = np.outer(busy, np.geomspace(4, 1, shape.plants)) * rng.lognormal(0, shape.unlike, pairs)
    requests *= carried * shape.requests / requests[carried].mean()
    ratio = np.where(rng.random(shape.parts) < shape.lumpy, 1.5 + rng.lognormal(0.8, 0.7, shape.parts), 1.0)
    size = np.divide(ratio - 1, np.log(ratio), out=np.ones(shape.parts), where=ratio > 1)
    price = np.round(rng.lognormal(5, 1.2, shape.parts) / np.sqrt(busy) / size + 0.5, 2)
    usual_days = rng.choice([7, 14, 21, 30, 45, 60, 90], shape.parts)
    lead_days = usual_days[:, None] + rng.choice([0, 0, 3, 7, 14], pairs)
    lead_days[:, -1] += _REMOTE_DAYS

    # Today's levels are a planner's guess, which knows the part's usual lead time and not the plant's own.
    rate = requests * size[:, None]
    guessed = rate * rng.lognormal(0, 0.6, pairs) / 365
    reorder_point = np.ceil(2 * guessed * usual_days[:, None]).astype(np.int64)
    maximum = reorder_point + np.floor(60 * guessed).astype(np.int64)
    on_hand = rng.binomial(maximum, 0.6) + rng.poisson(0.3 * carried)

    pair = np.repeat(np.arange(requests.size), rng.poisson(YEARS * requests).ravel())
    month = rng.integers(MONTHS, size=len(pair))
    units = rng.logseries(np.maximum(1 - 1 / ratio, 1e-12)[pair // shape.plants])
    return Company(
        carried, price, ratio, lead_days, rate, reorder_point, maximum, on_hand, pair, month, units
    )


def _materials(made: Company) -> pd.DataFrame:
    part, plant = np.nonzero(made.carried)
    names = np.array([f"{_KINDS[n % len(_KINDS)]} {100 + n}" for n in range(len(made.price))])
    return pd.DataFrame(
        {
            "Material": made.parts[part],
            "Material Description": names[part],
            "Plant": made.plants[plant],
            "Moving price": made.price[part],
            "Planned Deliv. Time": made.lead_days[part, plant],
            "Unrestricted": made.on_hand[part, plant],
            "Reorder Point": made.reorder_point[part, plant],
            "Maximum Stock Level": made.maximum[part, plant],
        }
    )


def _movements(made: Company, rng: np.random.Generator) -> pd.DataFrame:
    """The requests, and among them receipts, issues that are reversed, and moves between two stores."""
    starts = (_FIRST_MONTH + np.arange(MONTHS + 1)).astype("datetime64[D]")

    def days_in(month: Ints) -> Ints:
        first = (starts - starts[0]).astype(np.int64)
        return rng.integers(first[month], first[month + 1])

    def some(share: float) -> pd.DataFrame:
        chosen = issues[rng.random(len(issues)) < share]
        return chosen.assign(day=days_in(rng.integers(MONTHS, size=len(chosen))))

    issues = pd.DataFrame({"pair": made.pair, "day": days_in(made.month), "units": -made.units})
    issues = issues.assign(kind=rng.choice([261, 261, 261, 201], len(issues)), store="0001")
    receipts, mistakes, moves = some(_RECEIPTS), some(_REVERSALS), some(_TRANSFERS)
    rows = [
        issues,
        receipts.assign(kind=101, units=-5 * receipts["units"]),
        mistakes,
        mistakes.assign(kind=mistakes["kind"] + 1, units=-mistakes["units"]),
        moves.assign(kind=311),
        moves.assign(kind=311, units=-moves["units"], store="0002"),
    ]
    log = pd.concat(rows).sort_values("day", kind="stable")
    dates = pd.date_range(starts[0], starts[-1]).strftime("%d.%m.%Y")
    part, plant = np.divmod(log["pair"].to_numpy(), len(made.plants))
    quantity = log["units"].abs().astype(str) + np.where(log["units"] < 0, "-", "")
    return pd.DataFrame(
        {
            "Material Document": 4_900_000_001 + np.arange(len(log)),
            "Posting Date": dates[log["day"].to_numpy()],
            "Movement Type": log["kind"].to_numpy(),
            "Plant": made.plants[plant],
            "Storage Location": log["store"].to_numpy(),
            "Material": made.parts[part],
            "Quantity": quantity.to_numpy(),
        }
    )


def write_exports(made: Company, folder: Path, seed: int = 0) -> tuple[Path, Path]:
    """The material list and the log."""
    materials, movements = folder / "materials.csv", folder / "movements.txt"
    _materials(made).to_csv(materials, index=False, float_format="%.2f", lineterminator="\n")
    with movements.open("w", newline="") as file:
        file.write("Material Document List (synthetic)\n\n")
        _movements(made, np.random.default_rng(seed)).to_csv(file, sep="\t", index=False, lineterminator="\n")
    return materials, movements


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.plants", description=__doc__)
    parser.add_argument("folder", type=Path)
    for name, default in Shape._field_defaults.items():
        parser.add_argument(f"--{name}", type=type(default), default=default)
    parser.add_argument("--rows", type=int, help="about so many in the log, in place of --requests")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    shape = Shape(*(getattr(options, name) for name in Shape._fields))
    if options.rows:
        pairs = shape.parts * (1 + (shape.plants - 1) * shape.carried)
        shape = shape._replace(requests=options.rows / ROWS_PER_REQUEST / YEARS / pairs)
    options.folder.mkdir(parents=True, exist_ok=True)
    write_exports(company(shape, options.seed), options.folder, options.seed)


if __name__ == "__main__":
    main()
