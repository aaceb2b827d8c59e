"""Jobs that give way, and the long tables."""

import os
import time
from contextlib import closing

import pandas as pd

from sparopt.app.long_tables import LongTable
from sparopt.app.runner import Job, Runner
from tests.app.served import PATIENCE_SECONDS, work_until


def test_a_background_job_gives_way_and_starts_again_in_the_same_worker(tmp_path):
    with closing(Runner(tmp_path)) as runner:
        runner.submit(background := Job("slow", work_until, (tmp_path / "enough",), background=True))
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not background.phase and time.monotonic() < deadline:
            time.sleep(0.01)
        runner.submit(urgent := Job("quick", os.getpid, ()))
        worker = urgent.future.result(PATIENCE_SECONDS)
        assert not background.future.done()
        (tmp_path / "enough").touch()
        assert background.future.result(PATIENCE_SECONDS) == worker != os.getpid()


def test_a_long_table_is_searched_sorted_and_cut():
    table = LongTable(
        pd.DataFrame({"part": ["b.", "A", "c"], "site": ["s1", "s10", None], "cost": [2, None, 9]})
    )

    def parts(search="", sort="", descending=False, start=0):
        return [row[0] for row in table.window(start, 9, search, sort, descending)["rows"]]

    assert (parts("S1"), parts('"s1"'), parts("s1 a"), parts(".")) == (["b.", "A"], ["b."], ["A"], ["b."])
    assert (parts(sort="part"), parts(sort="cost", descending=True)) == (["A", "b.", "c"], ["c", "b.", "A"])
    assert table.window(1, 1, "", "", False) == {
        "columns": ["part", "site", "cost"],
        "total": 3,
        "rows": [["A", "s10", None]],
    }
