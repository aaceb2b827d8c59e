"""Every public name has a Google-style docstring that is complete, and whose examples work."""

import doctest
import inspect
import re
import shutil

import pandas as pd
import pytest

import sparopt
from sparopt.api.outcome import Outcome
from sparopt.api.result import Alternatives
from sparopt.inputs.question import PriorKeywords, TargetKeywords
from tests.support import MODELS, ROOT

PUBLIC = {name: getattr(sparopt, name) for name in sparopt.__all__} | {"Alternatives": Alternatives}
FUNCTIONS = {name: value for name, value in PUBLIC.items() if inspect.isfunction(value)}
CLASSES = {name: value for name, value in PUBLIC.items() if inspect.isclass(value)}
RAISE_NOTHING = {"confined", "listening", "stoppable"}


def entries(docstring, section):
    """The names that a section of a docstring describes."""
    found = re.search(rf"^{section}:\n((?:    .*\n?|\n)+)", docstring, re.MULTILINE)
    return re.findall(r"^    \**(\w+): \S", found[1], re.MULTILINE) if found else []


def own_classes(kind):
    return [base for base in kind.__mro__ if base.__module__.startswith("sparopt")]


def members(kind):
    """The public methods and properties that sparopt defines for a class."""
    names = {name for base in own_classes(kind) for name in vars(base) if not name.startswith("_")}
    found = {name: getattr(kind, name) for name in sorted(names)}
    return {name: value for name, value in found.items() if callable(value) or hasattr(value, "__get__")}


def attributes(kind):
    """The public attributes that a class declares, or that its methods set."""
    names = set()
    for base in own_classes(kind):
        names |= {*vars(base), *inspect.get_annotations(base)}
        names |= set(re.findall(r"self\.(\w+)(?::[^=\n]+)? = ", inspect.getsource(base)))
    return {name for name in names if not name.startswith("_")} - members(kind).keys()


def check_callable(function):
    docstring = inspect.getdoc(function)
    signature = inspect.signature(function)
    assert docstring, function
    assert entries(docstring, "Args") == [name for name in signature.parameters if name != "self"], function
    assert ("\nReturns:\n" in docstring) == (signature.return_annotation is not None), function


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_each_parameter_its_result_and_its_errors(name):
    check_callable(FUNCTIONS[name])
    errors = entries(inspect.getdoc(FUNCTIONS[name]), "Raises")
    assert bool(errors) != (name in RAISE_NOTHING)
    assert set(errors) <= CLASSES.keys()


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_describes_each_attribute_and_method(name):
    kind = CLASSES[name]
    described = {
        entry for base in own_classes(kind) for entry in entries(inspect.cleandoc(base.__doc__), "Attributes")
    }
    assert described == attributes(kind)
    for member_name, member in members(kind).items():
        assert member.__doc__, member_name
        if callable(member):
            check_callable(member)


@pytest.mark.parametrize("keywords", [TargetKeywords, PriorKeywords])
def test_a_group_of_keywords_describes_each(keywords):
    assert set(entries(inspect.getdoc(keywords), "Attributes")) == set(keywords.__annotations__)


@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_do_what_they_say(name, tmp_path, monkeypatch):
    shutil.copytree(MODELS, tmp_path / "models")
    monkeypatch.chdir(tmp_path)
    assert "\nExamples:\n" in inspect.cleandoc(PUBLIC[name].__doc__)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.IGNORE_EXCEPTION_DETAIL)
    for example in doctest.DocTestFinder().find(PUBLIC[name], name, globs={"sparopt": sparopt, "pd": pd}):
        runner.run(example)
    assert runner.tries and not runner.failures


def test_the_reference_has_every_public_name():
    page = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    listed = {path.rpartition(".")[2] for path in re.findall(r"^::: (\S+)", page, re.MULTILINE)}
    assert listed >= {*PUBLIC, Outcome.__name__}


def test_the_sites_navigation_has_every_page():
    listed = set(re.findall(r"(\S+\.md)$", (ROOT / "mkdocs.yml").read_text(encoding="utf-8"), re.MULTILINE))
    assert listed == {page.relative_to(ROOT / "docs").as_posix() for page in (ROOT / "docs").rglob("*.md")}
