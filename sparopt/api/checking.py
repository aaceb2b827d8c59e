"""check: everything that is wrong with a model, and how it was read."""

from pathlib import Path
from typing import Any

import pandas as pd

from sparopt.api.keywords import refusing_unknown_keywords
from sparopt.api.models import as_model
from sparopt.api.outcome import Outcome, PathName
from sparopt.inputs.saving import save
from sparopt.model import Model, files_of
from sparopt.reporting.check import CheckView
from sparopt.studies.checking import CheckFigures, check_model
from sparopt.tables.files.sources import Source


class Check(Outcome):
    """What a valid model holds, and how it was read.

    Attributes:
        counts: The numbers of parts, sites, systems, echelons and indentures.
        columns: How each header was read: table, header, column and note.
        account: What became of each file's rows, with totals to compare with the planner's own system.

    Examples:
        >>> list(sparopt.check("models/shared-motor").counts)
        ['parts', 'sites', 'systems', 'echelons', 'indentures']
    """

    def __init__(self, figures: CheckFigures, model: Model) -> None:
        super().__init__(CheckView(figures), figures.warnings, files_of(model))
        self._model = model
        self.counts: dict[str, int] = figures.counts
        self.columns: pd.DataFrame = figures.columns
        self.account: dict[str, Any] = figures.account

    @refusing_unknown_keywords
    def write_model(self, path: PathName) -> None:
        """Write the clean tables, which then need no option to be read.

        Args:
            path: A new folder, or a new workbook if the name ends in .xlsx.

        Raises:
            InputError: If the place is taken, or cannot be written.
        """
        save(self._model, Path(path))


@refusing_unknown_keywords
def check(model: Model | Source, *, write_model: PathName | None = None) -> Check:
    """Check all that any command would read of a model.

    Args:
        model: A `Model`, or anything that `read` takes.
        write_model: Save the clean tables in this new folder or workbook.

    Returns:
        What the model holds, and how each of its columns was read.

    Raises:
        InputError: With every problem that was found.

    Examples:
        >>> sparopt.check("models/shared-motor").summary()
        'The model is valid: ...'
    """
    model = as_model(model)
    checked = Check(check_model(model), model)
    if write_model is not None:
        checked.write_model(write_model)
    return checked
