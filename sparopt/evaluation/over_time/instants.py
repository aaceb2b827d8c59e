"""Condenses samples into a course: means over the period, and instants where those will not do.

Neighbouring samples are merged for as long as the pipelines stay alike. What they differ by is kept as a
variance, so a merged instant has the right two moments.
"""

from collections.abc import Callable

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints, divide, offsets, ranges
from sparopt.evaluation.over_time.families import Families
from sparopt.evaluation.over_time.samples import Samples
from sparopt.network.course import DRAWN, INSTANT, LATEST_FIELDS, Course, Instants

# These three are in standard deviations of the pipelines.
_EVEN = 0.15  # A family whose means spread over the period by less than this has one instant.
_STEP = 0.25  # How far the means may move within one instant.
_LEAST_VARIANCE = 0.25  # Added to each variance, as a change of far under a unit does not matter.
_MOST_INSTANTS = 40
_BY_AGE = 0.02  # Age is ignored where it moves the backorders far out in the tail by less than this share.
_OUTSIDE = 1e-3  # The weight of a time outside the period, in an instant that has others.
_RECENCY = np.array([1.0, 1.0, 0.15])  # The weight of each part of the latest demand in one share for all.
_LEAST_BUNCHING = -0.999  # That of one place, which cannot lose two units at once, would be -1.

_Total = Callable[[Floats], Floats]  # Adds up the values of each instant's samples.


def _mean(total: _Total, values: Floats, weights: Floats) -> Floats:
    return divide(total(values * weights), total(weights))


def _by_row(values: Floats) -> Floats:
    return np.asarray(np.einsum("ij->i", values))  # For short rows it is several times as quick as `sum`.


