"""Runs the examples of the README, the manual and examples/."""

import doctest
import re
import runpy
import shlex
import shutil

import pytest

from sparopt.cli import main
from tests.support import MODELS, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "console") + blocks(p, "python")], ids=lambda p: p.name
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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8")):
        assert (page.parent / link).exists(), link


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda script: script.name)
def test_a_papers_script_prints_its_tables(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    assert "printed" in capsys.readouterr().out


@pytest.mark.parametrize("model", sorted(MODELS.iterdir()), ids=lambda model: model.name)
def test_a_model_is_valid_and_says_where_it_is_from(model):
    assert main(["check", str(model)]) == 0
    assert (model / "README.md").read_text(encoding="utf-8").strip()
