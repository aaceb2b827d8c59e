"""Runs the examples of the README, the manual and examples/."""

import doctest
import os
import pkgutil
import re
import runpy
import shlex
import shutil
import subprocess
import sys

import pytest

import sparopt
from sparopt.cli import main
from sparopt.kernel_cache import cache_home
from tests.support import MODELS, ROOT

MANUAL = sorted((ROOT / "docs").rglob("*.md"))
PAGES = [*sorted(ROOT.glob("*.md")), *MANUAL, *sorted(MODELS.glob("*/README.md"))]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def links(page):
    """The file and the anchor of each link within the repository."""
    found = re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", prose(page))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "console") + blocks(p, "python")], ids=name_of
)
def test_a_pages_examples_do_what_it_says(page, tmp_path, monkeypatch, capsys):
    for folder in ("models", "examples"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    for command, shown in re.findall(
        r"^\$ sparopt (.*)\n((?:(?!\$ ).*\n)*)", "".join(blocks(page, "console")), re.MULTILINE
    ):
        assert main(shlex.split(command)) == (2 if re.search("^error: ", shown, re.MULTILINE) else 0)
        printed, messages = capsys.readouterr()
        if re.search("^(error|warning): ", shown, re.MULTILINE):
            printed = messages + printed
        assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed
    exec("\n".join(blocks(page, "python")), {})


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for target, anchor in links(page):
        assert target.exists(), target
        assert not anchor or anchor in anchors(target), f"{target}#{anchor}"


def test_the_index_lists_every_page():
    index = ROOT / "docs" / "README.md"
    listed = {index, *(target for target, _ in links(index))}
    assert [name_of(page) for page in MANUAL if page.resolve() not in listed] == []


def test_the_pages_that_the_code_names_exist():
    for source in (ROOT / "sparopt").rglob("*.py"):
        for name in re.findall(r"docs/[\w/-]+\.md", source.read_text(encoding="utf-8")):
            assert (ROOT / name).exists(), source


def test_the_reference_has_every_public_name():
    page = prose(ROOT / "docs" / "reference.md")
    assert [name for name in sparopt.__all__ if f"::: sparopt.{name}\n" not in page] == []


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda script: script.name)
def test_a_papers_script_prints_its_tables(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    assert "printed" in capsys.readouterr().out


@pytest.mark.parametrize("model", sorted(MODELS.iterdir()), ids=lambda model: model.name)
def test_a_model_is_valid_and_says_where_it_is_from(model):
    assert main(["check", str(model)]) == 0
    assert (model / "README.md").read_text(encoding="utf-8").strip()


def test_each_equation_leads_to_a_function():
    page = (ROOT / "docs" / "mathematics.md").read_text(encoding="utf-8")
    names = re.findall(r"`([\w.]+)` \|$", page.split("# From equation to")[1].split("\n#")[0], re.MULTILINE)
    assert len(names) > 10
    for name in names:
        assert callable(pkgutil.resolve_name(f"sparopt.{name}")), name


def copy_of_the_package(folder):
    """A copy of the package and its tests, which compiles only the kernels that an edit reaches."""
    for name in ("sparopt", "tests"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("*.nb[ic]*"))
    shutil.copytree(cache_home(), folder / "cache" / "sparopt", ignore=shutil.ignore_patterns("*.tmp*"))
    return folder / "sparopt"


def edit(path, pattern, replacement):
    text, edits = re.subn(pattern, replacement, path.read_text(encoding="utf-8"), count=1)
    assert edits, f"{path.name} has no {pattern}"
    path.write_text(text, encoding="utf-8")


def assert_tests_pass(folder, *arguments):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST")}
    environment["NUMBA_CACHE_DIR"] = str(folder / "cache")
    command = [sys.executable, "-m", "pytest", "-q", *arguments]
    run = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout[-3000:]


def test_the_guides_law_needs_only_its_file_its_registration_and_its_column(tmp_path):
    package = copy_of_the_package(tmp_path)
    laws = package / "evaluation" / "laws"
    (laws / "deferred.py").write_text(blocks(ROOT / "docs" / "extending.md", "py")[0], encoding="utf-8")
    edit(laws / "__init__.py", r"(laws import )", r"\1deferred, ")
    edit(laws / "__init__.py", r"(?s)(LAWS: .*?LAW),?\s*\)", r"\1, deferred.LAW)")
    column = 'Column("deferred_fraction", Kind.FRACTION, "Can wait"),'
    edit(package / "tables" / "schema.py", r'(Column\("repairers")', rf"{column} \1")
    assert_tests_pass(tmp_path, "tests/optimisation/test_contract.py", "-k", "deferred")


def test_the_guides_cost_needs_only_its_file_its_registration_and_its_column(tmp_path):
    package = copy_of_the_package(tmp_path)
    costs = package / "evaluation" / "costs"
    (costs / "space.py").write_text(blocks(ROOT / "docs" / "extending.md", "py")[1], encoding="utf-8")
    edit(costs / "__init__.py", r"(costs import )", r"\1space, ")
    edit(costs / "__init__.py", r"(?s)(COSTS: .*?COST),?\s*\)", r"\1, space.COST)")
    column = 'Column("space_cost", Kind.MONEY, "A year, for a unit of volume"),'
    edit(package / "tables" / "schema.py", r'(_days\(\s*"emergency_transit")', rf"{column} \1")
    assert_tests_pass(tmp_path, "tests/money/test_cost_contract.py", "-k", "space")