def _moments(total: _Total, fixed: Floats, excess: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return the mean and the excess of a mixture."""
    mean = _mean(total, fixed, weights)
    over_time = _mean(total, fixed**2, weights) - mean**2
    return mean, _mean(total, excess, weights) + over_time * (over_time > 1e-12 * mean**2)


def _is_aged(samples: Samples, families: Families) -> Bools:
    """Return the families whose removals by age vary markedly less than a Poisson's, or more."""
    if not (samples.due.any() or samples.bunching.any()):
        return np.zeros(len(families.first), bool)
    mean = families.most(samples.fixed.max(axis=1))[families.family, None]
    by_square = np.abs(samples.bunching) + samples.due / np.maximum(mean, 1.0)
    moved = by_square * (3 * np.sqrt(mean) + 2) ** 2 / 2
    return families.most(moved.max(axis=1)) > _BY_AGE


def _scales(samples: Samples) -> Floats:
    """Return the variances against which a change of each sample's mean is measured."""
    return np.maximum(samples.fixed + samples.excess, 0.0) + _LEAST_VARIANCE


def _is_uneven(samples: Samples, families: Families) -> Bools:
    """Return the families whose pipelines change much within the period."""
    deviations = samples.fixed - _by_row(samples.fixed * samples.width)[:, None]
    spread = families.total(
        _by_row(deviations**2 * samples.width) / _by_row(_scales(samples) * samples.width)
    )
    # The less of its times lie in the period, the more it matters that the rows' clocks differ.
    inside = 1 / families.most(np.ascontiguousarray(divide(samples.weight, samples.width).T).max(axis=0))
    return np.asarray(spread > (_EVEN * inside) ** 2)


def _numbered(samples: Samples, families: Families, uneven: Bools) -> Ints:
    """Return families × times: the instant that each sample belongs to."""
    scales = _scales(samples)
    moves = np.diff(samples.fixed) ** 2 / ((scales[:, 1:] + scales[:, :-1]) / 2)
    way = np.cumsum(np.sqrt(families.total(moves)), axis=1) * uneven[:, None]
    step = np.maximum(way[:, -1:] / _MOST_INSTANTS, _STEP)
    is_new = np.diff(np.floor(way / step), prepend=0.0) > 0
    return np.column_stack([np.zeros(len(way), np.int64), np.cumsum(is_new, axis=1)])


def _totals_by(numbers: Ints) -> tuple[_Total, Ints]:
    """Return what adds up samples of these numbers, and where each row's instants start."""
    starts = offsets(numbers[:, -1] + 1)
    places = (starts[:-1, None] + numbers).ravel()
    return lambda values: np.asarray(np.bincount(places, values.ravel(), starts[-1]), float), starts


def _felt(samples: Samples, weights: Floats, source: Ints) -> Floats:
    """Return weights for a share of these rows' backorders, which come when their pipelines are long."""
    return np.asarray(weights[source] * (samples.fixed[source] + 1e-9))


def _usual_shares(asked: Floats, of_all: Floats) -> Floats:
    """Return a share of a source's backorders that suits the usual case, in which they are few."""
    return np.clip(divide(np.tensordot(_RECENCY, asked, 1), np.tensordot(_RECENCY, of_all, 1)), 0.0, 1.0)


def _records(samples: Samples, families: Families, weights: Floats, rows: Ints, numbers: Ints) -> Array:
    total, starts = _totals_by(numbers[families.family[rows]])
    records = np.zeros(starts[-1], INSTANT)
    own = weights[rows]
    supplier = families.supplier[rows]
    felt = _felt(samples, weights, supplier)
    records["weight"] = total(samples.weight[rows])
    records["asked"] = total(samples.asked[rows])
    records["fixed"], records["excess"] = _moments(total, samples.fixed[rows], samples.excess[rows], own)
    sent_up, latest = samples.sent_up[:, rows], samples.latest[:, supplier]
    usual = _mean(total, _usual_shares(sent_up, latest), felt)
    for name, asked, of_all in zip(LATEST_FIELDS, sent_up, latest, strict=True):
        units = _mean(total, of_all, felt)
        records[name] = units * (units > 1e-9)
        share = np.clip(divide(_mean(total, asked, felt), records[name]), 0.0, 1.0)
        records[f"share_of_{name}"] = np.where(records[name] > 0, share, usual)
    waited_for = _mean(total, sent_up[-1], own)
    records["together"] = _mean(total, samples.fixed[rows] * sent_up[-1], own) - records["fixed"] * waited_for
    records["due"] = _mean(total, samples.due[rows], own)
    records["certainty"] = _mean(total, samples.certainty[rows], own * samples.due[rows])
    records["bunching"] = np.maximum(_mean(total, samples.bunching[rows], own), _LEAST_BUNCHING)
    return records


def _sources(samples: Samples, family: Ints, numbers: Ints, shift: Floats) -> Ints:
    """Return, for each instant of some draws, the sub-part's instant at the time that it waits for."""
    total, starts = _totals_by(numbers[family])
    readings = samples.readings[family]
    draw = np.repeat(np.arange(len(family)), np.diff(starts))
    wanted = _mean(total, readings, np.ones(readings.shape)) + shift[draw]
    nearest = np.abs(readings[draw] - wanted[:, None]).argmin(axis=1)
    return np.asarray(numbers[family[draw], nearest])


def _drawn(
    samples: Samples, families: Families, weights: Floats, draws: Ints, numbers: Ints, shift: Floats
) -> Array:
    sub_part = families.sub_part[draws]
    family = families.family[sub_part]
    total, starts = _totals_by(numbers[family])
    felt = _felt(samples, weights, sub_part)
    drawn = np.zeros(starts[-1], DRAWN)
    drawn["source"] = _sources(samples, family, numbers, shift[draws])
    met = np.repeat(starts[:-1], np.diff(starts)) + drawn["source"]
    shares = _usual_shares(samples.drawn[:, draws], samples.latest[:, sub_part])
    share = drawn["share"] = _mean(total, shares, felt)[met]
    drawn["split"] = -share * (1 - share) * _mean(total, samples.due[sub_part], felt)[met]
    return drawn


def course_of(samples: Samples, families: Families, shift: Floats) -> Course:
    """Return the course of these families over the period. `shift` is that of their clocks."""
    weights = samples.weight + _OUTSIDE * samples.width * (samples.weight == 0)
    uneven = _is_uneven(samples, families)
    timed = uneven | _is_aged(samples, families)
    instants = Instants.none()
    if timed.any():
        numbers = _numbered(samples, families, uneven) if uneven.any() else _one_each(samples)
        rows = ranges(families.first[timed], np.diff(families.first, append=len(families))[timed])
        draws = np.flatnonzero(timed[families.family[families.assembly]])
        instants = Instants(
            nodes=families.nodes[rows],
            counts=numbers[families.family[rows], -1] + 1,
            records=_records(samples, families, weights, rows, numbers),
            draws=families.draws[draws],
            drawn=_drawn(samples, families, weights, draws, numbers, shift),
        )
    fixed, excess = _moments(_by_row, samples.fixed, samples.excess, samples.weight)
    share = _usual_shares(samples.sent_up, samples.latest[:, families.supplier])
    draw_share = _usual_shares(samples.drawn, samples.latest[:, families.sub_part])
    return Course(
        nodes=families.nodes,
        fixed=fixed,
        excess=excess,
        share=_mean(_by_row, share, _felt(samples, weights, families.supplier)),
        draws=families.draws,
        draw_share=_mean(_by_row, draw_share, _felt(samples, weights, families.sub_part)),
        uneven=uneven[families.family],
        instants=instants,
    )


def _one_each(samples: Samples) -> Ints:
    return np.zeros(samples.readings.shape, np.int64)
