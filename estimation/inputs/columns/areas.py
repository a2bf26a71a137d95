"""Each row's area, from whichever columns of codes or names a table has."""

import pandas as pd

from estimation.core.errors import InputError, some
from estimation.core.notes import Note
from estimation.geography.areas import names, renamed, state_spellings, states
from estimation.inputs.columns.county_names import match_counties
from estimation.inputs.text.columns import find_roles, plain
from estimation.inputs.text.table import TextTable
from estimation.inputs.text.values import as_typed, parse_area, parse_column

_ANY_PLACE = ("area", "name")


def read_areas(cells: dict[str, pd.Series], file: str, notes: list[Note]) -> pd.Series | None:
    """`cells` holds each role's column. A name that is not one county's stays, since direct tables need no code."""
    county, state = cells.get("county_code", cells.get("county")), cells.get("state")
    if county is None:
        return None if state is None else parse_column(state, parse_area, file)
    if "county_code" in cells or _is_code(county).all():
        return parse_column(_whole_codes(county, state, file), parse_area, file)
    if state is None and plain(county.name) in _ANY_PLACE and county.str.lower().isin(state_spellings()).all():
        return parse_column(county, parse_area, file)
    areas, doubts = _named_areas(county, state, file)
    if doubts:
        notes.append(
            Note(
                "names-without-codes",
                f"Names that are not one county's serve only for direct tables: {some(doubts.values(), 3)}",
            )
        )
    if areas.isin(names()).any():
        first = areas.isin(names()).idxmax()
        notes.append(
            Note(
                "matched-by-name",
                f"Counties are matched by name, such as '{county[first]}' to {names()[areas[first]]}.",
            )
        )
    return areas


def county_codes(cells: pd.Series) -> pd.Series:
    """Today's five-digit codes, for tables in which rows for other places are simply passed over."""
    return parse_column(cells, lambda text: as_typed(text).zfill(5) if text[:1].isdigit() else text, "").replace(
        renamed()
    )


def read_counties(table: TextTable) -> pd.Series:
    """As `county_codes`, from a table's codes or else its names, each of which must be one county's."""
    roles = find_roles(table.cells.columns)
    county = table.column(roles.get("county_code") or roles["county"])
    state = table.column(roles["state"]) if "state" in roles else None
    if "county_code" in roles or _is_code(county).all():
        return county_codes(_whole_codes(county, state, table.file))
    areas, doubts = _named_areas(county, state, table.file)
    for line, doubt in doubts.items():
        remedy = "Give the whole name with its state, as in 'Lake County, OH', or a column of codes named fips."
        raise InputError(doubt, remedy, table.file, line)
    return areas


def _is_code(cells: pd.Series) -> pd.Series:
    return cells.str.fullmatch(r"[\d., ]*|0[45]00000US\d+|[A-Z]{2}: .+ \(\d{5}\)")


def _whole_codes(county: pd.Series, state: pd.Series | None, file: str) -> pd.Series:
    """With the state's two digits in front, where they are in a column of their own."""
    codes = parse_column(county, as_typed, file).rename(county.name)
    if state is not None and codes.str.fullmatch(r"\d{1,3}").all():
        prefixes = parse_column(
            state, lambda text: as_typed(text).zfill(2) if text[:1].isdigit() else parse_area(text), file
        )
        return (prefixes + codes.str.zfill(3)).rename(county.name)
    is_short = codes.str.fullmatch(r"\d{3}") | (codes.str.fullmatch(r"\d\d?") & ("county" in plain(county.name)))
    if is_short.any():
        cause = f"Column '{county.name}' has county codes without their state's two digits."
        raise InputError(cause, "Give five-digit codes, or add a column named state.", file, is_short.idxmax())
    return codes


def _named_areas(county: pd.Series, state: pd.Series | None, file: str) -> tuple[pd.Series, dict[int, str]]:
    """Each row's code, or else its name; and by first line, why each of those names has no code."""
    if (county == "").any():
        raise InputError(f"Column '{county.name}' is blank.", "Name the area.", file, (county == "").idxmax())
    labels = pd.DataFrame({"name": county, "state": "" if state is None else parse_column(state, parse_area, file)})
    firsts = {line: (name, own) for line, name, own in labels.drop_duplicates().itertuples()}
    matches = match_counties(firsts.values(), bare_names=plain(county.name) not in _ANY_PLACE)
    areas, doubts = [], {}
    for line, (name, own) in firsts.items():
        codes, label = matches[name, own], ", ".join(filter(None, [name, states()["postal"].get(own)]))
        areas.append(codes[0] if len(codes) == 1 else label)
        if len(codes) > 1:
            doubts[line] = f"'{name}' could be any of {some((f'{names()[code]} ({code})' for code in codes), 3)}."
        elif not codes:
            doubts[line] = f"'{label}' is not known as the name of a county."
    return pd.Series(areas).take(labels.groupby(["name", "state"], sort=False).ngroup()).set_axis(county.index), doubts
