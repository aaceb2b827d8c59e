"""what_if: a model under the changes of one scenario."""

from collections.abc import Iterable, Mapping

import pandas as pd

from sparopt.api.models import as_model, pooled_if_named
from sparopt.batching.changes import changed
from sparopt.batching.scenarios import named_sites, read_scenarios
from sparopt.errors import Findings, require
from sparopt.model import Model
from sparopt.tables.files.sources import Source
from sparopt.tables.schema import ONLY_SITE


def what_if(
    model: Model | Source, changes: Iterable[Mapping[str, object]], *, fill_blanks: bool = True
) -> Model:
    """Each change is a row of a batch's scenarios, such as {"column": "repair_days", "factor": 0.5}.

    The history sets the rates first, so the new model has those rates and no history. A change to a
    sub-part's rate reaches its assemblies. If nothing changes, the model comes back as it was, and warns.
    Without `fill_blanks`, a value that names no part changes only the parts that have one.
    """
    model, rows = as_model(model), [{**change, "scenario": "what-if"} for change in changes]
    if not rows:
        return model
    made = read_scenarios(pd.DataFrame(rows, dtype=object), {}, Findings())[-1].changes
    for change in made:
        require(not change.is_argument, f"{change.column} is not a part of the model; give it to solve")
    made = tuple(change._replace(fills_blanks=fill_blanks) for change in made)
    model = pooled_if_named(model, named_sites(made), f'the what-if names the site "{ONLY_SITE}"')
    return changed(model, made, {"history": True, "period": None})[0]
