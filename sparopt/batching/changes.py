"""The changes that a what-if makes to a model's tables."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sparopt.api.models import read
from sparopt.batching.assemblies import follow_sub_parts, reaches_only_a_share
from sparopt.batching.effects import NO_CHANGE, fleet_notes, same_tables
from sparopt.batching.programmes import scaled_programme
from sparopt.batching.scenarios import Change
from sparopt.batching.supply import SUPPLY_COLUMNS, reaches_supply_only, spell_out_groups, spell_out_supply
from sparopt.demand.last_buys import has_parts_that_follow_programme
from sparopt.demand.periods import PlannedPeriod
from sparopt.demand.timetable import read_timetable
from sparopt.errors import InputError, Weight, by_weight, code_of, noted, some
from sparopt.inputs.models import with_rates
from sparopt.inputs.networks import at_current_rates
from sparopt.inputs.question import Demand, Question
from sparopt.inputs.values import conflict
from sparopt.model import Model, network_of, with_network
from sparopt.network.model import Network
from sparopt.studies.over_time import followed_periods, steady_periods
from sparopt.tables.schema import MODEL_TABLES, Kind
from sparopt.tables.settings import COST_KINDS, setting_named
from sparopt.tables.values.windows import WITHIN, read_windows

Tables = dict[str, pd.DataFrame]
_PAST = ("history", "failure_times")  # Changed only when they are named.
_GROWTH = ("duane_lambda", "duane_beta", "duane_hours")
_OVER_TIME = ("hours", "cycles", "km", "age_hours")
_ONLY_IF_NAMED = (*_PAST, "targets", "overrides", "planned")
_SPARSE = ("repair", "stock", "rates", "demand")  # A part and site without a row have the defaults.
_DECISIVE = ("repair_days", "lead_days")
_INVERSE = {"mtbf_hours": "failures_per_million_hours", "failures_per_million_hours": "mtbf_hours"}


def without_settings(tables: Tables, *names: str) -> Tables:
    settings = tables.get("settings", pd.DataFrame(columns=["setting", "value"]))
    return tables | {"settings": settings[~settings["setting"].map(setting_named).isin(names)]}


def _with_setting(model: Model, change: Change) -> Model:
    present = network_of(model).settings.numbers.get(change.column)
    tables = without_settings(model.tables, change.column)
    row = pd.DataFrame({"setting": [change.column], "value": [change.of(present)]})
    return _reread(tables | {"settings": pd.concat([tables["settings"], row])}, model.warnings)


def _is_dated(change: Change) -> bool:
    return change.table == "planned" or change.column == "age_hours"


def _before_rates(
    model: Model, changes: tuple[Change, ...], question: Question
) -> tuple[Model, Question, list[Change]]:
    """Make the changes to the question, and to what rates and hours are worked out from.

    The changes that are left, which come after the rates, are returned too.
    """
    sources = []
    later = []
    for change in changes:
        if change.column == WITHIN:  # The other windows stay as they are.
            question = question.with_targets(read_windows(change.value))
        elif change.is_argument:
            in_settings = network_of(model).settings.numbers.get(change.column)
            present = question.keywords().get(change.column, in_settings)
            question = question.with_keyword(change.column, change.of(present))
        elif change.table == "settings":
            model = _with_setting(model, change)
        elif change.table in (*_PAST, "programme", "planned") or change.column in (*_GROWTH, *_OVER_TIME):
            sources.append(change)
        else:
            later.append(change)
    if question.over_years is None and any(map(_is_dated, sources)):
        raise conflict("the scenario changes the planned work or the ages, which needs --phase", "phase")
    if sources:
        follows_programme = question.over_years is not None or question.demand.period is not None
        follows_programme |= has_parts_that_follow_programme(network_of(model))
        if not follows_programme and any(change.table not in _PAST for change in sources):
            text = "the scenario changes the programme or the growth, which needs --period or --phase"
            raise conflict(text, "period", "phase")
        model = _edited(model.tables, sources, network_of(model))
    return model, question, later


def changed(model: Model, changes: tuple[Change, ...], question: Question) -> tuple[Model, Question]:
    """The model and the question of `solve` under these changes."""
    if any(change.column == "discount_rate" for change in changes):
        raise conflict("the scenario changes discount_rate, which needs --phase", "discount_rate", "phase")
    model, question, later = _before_rates(model, changes, question)
    model = with_rates(model, question.costs.rates)
    if not later:
        return model, question
    # Rates and hours are worked out first. Otherwise flying more would thin out the failures already
    # seen, and the programme or the growth would overwrite the change.
    network = at_current_rates(network_of(model), question.demand)
    edited = _edited(_settled(network), later, network)
    notes = fleet_notes(network, network_of(edited), later)
    if same_tables(_settled(network), _settled(network_of(edited))):
        if len(later) == len(changes):
            notes.append(NO_CHANGE)
        return _with_notes(model, notes), question
    if has_parts_that_follow_programme(network):
        programme = scaled_programme(network, network_of(edited))
        edited = _reread(edited.tables | {"programme": programme}, edited.warnings)
    return _with_notes(edited, notes), replace(question, demand=Demand(history=False))


def _with_notes(model: Model, notes: list[str]) -> Model:
    """Add the notes to the model's warnings, and drop that of an earlier what-if which changed nothing."""
    earlier = [warning for warning in model.warnings if code_of(warning) != NO_CHANGE.code]
    return with_network(model, replace(network_of(model), warnings=by_weight([*notes, *earlier])))


