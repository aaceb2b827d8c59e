"""docs/tables.md keeps up with the format."""

import re

import pytest

from sparopt.demand import programme
from sparopt.network import limits
from sparopt.tables.files.sheets import MAX_SHEET_ROWS
from sparopt.tables.files.workbooks import limits as workbook_limits
from sparopt.tables.history import filling, timelines
from sparopt.tables.schema import FORMAT_VERSION, LONE_HISTORY, MODEL_TABLES, PLAN
from sparopt.tables.settings import SETTING_KINDS
from sparopt.tables.values.headers import understand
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


def test_the_headers_of_erp_systems_mean_what_the_page_says():
    page = (ROOT / "docs" / "exports.md").read_text(encoding="utf-8")
    rows = re.findall(
        r"^\| (`.*?`) \|(.*)", page.split("# ERP systems' headers")[1].split("\n#")[0], re.MULTILINE
    )
    assert len(rows) > 10
    for columns, listed in rows:
        for header in filter(None, map(str.strip, re.split(r"[|,]|; else| or ", listed))):
            assert f"`{understand(header, LONE_HISTORY, {}).column.name}`" in columns, header


def test_the_version_and_the_limits_are_the_true_ones():
    assert PAGE.startswith(f"# Tables, format version {FORMAT_VERSION}\n")
    counts = [value for name, value in vars(limits).items() if name.startswith("MAX_")]
    histories = filling.MAX_ENTRIES, timelines.MAX_PERIODS, programme.MAX_PERIODS
    for limit in (
        *counts,
        workbook_limits.MAX_CELLS,
        workbook_limits.MAX_EXPANSION,
        MAX_SHEET_ROWS,
        *histories,
    ):
        assert f" {limit:,} " in section("Limits")
    for limit in (workbook_limits.MAX_FILE_BYTES, workbook_limits.MAX_UNPACKED_BYTES):
        assert f" {limit // 10**6:,} MB" in section("Limits")
