"""The overrides in force, as a table for the planner."""

import pandas as pd

from sparopt.arrays import Floats
from sparopt.network.model import Network
from sparopt.tables.overrides import LIMIT_COLUMNS


def overrides_table(network: Network, costs: Floats | float) -> pd.DataFrame:
    """Return each row in force with its cost, in the order of the user's table. A blank text is None."""
    table = network.tables["overrides"]

    def texts(column: str) -> pd.Series:
        return pd.Series([cell or None for cell in table[column]], dtype=object)

    limits = {column: pd.Series(table[column]).astype("Int64") for column in LIMIT_COLUMNS}
    names = {column: texts(column) for column in ("part", "site", "reason")}
    return pd.DataFrame({**names, "cost": costs, **limits, "until": texts("until")})