def changed_periods(
    model: Model, changes: tuple[Change, ...], question: Question
) -> tuple[list[PlannedPeriod], Question]:
    """The periods and the question of `phase` under these changes. Each changes as under --period."""
    model, question, later = _before_rates(model, changes, question)
    periods = steady_periods(model, question)
    whole = network_of(model)
    if later:
        # The timetable needs the model's own fleet, as changed. Only a period has every part's rate.
        rated = periods[0].network
        whole = network_of(_edited(_settled(rated) | {"fleet": whole.tables["fleet"].frame()}, later, rated))
        periods = [
            period._replace(network=network_of(_edited(_settled(period.network), later, period.network)))
            for period in periods
        ]
    return followed_periods(read_timetable(whole, periods), periods, question.demand.transient), question


def _settled(network: Network) -> Tables:
    """The tables with an explicit fleet, and without what their rates and hours were worked out from."""
    tables = without_settings(
        Model(network).tables, "systems", "hours_per_year", "cycles_per_year", "km_per_year"
    )
    tables["parts"] = tables["parts"].drop(columns=list(_GROWTH), errors="ignore")
    if len(network.fleet):
        tables["fleet"] = network.tables["fleet"].frame()
    return {name: table for name, table in tables.items() if name not in (*_PAST, "programme")}


def _spell_out(tables: Tables, rate: str, default: float | None) -> None:
    """A factor on a cost rate reaches the parts that take it from a flag or a setting too."""
    if default is not None:
        parts = tables["parts"]
        parts[rate] = parts[rate].fillna(default) if rate in parts else default


def _supplied_otherwise(network: Network, changes: list[Change]) -> list[str]:
    """Which of these times a part has decides whether it is repaired, reordered or bought once."""
    notes: list[str] = []
    for change in changes:
        fills = change.factor is None and change.fills_blanks and change.table in ("", "parts")
        if not fills or change.rows or change.column not in _DECISIVE:
            continue
        blank = ~network.terms.timed_parts.given(change.column)
        if blank.any() and not blank.all():
            names = network.parts["part"][blank].tolist()
            text = (
                f"the scenario gives {change.column} to {some(names)}, which had none, and may change how "
                "they are supplied; a factor leaves blanks alone"
            )
            notes.append(
                noted("supplied-otherwise", text, Weight.CHANGES_ANSWER, column=change.column, parts=names)
            )
    return notes


def _edited(tables: Tables, changes: list[Change], network: Network) -> Model:
    for change in changes:
        if change.column in COST_KINDS and change.factor is not None:
            _spell_out(tables, change.column, network.settings.numbers.get(change.column))
        spell_out_groups(tables, change, network)
        if reaches_supply_only(change):
            spell_out_supply(tables, change, network)
        where = " and ".join(f'{key} "{wanted}"' for key, wanted in change.rows)
        names = [change.column, *change.synonyms]
        given = [name for name in names if any(name in table for table in tables.values())]
        done = [_change_tables(tables, change._replace(column=name)) for name in given]
        done.append(reaches_only_a_share(change, network.structure))
        if not (any(done) or any(_change_tables(tables, change._replace(column=name)) for name in names)):
            rows = f"no row with {where}" if where else "no row"
            text = f"the scenario changes {change.column}, but {rows} has one here"
            raise InputError(noted("nothing-to-change", text, column=change.column, **dict(change.rows)))
    notes = [*_supplied_otherwise(network, changes), *follow_sub_parts(tables, changes, network.structure)]
    return _reread(tables, (*network.warnings, *notes))


