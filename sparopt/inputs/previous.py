"""Reading the plan that was approved before, from which changes are counted."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sparopt.arrays import Floats, Ints
from sparopt.errors import Findings, flag, some
from sparopt.inputs.plans import (
    PlanSource,
    current_levels,
    files_of_plan,
    is_current,
    lots_as_evaluated,
    plan_rows,
)
from sparopt.inputs.values import conflict
from sparopt.network.model import Network
from sparopt.network.plans import place_plan
from sparopt.network.previous import Previous
from sparopt.results.approved import Approved
from sparopt.results.plan import Plan
from sparopt.tables.references import among
from sparopt.tables.table import Table


def require_previous(previous: object, **options: object) -> None:
    """Refuse the options that count from a previous plan, if there is none."""
    given = [name for name, value in options.items() if value is not None and value is not False]
    if given and previous is None:
        text = f"{some([flag(name) for name in given])} needs --previous, the plan that changes count from"
        raise conflict(text, *given, "previous")


def _gone_rows(gone: Table) -> pd.DataFrame:
    held = gone.take(gone["quantity"] > 0)
    return pd.DataFrame({name: held[name] for name in ("part", "site", "quantity", "order_quantity")})


def _real_lots(network: Network, stock: Ints, asked: Floats) -> Ints:
    """The plan's own lots, even those that the model no longer allows. A blank is the model's."""
    of_the_model = lots_as_evaluated(network, stock, asked, Findings())
    return np.where(asked >= 1, asked, of_the_model).astype(np.int64)


def read_previous(network: Network, source: PlanSource) -> tuple[Network, Approved | None]:
    """Read the previous plan. The network comes back with a node wherever that plan holds stock."""
    if source is None:
        return network, None
    findings = Findings()
    if is_current(source):
        given = current_levels(network, findings)
        approved = Approved(network, Previous(given.stock, given.lots), np.zeros(len(network.nodes), bool))
    else:
        rows = plan_rows(network, source, findings)
        if isinstance(source, Plan):  # Its table leaves out order quantities that are all 1.
            rows = rows.changed(order_quantity=rows.filled("order_quantity", 1.0))
        placed = place_plan(network, rows, findings, passes_on=False)
        network = placed.network
        levels = Previous(placed.stock, _real_lots(network, placed.stock, placed.lots))
        parts = source.network.parts["part"] if isinstance(source, Plan) else rows["part"]
        is_new = ~among(network.parts["part"], parts)[network.nodes.part]
        approved = Approved(network, levels, is_new, _gone_rows(placed.gone), files_of_plan(source))
    return replace(network, warnings=(*network.warnings, *findings.warnings)), approved
