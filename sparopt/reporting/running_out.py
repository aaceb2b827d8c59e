"""The words for the chance that parts run out after their last buys."""

import pandas as pd

from sparopt.errors import count
from sparopt.formatting import text

TITLE = "Last buys"
BY_THE_END = "before support ends"
_WIDEST_NAME = 32
_HIGH_CHANCE = 0.1


def chances(last_buys: pd.DataFrame, by_when: str) -> list[str]:
    """How likely these parts are to run out. The likeliest is in the first row."""
    name = text.shortened(last_buys["part"][0], _WIDEST_NAME)
    chance = text.chance(last_buys["run_out_chance"][0])
    if len(last_buys) == 1:
        return [f"{name} is bought once, and its chance of running out {by_when} is {chance}."]
    expected = last_buys["run_out_chance"].sum()
    return [
        f"Of {count(len(last_buys), 'part')} bought once, expect {expected:,.1f} to run out "
        f"{by_when}; {name} is the likeliest, with a chance of {chance}."
    ]


def alarm(last_buys: pd.DataFrame, by_when: str, limit: float | None) -> str:
    """A paragraph for the top of a summary, if a chance is above the user's limit, or high with no limit."""
    if not (last_buys["run_out_chance"] > (_HIGH_CHANCE if limit is None else limit)).any():
        return ""
    advice = ["--run-out-risk 5% buys enough to limit that."] if limit is None else []
    return text.printable(" ".join([*chances(last_buys, by_when), *advice]))