def _reread(tables: Tables, warnings: tuple[str, ...]) -> Model:
    network = network_of(read(tables))
    return Model(replace(network, warnings=by_weight([*warnings, *network.warnings])))


def _change_tables(tables: Tables, change: Change) -> bool:
    """Without a table's name, each table that gives the column changes; if none does, the first that may."""
    if change.column in SUPPLY_COLUMNS and change.table in ("", "parts", "supply"):
        return _change_terms(tables, change)
    fitting = []
    for name, spec in MODEL_TABLES.items():
        columns = {column.name for column in spec.columns}
        if name == "parts":
            columns.remove("site")  # Once it has been read, a parts list has one row for all sites.
        named = change.table == name or (not change.table and name not in _ONLY_IF_NAMED)
        if named and columns >= {change.column, *dict(change.rows)} and (name in tables or name in _SPARSE):
            fitting.append(name)
    if change.column == "required" and not change.table:  # Systems that must be up, unless a part is named.
        fitting = [name for name in fitting if (name == "fleet") != ("part" in dict(change.rows))]
    either = {change.column, _INVERSE.get(change.column)}
    giving = [name for name in fitting if name in tables and either & set(tables[name])]
    done = False
    for name in giving or fitting[:1]:
        if name in _SPARSE and change.factor is None and name == fitting[0]:
            _add_rows(tables, name, dict(change.rows))
        done |= name in tables and _change_table(tables[name], name, change)
    return done


def _change_terms(tables: Tables, change: Change) -> bool:
    """A change to a part's lead time, price, lots or group reaches its own values by site too."""
    if reaches_supply_only(change):
        return "supply" in tables and _change_table(tables["supply"], "supply", change)
    done = _change_table(tables["parts"], "parts", change)
    if change.column in tables.get("supply", ()):
        supply = tables["supply"]
        blank = supply[change.column].isna() | (supply[change.column] == "")
        done |= _change_table(supply, "supply", change)
        supply[change.column] = supply[change.column].mask(blank)
    return done


def _add_rows(tables: Tables, name: str, wanted: dict[str, str]) -> None:
    """A value for a site holds for the parts that have no row there yet, too."""
    if "site" in wanted:
        parts = [wanted["part"]] if "part" in wanted else tables["parts"]["part"]
        table = tables.get(name, pd.DataFrame(columns=["part", "site"]))
        if (
            name == "stock"
            and table.empty
            and "on_hand" in tables["parts"]
            and len(tables.get("sites", ())) < 2
        ):
            owned = tables["parts"].pop("on_hand")  # A stock table would hide it.
            table = pd.DataFrame({"part": tables["parts"]["part"], "site": wanted["site"], "on_hand": owned})
        rows = pd.DataFrame({"part": parts, "site": wanted["site"]})
        if name != "demand" or "part" in wanted:
            tables[name] = pd.concat([table, rows], ignore_index=True).drop_duplicates(["part", "site"])


def _change_table(table: pd.DataFrame, name: str, change: Change) -> bool:
    """Make the change in one table. Returns whether any row had something to change."""
    blank = pd.Series(np.nan, table.index)
    chosen = pd.Series(True, table.index)
    for key, wanted in change.rows:
        chosen &= table.get(key, blank) == wanted
    present = table.get(change.column, blank)
    inverse = _INVERSE.get(change.column, "")
    if change.factor is None:
        if not change.fills_blanks and "part" in table and "part" not in dict(change.rows):
            chosen &= present.notna() | table.get(inverse, blank).notna()
        table[change.column] = present.astype(object).mask(chosen, change.value)
        if inverse in table:
            table[inverse] = table[inverse].mask(chosen)
        return bool(chosen.any())
    new = present.astype(float) * change.factor
    if change.of_rest:
        new = 1 - (1 - present.astype(float)) * change.factor
    whole = MODEL_TABLES[name].column(change.column).kind is Kind.COUNT
    table[change.column] = present.mask(chosen, new.round() if whole else new)
    # A rate may be given either way up.
    if inverse in table:
        table[inverse] = table[inverse].mask(chosen, table[inverse].astype(float) / change.factor)
    return bool((chosen & (present.notna() | table.get(inverse, blank).notna())).any())
