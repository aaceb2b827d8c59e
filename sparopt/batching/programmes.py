"""The programme of a what-if, which the parts that must last go on following."""

import numpy as np
import pandas as pd

from sparopt.arrays import Floats, divide
from sparopt.network.model import Network
from sparopt.tables.table import Table


def _totals(network: Network, programme: Table, values: Floats) -> Floats:
    """Add up values by fleet row over the systems that each row of the programme is for."""
    fleet = network.fleet.table
    is_any_system = ~programme.given("system")[:, None]
    is_its_system = is_any_system | (programme["system"][:, None] == fleet["system"])
    return np.asarray(((programme["site"][:, None] == fleet["site"]) & is_its_system) @ values)


def scaled_programme(before: Network, after: Network) -> pd.DataFrame:
    """Return the programme with its use and its systems changed in the same ratios as the fleet's."""
    programme = before.tables["programme"]

    def ratio(column: str | None) -> Floats:
        """Of the systems' total in one of the fleet's columns, or of their number."""
        old, new = (
            _totals(
                own, programme, own.fleet.count * (own.fleet.table.filled(column, 0.0) if column else 1.0)
            )
            for own in (before, after)
        )
        return divide(new, old, 1.0)

    uses = [unit for unit in ("hours", "cycles", "km") if unit in programme.columns]
    scaled = {unit: programme[unit] * ratio(f"{unit}_per_year") for unit in uses}
    return programme.changed(count=np.ceil(np.round(programme["count"] * ratio(None), 9)), **scaled).frame()
