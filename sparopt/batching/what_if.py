"""what_if: a model under the changes of one scenario."""

from collections.abc import Iterable, Mapping

import pandas as pd

from sparopt.api.keywords import refusing_unknown_keywords
from sparopt.api.models import as_model
from sparopt.batching.changes import changed
from sparopt.batching.scenarios import named_sites, read_scenarios
from sparopt.errors import Findings, InputError, noted
from sparopt.inputs.models import pooled_if_named
from sparopt.inputs.question import Question
from sparopt.model import Model
from sparopt.tables.files.sources import Source
from sparopt.tables.schema import ONLY_SITE


@refusing_unknown_keywords
def what_if(
    model: Model | Source, changes: Iterable[Mapping[str, object]], *, fill_blanks: bool = True
) -> Model:
    """Change a model as one scenario of a batch would.

    The history sets the rates first, so the new model has those rates and no history. A change to a
    sub-part's rate reaches its assemblies.

    Args:
        model: A `Model`, or anything that `read` takes.
        changes: Rows of a scenarios table, such as `{"column": "repair_days", "factor": 0.5}`.
        fill_blanks: Whether a value that names no part also reaches the parts that have none.

    Returns:
        The changed model. If nothing changes, it is the model as it was, with a warning.

    Raises:
        InputError: If a change is wrong, has nothing to change, or is of a target or an option.

    Examples:
        >>> faster = sparopt.what_if("models/shared-motor", [{"column": "repair_days", "factor": 0.5}])
        >>> sparopt.solve(faster, availability=0.9).cost.total < 37180
        True
    """
    model = as_model(model)
    rows = [{**change, "scenario": "what-if"} for change in changes]
    if not rows:
        return model
    scenario = read_scenarios(pd.DataFrame(rows, dtype=object), {}, Findings())[-1]
    for change in scenario.changes:
        if change.is_argument:
            text = f"{change.column} is not a part of the model; give it to solve"
            raise InputError(noted("change-of-an-option", text, option=change.column))
    made = tuple(change._replace(fills_blanks=fill_blanks) for change in scenario.changes)
    model = pooled_if_named(model, named_sites(made), f'the what-if names the site "{ONLY_SITE}"')
    model, _ = changed(model, made, Question())
    return model
