"""Readiness: that so many of a fleet row's systems are up, with a given confidence."""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from sparopt.arrays import Floats
from sparopt.errors import Findings, noted
from sparopt.network.flow import Fleet
from sparopt.network.model import Network


class Readiness(NamedTuple):
    name: Literal["readiness", "row_readiness"]  # Whether it is asked of every row, or by the row itself.
    row: int
    required: int
    confidence: float


def systems_required(readiness: float, count: float) -> int:
    return math.ceil(round(readiness * count, 9))


def required_systems(fleet: Fleet, readiness: float | None) -> Floats:
    """How many of each row's systems must be up, or NaN where nothing is asked."""
    shared = [np.nan if readiness is None else systems_required(readiness, count) for count in fleet.count]
    return np.asarray(np.fmax(fleet.table["required"], shared))


def least_availability(required: float, count: float, confidence: float) -> float:
    """The least LSOA at which `required` of `count` are up with this confidence (Bluvband's 24-26)."""
    from scipy.special import betaincinv

    return float(betaincinv(required, count - required + 1, confidence)) if required > 0 else 0.0


def readiness_wanted(network: Network, values: Mapping[str, float], findings: Findings) -> list[Readiness]:
    """What the flags ask of every fleet row, and what each row asks for itself."""
    table = network.fleet.table
    confidence = table.filled("confidence", values.get("confidence", np.nan))
    wanted = []
    for row in np.flatnonzero(network.fleet.count > 0).tolist():
        if "readiness" in values:
            required = systems_required(values["readiness"], table["count"][row])
            wanted.append(Readiness("readiness", row, required, values["confidence"]))
        if table.given("required")[row]:
            if np.isnan(confidence[row]):
                place = table.at(row, "confidence")
                text = f"{place}: blank, but required is given"
                findings.errors.append(noted("blank-confidence", text, place=str(place)))
            wanted.append(Readiness("row_readiness", row, int(table["required"][row]), confidence[row]))
    return [readiness for readiness in wanted if readiness.required > 0 and readiness.confidence > 0]
