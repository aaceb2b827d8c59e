"""The pipelines of some families at several times in one period."""

from typing import NamedTuple

from sparopt.arrays import Floats


class Samples(NamedTuple):
    """Each array is rows × times. network/course.py explains the figures that an instant has too."""

    weight: Floats  # Each time's share of the period, as the row's own clock has it.
    width: Floats  # Its share of all the times. Some lie outside the period, for another row's sake.
    asked: Floats
    fixed: Floats
    excess: Floats
    share: Floats
    due: Floats
    certainty: Floats
    bunching: Floats
    draw_share: Floats  # draws × times, on the sub-part's clock.
    readings: Floats  # families × times, in days.
