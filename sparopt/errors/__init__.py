"""Errors and warnings: what they carry, how they are collected, and the phrases that they share."""

from sparopt.errors.exceptions import (
    InputError,
    NoPlanError,
    SparoptError,
    UnreachableError,
    refusal,
    require,
    require_choice,
)
from sparopt.errors.findings import Findings
from sparopt.errors.notes import (
    Answer,
    Location,
    Note,
    Weight,
    by_weight,
    code_of,
    fields_of,
    file_note,
    minor,
    noted,
    with_answers,
    with_flag,
)
from sparopt.errors.phrases import count, flag, nearest, quoted, some, typed, units

__all__ = [
    "Answer",
    "Findings",
    "InputError",
    "Location",
    "NoPlanError",
    "Note",
    "SparoptError",
    "UnreachableError",
    "Weight",
    "by_weight",
    "code_of",
    "count",
    "fields_of",
    "file_note",
    "flag",
    "minor",
    "nearest",
    "noted",
    "quoted",
    "refusal",
    "require",
    "require_choice",
    "some",
    "typed",
    "units",
    "with_answers",
    "with_flag",
]
