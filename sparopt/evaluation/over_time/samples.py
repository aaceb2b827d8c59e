"""The pipelines of some families at several times in one period."""

from typing import NamedTuple

from sparopt.arrays import Floats

# Backorders are the latest of a pipeline's requests. So whose they are goes by the demand in these last parts
# of the pipeline's time.
LATEST = (0.15, 0.45, 1.0)


class Samples(NamedTuple):
    """Each array is rows × times. network/course.py explains the figures that an instant has too."""

    weight: Floats  # Each time's share of the period, as the row's own clock has it.
    width: Floats  # Its share of all the times. Some lie outside the period, for another row's sake.
    asked: Floats
    fixed: Floats
    excess: Floats
    due: Floats
    certainty: Floats
    bunching: Floats
    # These three have the demand in each of the LATEST parts, on the clock of the node that is asked.
    latest: Floats  # 3 × rows × times: all that a row is asked for.
    sent_up: Floats  # 3 × rows × times: what it asks of its supplier.
    drawn: Floats  # 3 × draws × times: what the assembly asks of the sub-part.
    readings: Floats  # families × times, in days.
