"""All that a request may say. No field is a path, and any other field is refused."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

# No command could carry a null character.
Text = Annotated[str, StringConstraints(max_length=500, pattern=r"^[^\x00]*$")]
LongText = Annotated[str, StringConstraints(max_length=20_000, pattern=r"^[^\x00]*$")]
Figure = Annotated[str, StringConstraints(strip_whitespace=True, max_length=40, pattern=r"^[^\x00-\x1f]*$")]
TableName = Literal[
    "parts",
    "history",
    "stock",
    "supply",
    "sites",
    "fleet",
    "structure",
    "demand",
    "rates",
    "repair",
    "programme",
    "failure_times",
    "targets",
    "shops",
    "options",
    "resources",
    "settings",
]
RATES = ("holding_rate", "order_cost", "repair_cost", "shortage_cost", "move_cost")
TARGETS = (
    "availability",
    "site_availability",
    "readiness",
    "confidence",
    "fill_rate",
    "backorders",
    "wait_hours",
    "max_weight",
    "max_volume",
    "budget",
    "default_targets",
)


class Form(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    def keywords(self, *only: str) -> dict[str, Any]:
        """Return the fields that are filled in, as the library takes them."""
        return self.model_dump(exclude_defaults=True, include=set(only) or None)


class Reading(Form):
    """The keywords of `sparopt.read`, but for those that name a file or a sheet."""

    columns: dict[Text, Text] = {}
    set: dict[Text, Text] = {}
    where: dict[Text, Text] = {}
    systems: Figure = ""
    hours_per_year: Figure = ""
    cycles_per_year: Figure = ""
    km_per_year: Figure = ""
    decimal: Literal["", "point", "comma"] = ""
    encoding: Annotated[str, StringConstraints(max_length=40, pattern=r"^[\w -]*$")] = ""
    blanks: Literal["", "zero", "unobserved"] = ""
    unpriced: Literal["", "free", "skip", "median"] = ""
    per: Literal["", "week", "month", "quarter"] = ""
    dates: Literal["", "day-first", "month-first"] = ""
    latest: Literal["", "first", "last"] = ""
    plants: Literal["", "pooled", "separate"] = ""
    erp: Literal["", "sap", "maximo"] = ""


class Role(Form):
    """The table that a sheet is to be. `sheet` is its number in the app's list."""

    sheet: int = Field(ge=0)
    table: TableName | Literal[""]
    joins: bool = False  # The sheets that are that table already stay so.


class Mapping(Form):
    """What one column of a listed sheet is."""

    sheet: int = Field(ge=0)
    letter: Annotated[str, StringConstraints(pattern=r"^[A-Z]{1,3}$")]
    target: Text = Field(min_length=1)
    is_unit: bool = False  # The target's unit holds, whatever the header says.


class HeaderRow(Form):
    sheet: int = Field(ge=0)
    row: int | None = Field(ge=0)  # 0 if there is no header, and None to have it found.


class FileUse(Form):
    """The answer to the question about a file that is not used."""

    how: Literal["replace", "join", "leave"]
    table: TableName | Literal[""] = ""


class Answer(Form):
    """An answer that one of the library's messages offered. A file is looked up among those listed."""

    label: Text
    flags: list[LongText] = Field(min_length=2, max_length=100)
    about: Text = ""  # The start of the message, which names its sheet.
    number: Annotated[str, StringConstraints(strip_whitespace=True, pattern=r"^[\d.e+-]{0,40}$")] = ""


class Name(Form):
    name: Text


class Goal(Form):
    """The keywords of `sparopt.solve`."""

    availability: Figure = ""
    site_availability: Figure = ""
    readiness: Figure = ""
    confidence: Figure = ""
    fill_rate: Figure = ""
    backorders: Figure = ""
    wait_hours: Figure = ""
    max_weight: Figure = ""
    max_volume: Figure = ""
    budget: Figure = ""
    default_targets: bool = True
    objective: Literal["investment", "annual"] = "investment"
    holding_rate: Figure = ""
    order_cost: Figure = ""
    repair_cost: Figure = ""
    shortage_cost: Figure = ""
    reallocate: bool = False
    move_cost: Figure = ""
    from_scratch: bool = False
    time_limit: Figure = ""


class Change(Form):
    what: Literal["hours", "fleet", "failures", "demand", "repair", "lead", "transit", "price", "pin"]
    how: Literal["percent", "to"]
    amount: float = Field(allow_inf_nan=False)
    part: Text = ""
    site: Text = ""


class WhatIf(Form):
    name: Text = Field(min_length=1)
    changes: list[Change] = Field(min_length=1, max_length=50)
    fixed: bool  # The plan's stock is kept, and not optimised again.


class Simulating(Form):
    times: Literal["constant", "exponential", "lognormal"] = "constant"
    precision: Figure = ""
    judged: Literal["", "month", "quarter", "year"] = ""
    penalty: Figure = ""


class Backtesting(Form):
    holdout: Figure
    # The plan itself, in place of one made from the earlier periods. That is the default under a budget.
    replay: bool | None = None


class Part(Form):
    part: Text


class Point(Form):
    point: int = Field(ge=0)
