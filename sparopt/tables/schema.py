"""The tables and their columns. The other names that planners give them are in the dialects."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from enum import Enum

from sparopt.tables import dialects
from sparopt.tables.dialects import squash

FORMAT_VERSION = 1
ONLY_SITE = "main"  # Of a model without a sites table.
UNNAMED_SYSTEM = "system"  # Of a model without a fleet table.


class Kind(Enum):
    TEXT = "text"
    NUMBER = "a number, 0 or more"
    MONEY = "an amount of money, 0 or more"
    POSITIVE = "a number above 0"
    RATIO = "a number, 1 or more"
    COUNT = "a whole number, 0 or more"
    FRACTION = "a fraction from 0 to 1"
    SIGNED = "a number"


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    note: str
    required: bool = False
    unit: str = ""  # Set for times, which a header may give in any other unit.
    # A file may have this column's headers for another purpose. So they yield to any other, and only warn
    # if their cells do not fit.
    tentative: bool = False
    # Earlier releases ignored its header. So a column with no number in it is something else, and only warns.
    recent: bool = False
    unless: tuple[str, ...] = ()  # It is not required where one of these is given.
    called: tuple[str, ...] = ()  # The dialects' lists of its other headers; by default, that of its name.

    def _headers(self, *sections: str) -> tuple[str, ...]:
        names = self.called or (self.name,)
        return tuple(
            header for section in sections for name in names for header in dialects.entries(section, name)
        )

    @property
    def aliases(self) -> tuple[str, ...]:
        """The other headers that surely mean it, the likeliest first."""
        return () if self.tentative else self._headers("headers")

    @property
    def tentative_aliases(self) -> tuple[str, ...]:
        """Those that a file may have for another purpose."""
        own = self._headers("headers") if self.tentative else ()
        return own + self._headers("export_headers", "fallback_headers")

    def is_missing(self, present: Collection[str]) -> bool:
        """Return whether it is required, but neither it nor a stand-in is among these columns."""
        return self.required and not any(name in present for name in (self.name, *self.unless))

    @property
    def proportion(self) -> bool:
        """Whether a value may be written as a percentage."""
        return self.kind is Kind.FRACTION or self.name in ("scheduled_downtime", "rate_cv")


@dataclass(frozen=True, eq=False)  # Hashed by identity, as it keys a cache.
class TableSpec:
    name: str
    note: str
    key: tuple[str, ...]
    columns: tuple[Column, ...]

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)


def _days(stem: str, note: str) -> Column:
    return Column(f"{stem}_days", Kind.NUMBER, note, unit="days")


def _tentative(name: str, kind: Kind, note: str) -> Column:
    return Column(name, kind, note, tentative=True)


def _called(column: Column, *lists: str) -> Column:
    return replace(column, called=lists)


_PART = Column("part", Kind.TEXT, "The part's identifier", required=True)
_SITE = Column("site", Kind.TEXT, "The site's identifier", required=True)
_ANY_SITE = Column("site", Kind.TEXT, "The site; blank for all sites together")
_BIN = _tentative("bin", Kind.TEXT, "A place or a batch within a site; their stock is added up")
_PERIOD = Column(
    "period",
    Kind.TEXT,
    "A date, week (2024-W01), month (2024-03), quarter (2024-Q1), year or number",
    required=True,
)
_MTBF = Column("mtbf_hours", Kind.POSITIVE, "Operating hours between removals of one unit", unit="hours")
_FPMH = Column("failures_per_million_hours", Kind.NUMBER, "The rate, in place of mtbf_hours")
_MTTR = Column("mttr_hours", Kind.NUMBER, "Time to swap a unit on the system", unit="hours")
_QUANTITY = Column("quantity", Kind.NUMBER, "Units fitted in one parent")
_PER_SYSTEM = Column(
    "quantity_per_system", Kind.NUMBER, "Units fitted in one whole system, in place of quantity"
)
_CURRENT_MIN = _tentative("current_min", Kind.COUNT, "Today's reorder level")
_CURRENT_MAX = _tentative("current_max", Kind.COUNT, "Today's highest level")
_REQUIRED = _tentative("required", Kind.COUNT, "Of the units in a system, how many must work; default all")
_REDUNDANCY = _tentative("redundancy", Kind.TEXT, "active (all run; the default) or standby")
_ON_ORDER = _tentative("on_order", Kind.COUNT, "Units ordered and not yet received; they count as owned")
_ORDER_QUANTITY = _tentative(
    "order_quantity", Kind.COUNT, "How many of a reordered part the top site buys at a time"
)
_MIN_ORDER = _tentative("min_order", Kind.NUMBER, "The least that can be ordered")
_ORDER_MULTIPLE = _tentative("order_multiple", Kind.COUNT, "Every order is a multiple of this")
_GROUP = _tentative("group", Kind.TEXT, "A label for its class")
_REPAIR_COST = _tentative("repair_cost", Kind.MONEY, "The cost of one repair")
_RUSH_COST = _tentative("rush_cost", Kind.MONEY, "What rushing one unit to this site costs")
_HOLDING_RATE = _tentative(
    "holding_rate", Kind.FRACTION, "The cost of holding a unit for a year, as a share of price"
)
_ORDER_COST = _tentative("order_cost", Kind.MONEY, "The cost of placing one order")
_SHORTAGE_COST = _tentative("shortage_cost", Kind.MONEY, "The cost of one backorder for a year")
_SHIPMENT_COST = _tentative("shipment_cost", Kind.MONEY, "The cost of each shipment from another site")
_SITE_CV = Column("rate_cv", Kind.NUMBER, "Uncertainty of this site's rate, independent of other sites")

PARTS = TableSpec(
    "parts",
    "One row for each part. The only table that is required.",
    ("part",),
    (
        _PART,
        Column("price", Kind.MONEY, "Price of one unit", required=True),
        _tentative("price_unit", Kind.POSITIVE, "How many units the price is for; default 1"),
        _tentative("row_value", Kind.SIGNED, "The value of all the row's units, in place of price"),
        Column("name", Kind.TEXT, "A description"),
        Column("policy", Kind.TEXT, "repair, reorder or provision; by default it follows from the times"),
        _MTBF,
        _FPMH,
        _days("repair", "Time to repair a unit at the top site"),
        Column("scrap_fraction", Kind.FRACTION, "Share of units reaching the top site that are bought anew"),
        _days("lead", "Time to buy a new unit"),
        _days("emergency", "Wait for a provisioned part once it has run out; or for any other, with --rush"),
        Column("emergency_price", Kind.MONEY, "Price once it has run out (default: price)"),
        Column("rate_cv", Kind.NUMBER, "Uncertainty of the true rate: standard deviation / mean"),
        Column("variance_to_mean", Kind.RATIO, "Lumpiness of demand; 1 is Poisson"),
        Column("weight", Kind.NUMBER, "Weight of one unit"),
        Column("volume", Kind.NUMBER, "Volume of one unit"),
        _MTTR,
        _QUANTITY,
        _PER_SYSTEM,
        _REQUIRED,
        _REDUNDANCY,
        Column("parent", Kind.TEXT, "The assembly that holds it, in place of a structure table"),
        Column("demand_per_year", Kind.NUMBER, "Removals a year, at the only site or at the row's"),
        _called(
            Column("on_hand", Kind.COUNT, "Units owned, at the only site or at the row's"),
            "on_hand",
            "listed_stock",
        ),
        _called(_CURRENT_MIN, "current_min", "listed_min"),
        _called(_CURRENT_MAX, "current_max", "listed_max"),
        _MIN_ORDER,
        _ORDER_QUANTITY,
        _ON_ORDER,
        _HOLDING_RATE,
        _ORDER_COST,
        _REPAIR_COST,
        _SHORTAGE_COST,
        _tentative("move_cost", Kind.MONEY, "The cost of moving one owned unit to another site"),
        _tentative("replaced_by", Kind.TEXT, "The part that takes over its history, fits and stock"),
        _GROUP,
        _tentative("installed", Kind.NUMBER, "Units in service, as evidence of its demand"),
        Column("repair_fraction", Kind.FRACTION, "Share repaired at each operating site below the top"),
        Column("similar_to", Kind.TEXT, "A label for parts whose rates are calibrated together"),
        Column("service", Kind.FRACTION, "This part's own level for protect --service"),
        Column("no_stockout", Kind.FRACTION, "This part's own level for protect --no-stockout"),
        Column("duane_lambda", Kind.POSITIVE, "Duane's λ: failures by operating hour t are λ t^β"),
        Column("duane_beta", Kind.POSITIVE, "Duane's β; under 1 the part grows more reliable"),
        Column("duane_hours", Kind.NUMBER, "Operating hours that the part has run before the programme"),
        Column("repairers", Kind.COUNT, "Units of this part that a site can repair at once"),
        _tentative("shop", Kind.TEXT, "The shop in which its repairs queue"),
        _days("bench", "How much of a repair's time needs a repairer (default: all)"),
        Column("critical_fraction", Kind.FRACTION, "Share of removals that ground the system; default 1"),
        Column(
            "no_fault_fraction",
            Kind.FRACTION,
            "Share of the units to be repaired or scrapped that prove sound",
        ),
        _days("test", "Time to find that a unit is sound (default: the repair time)"),
        Column("life_hours", Kind.POSITIVE, "Operating hours at which a unit must come off", unit="hours"),
        Column(
            "life_days",
            Kind.POSITIVE,
            "Days after fitting at which a unit must come off",
            unit="days",
            recent=True,
        ),
        _tentative("last_buy", Kind.TEXT, "The last period of the programme in which it can be bought"),
        _tentative("support_until", Kind.TEXT, "The last period in which it is needed"),
        Column("weibull_shape", Kind.POSITIVE, "Of its life; above 1 it wears out. Default 1"),
        _tentative("lendable", Kind.TEXT, "no keeps it from being lent within a pool"),
        _ORDER_MULTIPLE,
        _tentative("use_unit", Kind.TEXT, "What its MTBF and life count: hours, cycles, km or days"),
        _tentative("level", Kind.TEXT, "Its depth in an indented list, in place of parent"),
        _tentative("site", Kind.TEXT, "The plant, in a list with a row for each part and plant"),
        _BIN,
        _days("extra_lead", "A further time that is added to lead_days"),
        _tentative("row_units", Kind.SIGNED, "The units that row_value is for; default on_hand"),
        _tentative(
            "priced_pack", Kind.POSITIVE, "The price is for a pack of this many, and whole packs are bought"
        ),
    ),
)
SITES = TableSpec(
    "sites",
    "The supply network. A site without a parent is a top site.",
    ("site",),
    (
        _SITE,
        _called(Column("parent", Kind.TEXT, "The site that supplies it"), "parent_site"),
        _days("transit", "Time for a unit to come from the parent"),
        _days("return", "Time for a failed unit to reach the parent"),
        _days("emergency_transit", "Time for a rushed unit to come from the parent, with --rush"),
        _RUSH_COST,
        _tentative("pool", Kind.TEXT, "Sites with one parent and one label lend to each other"),
        _days("lateral", "Time for a loan to reach this site"),
        _SHIPMENT_COST,
    ),
)
SUPPLY = TableSpec(
    "supply",
    "How a part is supplied at one site. A blank takes the value in parts or sites.",
    ("part", "site", "for_group"),
    (
        _PART,
        _SITE,
        _days("lead", "Time to buy a new unit here"),
        replace(_ORDER_QUANTITY, note="How many this site orders at a time"),
        _MIN_ORDER,
        _ORDER_MULTIPLE,
        _GROUP,
        Column("price", Kind.MONEY, "Price of one unit here"),
        _days("emergency_transit", "Time for a rushed unit of this part to come here, with --rush"),
        _RUSH_COST,
        _SHIPMENT_COST,
        _HOLDING_RATE,
        _ORDER_COST,
        _SHORTAGE_COST,
        _tentative("supplier", Kind.TEXT, "The site that supplies it here, or vendor to buy it directly"),
        replace(_days("transit", "Time for a unit to come from the supplier"), tentative=True),
        Column("for_group", Kind.TEXT, "In place of a part: the row is for every part of this group"),
    ),
)
FLEET = TableSpec(
    "fleet",
    "The systems that each site operates.",
    ("site", "system"),
    (
        _SITE,
        _called(Column("system", Kind.TEXT, "The type of system", required=True), "fleet_system"),
        _called(Column("count", Kind.COUNT, "How many systems", required=True), "fleet_count"),
        Column("hours_per_year", Kind.NUMBER, "Operating hours a year of one system", required=True),
        _MTTR,
        Column("scheduled_downtime", Kind.NUMBER, "Planned downtime per unit of up time"),
        Column("availability", Kind.FRACTION, "This row's own availability target"),
        Column("required", Kind.COUNT, "Systems that must be up, with confidence"),
        Column("confidence", Kind.FRACTION, "Probability that the required systems are up"),
        _tentative("cycles_per_year", Kind.NUMBER, "Cycles a year of one system"),
        _tentative("km_per_year", Kind.NUMBER, "Kilometres a year of one system"),
        Column(
            "age_hours",
            Kind.NUMBER,
            "Hours that each system has run by the first period",
            unit="hours",
            recent=True,
        ),
    ),
)
STRUCTURE = TableSpec(
    "structure",
    "What is fitted in what.",
    ("parent", "part"),
    (
        Column("parent", Kind.TEXT, "A system or a part", required=True),
        _PART,
        _QUANTITY,
        _PER_SYSTEM,
        Column("share", Kind.FRACTION, "Probability that a repair of the parent needs this part"),
        replace(_REQUIRED, tentative=False),
        replace(_REDUNDANCY, tentative=False),
    ),
)
DEMAND = TableSpec(
    "demand",
    "Removals given directly. They share the stock but ground no system.",
    ("part", "site"),
    (_PART, _SITE, Column("demand_per_year", Kind.NUMBER, "Removals a year", required=True), _SITE_CV),
)
RATES = TableSpec(
    "rates",
    "A site's own failure rate for a part, in place of the one in parts.",
    ("part", "site"),
    (_PART, _SITE, _MTBF, _FPMH, _SITE_CV),
)
REPAIR = TableSpec(
    "repair",
    "Repair at a site. What is not repaired goes to the parent.",
    ("part", "site"),
    (
        _PART,
        _SITE,
        Column("fraction", Kind.FRACTION, "Share of arriving units that is repaired here"),
        _days("repair", "Time to repair a unit here (default: the part's)"),
    ),
)
STOCK = TableSpec(
    "stock",
    "What is held today, and limits on what may be held.",
    ("part", "site"),
    (
        _PART,
        _SITE,
        _called(Column("on_hand", Kind.COUNT, "Units owned"), "on_hand", "units_in_stock"),
        _ON_ORDER,
        Column("min", Kind.COUNT, "Least to hold"),
        Column("max", Kind.COUNT, "Most to hold"),
        _CURRENT_MIN,
        _CURRENT_MAX,
        _BIN,
    ),
)
OVERRIDES = TableSpec(
    "overrides",
    "The planner's own limits, which win over the other tables and over the stock on hand.",
    (),  # A part and site may have several rows, such as one that has expired.
    (
        _PART,
        Column("site", Kind.TEXT, "The site; blank for each site of the part"),
        _called(Column("min", Kind.COUNT, "Least to hold"), "min", "listed_min"),
        _called(
            Column("max", Kind.COUNT, "Most to hold; equal to min, it pins the level"), "max", "listed_max"
        ),
        replace(_ORDER_QUANTITY, tentative=False),
        _called(Column("reason", Kind.TEXT, "Why, in the planner's own words"), "override_reason"),
        _called(Column("until", Kind.TEXT, "The last day on which the row holds"), "override_until"),
    ),
)
HISTORY = TableSpec(
    "history",
    "Observed failures, from which rates are estimated.",
    ("part", "site", "period"),
    (
        _PART,
        _ANY_SITE,
        _PERIOD,
        Column("failures", Kind.SIGNED, "Failures or units used", required=True),
        _called(
            Column("hours", Kind.NUMBER, "Hours summed over installed units (default: from the fleet)"),
            "unit_hours",
        ),
        _tentative("movement_type", Kind.TEXT, "In a log: an issue, a return, a receipt"),
        _tentative("covered", Kind.POSITIVE, "The share of the period that was observed; default 1"),
    ),
)
PROGRAMME = TableSpec(
    "programme",
    "Planned operating hours, as a fleet builds up or runs down.",
    ("site", "system", "period"),
    (
        _SITE,
        Column("system", Kind.TEXT, "The type of system; blank for all at the site"),
        _PERIOD,
        _called(
            Column(
                "hours",
                Kind.NUMBER,
                "Hours in the period, summed over the systems",
                required=True,
                unless=("cycles", "km"),
            ),
            "flight_hours",
        ),
        _called(
            _tentative("count", Kind.COUNT, "The systems in the period (default: the fleet's)"),
            "programme_count",
        ),
        Column("cycles", Kind.NUMBER, "Cycles in the period; blank, they follow the hours", recent=True),
        Column("km", Kind.NUMBER, "Kilometres in the period; blank, they follow the hours", recent=True),
    ),
)
PLANNED = TableSpec(
    "planned",
    "Work that is planned, and so is sure to need these parts.",
    ("part", "site", "period"),
    (
        _PART,
        Column("site", Kind.TEXT, "Where the work is done; it may be blank if there is one site"),
        _called(_PERIOD, "period", "due"),
        Column("quantity", Kind.COUNT, "Units that the work takes in the period", required=True),
    ),
)
FAILURE_TIMES = TableSpec(
    "failure_times",
    "When each failure came, from which reliability growth is fitted.",
    (),
    (_PART, Column("hours", Kind.POSITIVE, "Operating hours of all units up to the failure", required=True)),
)
TARGETS = TableSpec(
    "targets",
    "Further targets, each of which may be narrowed to a group of parts, a site or a system.",
    ("measure", "group", "site", "system", "within_hours"),
    (
        Column(
            "measure",
            Kind.TEXT,
            "availability, fill_rate, backorders, wait_hours, cost, weight, volume or units",
            required=True,
        ),
        _called(
            Column(
                "value",
                Kind.TEXT,
                "The least availability or fill rate; the most of any other",
                required=True,
            ),
            "target_value",
        ),
        Column("group", Kind.TEXT, "Only the parts with this label"),
        _called(Column("site", Kind.TEXT, "Only this site"), "target_site"),
        Column("system", Kind.TEXT, "Only this type of system"),
        Column(
            "within_hours",
            Kind.NUMBER,
            "For a fill_rate: the time within which a request is met",
            unit="hours",
        ),
    ),
)
SHOPS = TableSpec(
    "shops",
    "Repair shops, whose repairers are shared by the parts that name them.",
    ("shop", "site"),
    (
        _called(Column("shop", Kind.TEXT, "The shop's name", required=True), "shop_name"),
        _SITE,
        _called(
            Column("repairers", Kind.COUNT, "Repairs that it can work on at once", required=True),
            "shop_repairers",
        ),
        Column(
            "bench_cv", Kind.NUMBER, "Spread of the time at a bench: standard deviation / mean; default 1"
        ),
    ),
)
OPTIONS = TableSpec(
    "options",
    "Where a part may be repaired, or that it may be discarded. solve --objective annual chooses one.",
    ("part", "repair_at", "resource"),
    (
        _PART,
        _called(
            Column("repair_at", Kind.TEXT, "discard, or an echelon; 1 is the top", required=True),
            "repair_level",
        ),
        _days("repair", "Time to repair a unit there (default: the part's)"),
        Column("repair_cost", Kind.MONEY, "The cost of one repair there (default: the part's)"),
        _called(
            Column("resource", Kind.TEXT, "What it needs at each site, such as a test bench"),
            "needed_resource",
        ),
    ),
)
RESOURCES = TableSpec(
    "resources",
    "What the options need. Each is paid once at each site where a chosen option uses it.",
    ("resource",),
    (
        _called(Column("resource", Kind.TEXT, "The resource's name", required=True), "resource_name"),
        Column("cost_per_year", Kind.MONEY, "Its cost at one site", required=True),
    ),
)
SETTINGS = TableSpec(
    "settings",
    "Settings, and defaults for the targets.",
    (),
    (
        Column("setting", Kind.TEXT, "The setting's name", required=True),
        Column("value", Kind.TEXT, "Its value", required=True),
    ),
)
PLAN = TableSpec(
    "plan",
    "All that is to be held, stock on hand included.",
    ("part", "site"),
    (
        _PART,
        _ANY_SITE,
        _called(Column("quantity", Kind.COUNT, "Units held", required=True), "planned_quantity"),
        _ORDER_QUANTITY,
        _tentative("repair_at", Kind.TEXT, "Which of the part's options is chosen"),
        _tentative("via", Kind.TEXT, "direct if every site buys the part for itself, or else network"),
    ),
)

_NOT_IN_A_HISTORY = (
    *("quantity", "quantity_per_system", "parent", "demand_per_year", "required", "redundancy", "shop"),
    *("site", "bin", "level", "use_unit", "row_units"),
)
# A history that is the whole model also describes its parts.
ABOUT_PARTS = tuple(
    replace(column, required=False) for column in PARTS.columns[1:] if column.name not in _NOT_IN_A_HISTORY
)
LONE_HISTORY = replace(HISTORY, columns=(*HISTORY.columns, *ABOUT_PARTS))

MODEL_TABLES = {
    spec.name: spec
    for spec in (
        *(PARTS, SITES, SUPPLY, FLEET, STRUCTURE, DEMAND, RATES, REPAIR, STOCK, OVERRIDES),
        *(HISTORY, PROGRAMME, PLANNED, FAILURE_TIMES, TARGETS, SHOPS, OPTIONS, RESOURCES, SETTINGS),
    )
}

_TABLE_NAMES = {squash(name): name for name in MODEL_TABLES} | {"program": "programme"}


def table_named(name: str) -> str | None:
    """Return the standard name of the table that this name means, if it means one."""
    return _TABLE_NAMES.get(squash(name))
