"""The units of a grid's columns: those that each row gives, and those that are missing or in doubt."""

from dataclasses import replace

from sparopt.errors import Findings, Location, Weight, with_flag
from sparopt.tables.grid import letter
from sparopt.tables.layout.columns import Columns
from sparopt.tables.layout.row_times import in_one_unit, is_time_unit_header


def convert_row_times(columns: Columns) -> None:
    """Convert the times whose header gives no unit, if each row gives its own."""
    cells = columns.layout.columns
    for place, meaning in list(columns.meanings.items()):
        if not meaning.column.unit or meaning.scale != 1 or not (meaning.unit_missing or meaning.mapped):
            continue
        beside = place + 1 in columns.unused() and is_time_unit_header(columns.headers[place + 1])
        if beside and not meaning.unit_missing and len(set(cells[place + 1]) - {""}) < 2:
            continue  # The user has named one unit, and the file another. That is refused later.
        converted = in_one_unit(cells[place], cells[place + 1] if beside else None, meaning.column.unit)
        if converted:
            cells[place] = converted
            columns.meanings[place] = replace(meaning, unit_missing=False, how="in each row's own unit")
            if meaning.column.name == "life_hours" and not meaning.mapped:
                doubt = (
                    "any days, months or years count as operating time; give a calendar's limit in life_days"
                )
                columns.meanings[place] = replace(columns.meanings[place], doubt=doubt)
            if beside:
                columns.notes[place + 1] = f'the unit of "{columns.headers[place]}"'


def check_units(columns: Columns, origin: str, lettered: set[int], findings: Findings) -> None:
    """Report each header whose unit is missing, unknown or in doubt."""
    for place, meaning in list(columns.meanings.items()):
        header = columns.headers[place]
        name = meaning.column.name
        rule = f"{header}={name}"
        if meaning.foreign_unit and place not in lettered:
            why = (
                f'{origin}, {header}: "{meaning.foreign_unit}" is not a unit that can be converted. '
                f"If the numbers are right as {meaning.column.name} all the same, give"
            )
            flags = ("--column", f"{letter(place)}={name}")
            findings.errors.append(with_flag(why, *flags, code="foreign-unit", file=origin, column=name))
        elif meaning.doubt:
            where = Location(origin, header, column=name)
            findings.warnings.append(where.note("assumed-unit", meaning.doubt, Weight.CHANGES_ANSWER))
        if meaning.unit_missing and meaning.tentative:
            why = (
                f"{origin}, {header}: this time has no unit, and is ignored. "
                f"If it is in {meaning.column.unit}, give"
            )
            if name == "life_hours":
                why = (
                    f"{origin}, {header}: this life limit is ignored, as its unit may not be the part's own. "
                    "If it counts what the part's MTBF counts (hours, cycles or km), give"
                )
                rule = f"{letter(place)}={name}"
            findings.warnings.append(
                with_flag(why, "--column", rule, code="missing-unit", file=origin, column=name)
            )
            columns.notes[place] = "ignored"
            del columns.meanings[place]
        elif meaning.unit_missing:
            why = (
                f'{origin}, {header}: this time has no unit. Rename it "{header} (days)", or hours, weeks, '
                "months or years; or give"
            )
            findings.errors.append(
                with_flag(why, "--column", rule, code="missing-unit", file=origin, column=name)
            )
