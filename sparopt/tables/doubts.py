"""The doubts: evidence, in the cells, that a reading is wrong in a way that changes the answer."""

from enum import StrEnum


class Doubt(StrEnum):
    """Each value is the code that --accept takes."""

    ROW_KINDS = "row-kinds"
    VOID_ROWS = "void-rows"
    SIGNS = "signs"
    UNKNOWN_TYPES = "unknown-types"
    ONE_EACH = "one-each"
    UNIT_OF_MEASURE = "unit-of-measure"
    ORDER_UNIT = "order-unit"
    USE_UNIT = "use-unit"
    PACK_SIZE = "pack-size"
    EXTRA_LEAD_TIME = "extra-lead-time"
    HIERARCHY = "hierarchy"
    VARYING_QUANTITY = "varying-quantity"
    ROW_COUNTER = "row-counter"
    PRICE_FROM_VALUE = "price-from-value"
    REPEATED_STOCK = "repeated-stock"
    PRICE_UNIT = "price-unit"
    RETURNS = "returns"
    PLANTS = "plants"
    SNAPSHOTS = "snapshots"
    OVERLAP = "overlap"
    PERIOD_ORDER = "period-order"
    UNUSED_FILE = "unused-file"
