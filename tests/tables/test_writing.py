import pandas as pd
import pytest

from sparopt.errors import Findings
from sparopt.tables.loading import load_table
from sparopt.tables.schema import PLAN
from sparopt.tables.writing import replacing, write_csv


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "plan.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_awkward_names_survive_a_round_trip_and_are_not_formulas(tmp_path):
    names = ["007", "=1+1", "'=1+1", "-5", "a,b", "a;b", '3" pipe', '3" , bent', "Ölpumpe", "NA"]
    write_csv(pd.DataFrame({"part": names, "site": "main", "quantity": 1}), tmp_path / "plan.csv")
    assert list(load_table(tmp_path / "plan.csv", PLAN, Findings())["part"]) == names
    assert "\n=" not in (tmp_path / "plan.csv").read_text(encoding="utf-8-sig")
