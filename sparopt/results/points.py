"""The points of a frontier, as a table."""

import numpy as np
import pandas as pd

from sparopt.arrays import Floats
from sparopt.network.model import Network

CHART_POINTS = 400


def points_table(network: Network, figures: Floats) -> pd.DataFrame:
    fleet = network.fleet
    stock, emergency, backorders, grounded, effective = figures.T
    columns = {
        "stock_cost": stock,
        "complementary_cost": emergency,
        "total_cost": stock + emergency,
        "availability": fleet.overall_availability(grounded) if fleet.count.sum() else np.nan,
        "backorders": backorders,
    }
    if network.weighs_backorders:
        columns["effective_backorders"] = effective
    return pd.DataFrame(columns)


def merit(points: pd.DataFrame) -> str:
    """The column that a plan is judged by: availability where there is a fleet, and else backorders."""
    return "availability" if points["availability"].notna().any() else "backorders"


def _share_of_the_way(column: pd.Series) -> Floats:
    """How far each value is from the first, as a share of the column's whole range."""
    values = column.to_numpy()
    return np.asarray(np.abs(values - values[0]) / (np.ptp(values) or 1))


def thinned(points: pd.DataFrame, most: int = CHART_POINTS) -> pd.DataFrame:
    """At most this many points, evenly spread along the curve, with both of its ends."""
    if len(points) <= most:
        return points
    along = _share_of_the_way(points["total_cost"]) + _share_of_the_way(points[merit(points)])
    chosen = np.searchsorted(np.maximum.accumulate(along), np.linspace(0, np.max(along), most))
    last = len(points) - 1
    return points.iloc[np.unique([*np.minimum(chosen[:-1], last), last])]
