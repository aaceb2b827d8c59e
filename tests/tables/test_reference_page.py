"""docs/tables.md keeps up with the format."""

import pytest

from sparopt.network import limits
from sparopt.tables.schema import FORMAT_VERSION, MODEL_TABLES, PLAN
from sparopt.tables.settings import SETTING_KINDS
from sparopt.tables.sheets import MAX_SHEET_ROWS
from sparopt.tables.workbooks import survey
from tests.support import ROOT

PAGE = (ROOT / "docs" / "tables.md").read_text(encoding="utf-8")


def section(title):
    return PAGE.split(f"# {title}\n")[1].split("\n#")[0]


@pytest.mark.parametrize("spec", [*MODEL_TABLES.values(), PLAN], ids=lambda spec: spec.name)
def test_every_column_is_named_under_its_table_and_bold_if_required(spec):
    for column in spec.columns:
        assert f"`{column.name}`" in section(spec.name)
        assert (f"**`{column.name}`**" in section(spec.name)) == column.required


def test_every_setting_is_named():
    assert [name for name in SETTING_KINDS if f"`{name}`" not in section("settings")] == []


def test_the_version_and_the_limits_are_the_true_ones():
    assert PAGE.startswith(f"# Tables, format version {FORMAT_VERSION}\n")
    counts = [value for name, value in vars(limits).items() if name.startswith("MAX_")]
    for limit in (*counts, survey.MAX_CELLS, survey.MAX_EXPANSION, MAX_SHEET_ROWS):
        assert f" {limit:,} " in section("Limits")
    for limit in (survey.MAX_FILE_BYTES, survey.MAX_UNPACKED_BYTES):
        assert f" {limit // 10**6:,} MB" in section("Limits")
