"""All that a request may say. No field is a path, and any other field is refused."""

from datetime import date
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StringConstraints, model_validator


def _real_day(text: str) -> str:
    return date.fromisoformat(text).isoformat() if text else ""


MOST_WHAT_IFS = 20
# No command could carry a null character.
Text = Annotated[str, StringConstraints(max_length=500, pattern=r"^[^\x00]*$")]
LongText = Annotated[str, StringConstraints(max_length=20_000, pattern=r"^[^\x00]*$")]
Figure = Annotated[str, StringConstraints(strip_whitespace=True, max_length=40, pattern=r"^[^\x00-\x1f]*$")]
Day = Annotated[str, StringConstraints(pattern=r"^(\d{4}-\d\d-\d\d)?$"), AfterValidator(_real_day)]
Units = Annotated[int, Field(ge=0)]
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
    "planned",
    "failure_times",
    "targets",
    "shops",
    "options",
    "resources",
    "overrides",
    "settings",
]
RATES = ("holding_rate", "order_cost", "repair_cost", "shortage_cost", "move_cost")
# What a given plan is evaluated with.
EVALUATED = ("reallocate", "readiness", "within", "run_out_risk", "rush", *RATES)
REPLANNING = ("previous", "change_cost", "max_changes")
TARGETS = (
    "availability",
    "site_availability",
    "readiness",
    "confidence",
    "fill_rate",
    "backorders",
    "wait_hours",
    "within",
    "run_out_risk",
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
    hub: Text = ""
    erp: Literal["", "sap", "maximo"] = ""
    as_of: Day = ""


class Role(Form):
    """The table that a sheet is to be. `sheet` is its number in the app's list."""

    sheet: int = Field(ge=0)
    table: TableName | Literal["previous", ""]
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
    table: TableName | Literal["previous", ""] = ""


class Answer(Form):
    """An answer that one of the library's messages offered. A file is looked up among those listed."""

    label: Text
    flags: list[LongText] = Field(min_length=2, max_length=100)
    about: Text = ""  # The start of the message, which names its sheet.
    number: Annotated[str, StringConstraints(strip_whitespace=True, pattern=r"^[\d.e+-]{0,40}$")] = ""


class Name(Form):
    name: Text


class _Targets(Form):
    """Those that a plan and buying over time share."""

    availability: Figure = ""
    site_availability: Figure = ""
    readiness: Figure = ""
    confidence: Figure = ""
    fill_rate: Figure = ""
    backorders: Figure = ""
    wait_hours: Figure = ""
    within: Text = ""
    run_out_risk: Figure = ""
    max_weight: Figure = ""
    max_volume: Figure = ""


class Goal(_Targets):
    """The keywords of `sparopt.solve`."""

    budget: Figure = ""
    default_targets: bool = True
    objective: Literal["investment", "annual"] = "investment"
    holding_rate: Figure = ""
    order_cost: Figure = ""
    repair_cost: Figure = ""
    shortage_cost: Figure = ""
    rush: bool = False
    choose_supply: bool = False
    reallocate: bool = False
    move_cost: Figure = ""
    from_scratch: bool = False
    time_limit: Figure = ""
    previous: Literal["", "current"] = ""  # Blank stands for the file that is the previous plan, if any.
    change_cost: Figure = ""
    max_changes: Figure = ""


class PhaseGoal(_Targets):
    """The keywords of `sparopt.phase`."""

    step: ClassVar[str] = "phase"
    default_targets: bool = True
    discount_rate: Figure = ""
    budgets: LongText = ""
    transient: bool = False
    rush: bool = False
    from_scratch: bool = False
    gap: Figure = ""
    time_limit: Figure = ""


class KitGoal(Form):
    """The keywords of `sparopt.kit`."""

    step: ClassVar[str] = "kit"
    days: Figure
    site: Text = ""
    period: Figure = ""
    confidence: Figure = ""
    readiness: Figure = ""
    budget: Figure = ""
    max_weight: Figure = ""
    max_volume: Figure = ""
    from_scratch: bool = False
    simulate: Figure = ""
    time_limit: Figure = ""


StudyGoal = PhaseGoal | KitGoal


class Saving(Form):
    goal: Goal | None = None  # As the form has it, which may be ahead of the plan.


class Override(Form):
    """A row of the table `overrides`."""

    part: LongText
    site: LongText = ""
    min: Units | None = None
    max: Units | None = None
    order_quantity: Units | None = None
    reason: LongText = ""
    until: Day = ""

    def excludes(self, level: float) -> bool:
        return level < (self.min or 0) or (self.max is not None and level > self.max)

    def has_expired_by(self, day: str) -> bool:
        return bool(self.until) and self.until < day


class Overriding(Form):
    row: Override
    replaces: Override | None = None


class Cutting(Form):
    """The size of the levers' cut."""

    percent: float = Field(gt=0, lt=100)

    @property
    def by(self) -> str:
        return f"{self.percent:.10g}%"


class Change(Form):
    what: Literal["hours", "fleet", "failures", "demand", "repair", "lead", "transit", "price", "pin"]
    how: Literal["percent", "to"]
    amount: float = Field(allow_inf_nan=False)
    part: Text = ""
    site: Text = ""


class Edit(Form):
    """A row of a scenarios table, as a lever gives it."""

    table: Literal["", "parts"] = ""
    column: Annotated[str, StringConstraints(pattern=r"^[a-z_]{1,40}$")]
    part: LongText = ""
    site: LongText = ""
    factor: float | None = Field(default=None, allow_inf_nan=False)
    value: float | None = Field(default=None, allow_inf_nan=False)


class WhatIf(Form):
    name: Text = Field(min_length=1)
    changes: list[Change] = Field(default=[], max_length=50)
    edits: list[Edit] = Field(default=[], max_length=50)  # A lever's, in place of the changes.
    fixed: bool  # The plan's stock is kept, and not optimised again.

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not (self.changes or self.edits):
            raise ValueError("a what-if needs a change")
        return self

    @property
    def outlives_the_data(self) -> bool:
        """A lever may set a figure that was worked out from the data, where no factor would do."""
        return not any(edit.value for edit in self.edits)


class Pulling(Form):
    """A lever, by its rank in the ranking that the page shows."""

    revision: int
    rank: int = Field(ge=1)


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
