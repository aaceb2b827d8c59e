"""Long columns as small numbers."""

import numpy as np
import pytest

from sparopt import coding


@pytest.mark.parametrize("names", [1, 127, 128, 129, 40_000])
def test_equal_texts_have_one_code_whether_or_not_they_are_one_object(names, monkeypatch):
    monkeypatch.setattr(coding, "LONG", 10)
    monkeypatch.setattr(coding, "_CHUNK", 1000)
    numbers = np.random.default_rng(0).permutation(np.arange(50_000) % names)
    cells = np.array([f"part {n}" for n in numbers], dtype=object)
    found = coding.coded(cells)
    assert found.names.tolist() == list(dict.fromkeys(cells))
    assert (found.spread(found.names) == cells).all()
    assert found.first_rows().tolist() == sorted(np.unique(numbers, return_index=True)[1])
