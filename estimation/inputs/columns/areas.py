"""Each row's area, from whichever columns of codes or names a table has."""

import pandas as pd

from estimation.core.errors import InputError, some
from estimation.core.notes import Note
from estimation.geography.areas import names, renamed, state_spellings, states
from estimation.inputs.columns.county_names import match_counties
from estimation.inputs.text.columns import find_roles, plain
from estimation.inputs.text.table import TextTable
from estimation.inputs.text.values import NAME_THE_COUNTY, as_typed, parse_area, parse_column

_ANY_PLACE = ("area", "name")


def read_areas(cells: dict[str, pd.Series], file: str) -> tuple[pd.Series | None, list[Note]]:
    """Read each row's area, or None if no column gives one. `cells` holds each role's column.

    A name that is not one county's stays as it is, since direct tables need no code.
    """
    county = cells.get("county_code", cells.get("county"))
    state = cells.get("state")
    if county is None:
        return (None if state is None else parse_column(state, parse_area, file)), []
    if "county_code" in cells or _is_code(county).all():
        return parse_column(_whole_codes(county, state, file), parse_area, file), []
    if state is None and plain(county.name) in _ANY_PLACE and county.str.lower().isin(state_spellings()).all():
        return parse_column(county, parse_area, file), []
    areas, doubts = _named_areas(county, state, file)
    notes = []
    if doubts:
        text = f"Names that are not one county's serve only for direct tables: {some(doubts.values(), 3)}"
        notes.append(Note("names-without-codes", text))
    if (is_matched := areas.isin(names())).any():
        first = is_matched.idxmax()
        text = f"Counties are matched by name, such as '{county[first]}' to {names()[areas[first]]}."
        notes.append(Note("matched-by-name", text))
    return areas, notes


def county_codes(cells: pd.Series) -> pd.Series:
    """Read today's five-digit codes, for tables in which rows for other places are simply passed over."""
    codes = parse_column(cells, lambda text: as_typed(text).zfill(5) if text[:1].isdigit() else text, "")
    return codes.replace(renamed())


def read_counties(table: TextTable) -> pd.Series:
    """Read codes as `county_codes` does, or else from the table's names, each of which must be one county's."""
    roles = find_roles(table.cells.columns)
    county = table.column(roles.get("county_code") or roles["county"])
    state = table.column(roles["state"]) if "state" in roles else None
    if "county_code" in roles or _is_code(county).all():
        return county_codes(_whole_codes(county, state, table.file))
    areas, doubts = _named_areas(county, state, table.file)
    if doubts:
        line = min(doubts)
        raise InputError(doubts[line], NAME_THE_COUNTY, table.file, line)
    return areas


def _is_code(cells: pd.Series) -> pd.Series:
    return cells.str.fullmatch(r"[\d., ]*|0[45]00000US\d+|[A-Z]{2}: .+ \(\d{5}\)")


def _whole_codes(county: pd.Series, state: pd.Series | None, file: str) -> pd.Series:
    """Put the state's two digits in front of the county's three, where they are in a column of their own."""
    codes = parse_column(county, as_typed, file).rename(county.name)
    if state is not None and codes.str.fullmatch(r"\d{1,3}").all():
        prefixes = parse_column(state, _state_prefix, file)
        return (prefixes + codes.str.zfill(3)).rename(county.name)
    is_short = codes.str.fullmatch(r"\d{3}") | (codes.str.fullmatch(r"\d\d?") & ("county" in plain(county.name)))
    if is_short.any():
        cause = f"Column '{county.name}' has county codes without their state's two digits."
        raise InputError(cause, "Give five-digit codes, or add a column named state.", file, is_short.idxmax())
    return codes


def _state_prefix(text: str) -> str:
    return as_typed(text).zfill(2) if text[:1].isdigit() else parse_area(text)


def _named_areas(county: pd.Series, state: pd.Series | None, file: str) -> tuple[pd.Series, dict[int, str]]:
    """Return each row's code, or else its name; and, by its first line, why each of those names has no code."""
    if (county == "").any():
        raise InputError(f"Column '{county.name}' is blank.", "Name the area.", file, (county == "").idxmax())
    labels = pd.DataFrame({"name": county, "state": "" if state is None else parse_column(state, parse_area, file)})
    distinct = {line: (name, state_code) for line, name, state_code in labels.drop_duplicates().itertuples()}
    matches = match_counties(distinct.values(), bare_names=plain(county.name) not in _ANY_PLACE)
    areas = []
    doubts = {}
    for line, (name, state_code) in distinct.items():
        codes = matches[name, state_code]
        postal = states()["postal"].get(state_code)
        label = f"{name}, {postal}" if postal else name
        areas.append(codes[0] if len(codes) == 1 else label)
        if len(codes) > 1:
            candidates = [f"{names()[code]} ({code})" for code in codes]
            doubts[line] = f"'{name}' could be any of {some(candidates, 3)}."
        elif not codes:
            doubts[line] = f"'{label}' is not known as the name of a county."
    label_of_row = labels.groupby(["name", "state"], sort=False).ngroup()
    return pd.Series(areas).take(label_of_row).set_axis(county.index), doubts
