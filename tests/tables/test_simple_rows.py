"""The quick writer of CSV rows gives what pandas gives, or declines."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparopt.tables.files.simple_rows import simple_rows


@given(st.lists(st.tuples(st.text("aé 0'=", max_size=3), st.integers(-(2**63), 2**63 - 1)), min_size=1))
def test_names_and_whole_numbers_are_written_as_pandas_writes_them(rows):
    frame = pd.DataFrame(rows, columns=["part", "quantity"])
    assert simple_rows(frame) == frame.to_csv(index=False, header=False, lineterminator="\n")


@pytest.mark.parametrize("cell", ["a,b", 'a"b', "a\nb", "a\rb", "a;b", "a\tb", None, 1.5, True])
def test_any_other_cell_is_left_to_pandas(cell):
    assert simple_rows(pd.DataFrame({"part": ["a", cell], "quantity": [1, 2]})) is None
