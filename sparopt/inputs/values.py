"""Reading the value of one option, which may be a number or text such as "95%"."""

from sparopt.errors import InputError, flag, noted
from sparopt.tables.schema import Kind
from sparopt.tables.values.numbers import option_value


def number(name: str, value: object, kind: Kind) -> float:
    """The value of the option `name`. Raises InputError if it is not a number of this kind."""
    try:
        return option_value(value, kind)
    except ValueError as error:
        raise bad_value(name, str(error), value) from None


def optional_number(name: str, value: object, kind: Kind) -> float | None:
    return None if value is None else number(name, value, kind)


def whole_number(name: str, value: object) -> int:
    return int(number(name, value, Kind.COUNT))


def optional_whole_number(name: str, value: object) -> int | None:
    return None if value is None else whole_number(name, value)


def bad_value(name: str, reason: str, value: object) -> InputError:
    """The error for an option whose value is wrong in itself."""
    return InputError(noted("bad-option", f"{flag(name)}: {reason}", option=name, value=value, reason=reason))


def conflict(text: str, *names: str) -> InputError:
    """The error for options that do not go together, or that do not go with this model."""
    return InputError(noted("options-conflict", text, options=list(names)))
