"""The errors and warnings of one reading or one check."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from sparopt.account import Account
from sparopt.errors.exceptions import InputError
from sparopt.errors.notes import Answer, Weight, noted, with_answers


@dataclass
class Findings:
    """Collects errors and warnings, so that the user sees them all in one go."""

    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    account: Account = field(default_factory=Account)
    accepted: frozenset[str] = frozenset()  # The codes of the doubts that the user has set aside.

    def warn(self, code: str, text: str, weight: Weight = Weight.USUAL, /, **fields: object) -> None:
        """Add a warning."""
        self.warnings.append(noted(code, text, weight, **fields))

    def error(self, code: str, text: str, /, **fields: object) -> None:
        """Add an error. The work goes on until `raise_errors` is called."""
        self.errors.append(noted(code, text, **fields))

    def doubt(
        self, code: str, question: str, answers: Sequence[Answer], kept: Answer, /, **fields: object
    ) -> None:
        """Add an error that asks a question, unless the user has accepted the present reading, `kept`."""
        if code not in self.accepted:
            keeping = replace(kept, flags=("--accept", code))
            self.errors.append(with_answers(code, question, [*answers, keeping], **fields))

    def raise_errors(self) -> None:
        """Raise an InputError with all the errors so far, if there are any."""
        if self.errors:
            raise InputError(*dict.fromkeys(self.errors), warnings=self.warnings)
