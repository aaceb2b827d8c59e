"""estimate: failure rates from a prior and the history."""

from pathlib import Path
from typing import Unpack

import pandas as pd

from sparopt.api.keywords import refusing_unknown_keywords
from sparopt.api.models import as_model
from sparopt.api.outcome import Outcome, PathName
from sparopt.inputs.question import PriorKeywords
from sparopt.inputs.saving import save
from sparopt.model import Model, files_of
from sparopt.reporting.demand import EstimateView
from sparopt.studies.estimation import EstimateStudy, study_rates
from sparopt.tables.files.sources import Source


class Estimate(Outcome):
    """Failure rates, updated by the history.

    Attributes:
        rates: Each rate's prior, its data, and its posterior with a 95% interval from `low` to `high`.
        calibration: The observed rates against the stated ones, if the prior was calibrated.

    Examples:
        >>> rates = sparopt.estimate("models/aronis-circuit-packs").rates
        >>> bool(rates["rate"].between(rates["low"], rates["high"]).all())
        True
    """

    def __init__(self, study: EstimateStudy) -> None:
        figures = study.figures
        super().__init__(EstimateView(figures), figures.warnings, files_of(study.source))
        self._study = study
        self.rates: pd.DataFrame = figures.rates
        self.calibration: pd.DataFrame = figures.calibration

    @property
    def model(self) -> Model:
        """The model at the estimated rates. Its settings keep the history from being counted twice."""
        return self._study.updated_model()

    @refusing_unknown_keywords
    def write_model(self, path: PathName) -> None:
        """Write `model` as tables.

        Args:
            path: A new folder, or a new workbook if the name ends in .xlsx.

        Raises:
            InputError: If the place is taken, or cannot be written.
        """
        save(self.model, Path(path))


@refusing_unknown_keywords
def estimate(model: Model | Source, **prior: Unpack[PriorKeywords]) -> Estimate:
    """Update each failure rate's Gamma prior by the history (Aronis et al., 2004).

    A part with a rate_cv has that as its prior. A part with no rate borrows a prior from the others.

    Args:
        model: A `Model`, or anything that `read` takes.
        **prior: The shape of the prior, such as `omega=1.5`. `PriorKeywords` lists the keywords.

    Returns:
        The rates, and the model that has them.

    Raises:
        InputError: If the model or an option is wrong, or there is neither a history nor a chosen prior.

    Examples:
        >>> estimated = sparopt.estimate("models/aronis-circuit-packs", omega=1.5, delta=3)
        >>> sparopt.solve(estimated.model, fill_rate=0.9).fill_rate >= 0.9
        True
    """
    return Estimate(study_rates(as_model(model), prior))
