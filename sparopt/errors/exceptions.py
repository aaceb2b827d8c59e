"""What can go wrong, and the exit code of each."""

from collections.abc import Iterable, Mapping, Sequence

from sparopt.errors.notes import Note, by_weight, code_of, fields_of, noted
from sparopt.errors.phrases import nearest


class SparoptError(Exception):
    """The base of every error that sparopt raises on purpose.

    An error may report several problems, one to a line. `code` and `fields` are those of the first line
    that has a code. Each of `lines` has its own.

    Attributes:
        exit_code: The code that the command ends with.
        warnings: The warnings that had been found when the work stopped.

    Examples:
        >>> try:
        ...     sparopt.solve("models/shared-motor", method="guess")
        ... except sparopt.SparoptError as error:
        ...     print(error.code, error.exit_code)
        bad-choice 2
    """

    exit_code = 1
    warnings: tuple[str, ...] = ()
    _general_code = "error"  # For an error none of whose lines has a code.

    @property
    def code(self) -> str:
        """The kind of error, such as "missing-column". Unlike the text, it is for programs to read."""
        return code_of(self._first_coded_line()) or self._general_code

    @property
    def fields(self) -> Mapping[str, object]:
        """The facts of the error, such as its file, row and column."""
        return fields_of(self._first_coded_line())

    def _first_coded_line(self) -> str:
        return next((line for line in self.lines if code_of(line)), "")

    @property
    def lines(self) -> list[str]:
        """The message, with each line that is a Note kept as one."""
        lines: list[str] = []
        for message in self.args:
            if isinstance(message, Note):
                lines.append(message)
            else:
                lines += str(message).splitlines()
        return lines


class InputError(SparoptError, ValueError):
    """Bad tables or options.

    Attributes:
        problems: One line for each problem that was found.
        worth_trying: The flags that the command line tried, and with which the reading got further.

    Examples:
        >>> try:
        ...     sparopt.solve("models/shared-motor", availability=2, gap="wide")
        ... except sparopt.InputError as error:
        ...     print(len(error.problems))
        2
    """

    exit_code = 2
    _general_code = "bad-input"
    worth_trying: tuple[tuple[str, ...], ...] = ()

    def __init__(
        self,
        *problems: str,
        warnings: Sequence[str] = (),
        code: str = "",
        fields: Mapping[str, object] | None = None,
    ) -> None:
        """`code` and `fields` are given to each problem that has no code of its own."""
        if code:
            problems = tuple(
                problem if code_of(problem) else noted(code, problem, **fields or {}) for problem in problems
            )
        super().__init__(*problems)
        self.problems = problems
        self.warnings = by_weight(warnings)

    def __str__(self) -> str:
        return "\n".join(self.problems)


class UnreachableError(SparoptError):
    """It is proved that no plan meets the targets.

    Examples:
        >>> sparopt.solve("models/shared-motor", availability=0.99, budget=100)
        Traceback (most recent call last):
        UnreachableError: ...
    """

    exit_code = 3
    _general_code = "unreachable"

    def __str__(self) -> str:
        return "\n".join(self.lines)


class NoPlanError(SparoptError):
    """No plan was found, though none was ruled out.

    Examples:
        >>> try:
        ...     result = sparopt.solve("models/shared-motor", availability=0.9, time_limit=1)
        ... except sparopt.NoPlanError:  # More time may find one.
        ...     result = sparopt.solve("models/shared-motor", availability=0.9)
        >>> result.availability >= 0.9
        True
    """

    exit_code = 4
    _general_code = "no-plan"

    def __str__(self) -> str:
        return "\n".join(self.lines)


def refusal(code: str, text: str, /, **fields: object) -> InputError:
    """Return an InputError with one problem, for the caller to raise."""
    return InputError(noted(code, text, **fields))


def require(holds: object, problem: str) -> None:
    """Raise an InputError with this problem unless the condition holds."""
    if not holds:
        raise InputError(problem)


def require_choice(name: str, given: str, choices: Iterable[str]) -> None:
    """Raise an InputError unless the option `name` was given one of its choices."""
    choices = list(choices)
    if given not in choices:
        text = f'--{name}: "{given}" is not one of {", ".join(choices)}{nearest(given, choices)}'
        raise refusal("bad-choice", text, flag=f"--{name}", value=given, choices=choices)
