"""One error for a keyword that a public function does not take."""

import inspect
from collections.abc import Callable, Collection, Iterable
from functools import wraps
from typing import Any, ParamSpec, TypeVar, get_args

from sparopt.errors import InputError, nearest, noted
from sparopt.inputs.question import PriorKeywords, Question

Parameters = ParamSpec("Parameters")
Returned = TypeVar("Returned")


class KeywordError(InputError, TypeError):
    """A keyword that the function does not take. Python's own error for that is a TypeError."""


def keywords_of(function: Callable[..., Any]) -> list[str]:
    """The keywords that a function takes, with those of a `**keywords: Unpack[...]` spelt out."""
    names: list[str] = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is parameter.VAR_KEYWORD:
            (typed_dict,) = get_args(parameter.annotation)
            names += typed_dict.__annotations__
        else:
            names.append(parameter.name)
    return names


_SHARED_OPTIONS = {
    *keywords_of(Question.of),
    "start",
    "previous",
    *PriorKeywords.__annotations__,
}


def _problem(function: str, name: str, known: Collection[str]) -> str:
    text = f'"{name}" is not an option of {function}'
    if name in _SHARED_OPTIONS:
        text += "; docs/commands.md says where each option applies"
        return noted("option-does-not-apply", text, function=function, option=name)
    return noted("unknown-option", text + nearest(name, known), function=function, option=name)


def check_keywords(function: str, given: Iterable[str], known: Collection[str]) -> None:
    """Raise KeywordError, with a line for each of the `given` keywords that is not `known`."""
    problems = [_problem(function, name, known) for name in given if name not in known]
    if problems:
        raise KeywordError(*problems)


def refusing_unknown_keywords(function: Callable[Parameters, Returned]) -> Callable[Parameters, Returned]:
    """Make a public function raise KeywordError for a keyword that it does not take."""
    known = keywords_of(function)

    @wraps(function)
    def checked(*arguments: Parameters.args, **keywords: Parameters.kwargs) -> Returned:
        check_keywords(function.__name__, keywords, known)
        return function(*arguments, **keywords)

    return checked
