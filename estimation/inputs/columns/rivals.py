"""Several columns that could fill one role, such as a county of death beside a county of residence."""

from dataclasses import replace

import pandas as pd

from estimation.core.errors import InputError
from estimation.core.notes import Note
from estimation.geography.areas import names, state_spellings
from estimation.inputs.columns.county_names import could_name
from estimation.inputs.text.columns import AMOUNT_ROLES, COUNTY_ROLES, find_roles, is_of_residence, plain, role_of
from estimation.inputs.text.table import TextTable
from estimation.inputs.text.values import as_typed


def without_rivals(table: TextTable, is_list: bool) -> tuple[TextTable, list[Note]]:
    """Drop the columns that another outranks. Any other two for one role must agree."""
    notes = []
    if outranked := _outranked(table):
        text = f"Columns that others take the place of are not read: {', '.join(outranked)}."
        notes.append(Note("outranked-columns", text))
        table = replace(table, cells=table.cells.drop(columns=outranked))
    roles = find_roles(table.cells.columns)
    for name in table.cells:
        role = role_of(name)
        chosen = roles.get("county_code", roles.get(role)) if role in COUNTY_ROLES else roles.get(role)
        # A list may give an exact age beside its band, and a neighborhood beside its county.
        is_detail = is_list and (role == "age" or plain(name) == "area")
        if chosen and name != chosen and role not in ("notes", "date") and not is_detail:
            _refuse_disagreement(table, role, chosen, name)
    _refuse_other_states(table)
    return table, notes


def _outranked(table: TextTable) -> list[str]:
    """Residence outranks a place that is not specified, and person-years outrank one year's population."""
    outranked = []
    for roles in (COUNTY_ROLES, ("state",), ("deaths",)):
        rivals = [name for name in table.cells if role_of(name) in roles]
        if homes := list(filter(is_of_residence, rivals)):
            outranked += [name for name in rivals if name not in homes and not _is_code_of(table, name, homes[0])]
    if table.name_of("personyears"):
        outranked += [name for name in table.cells if role_of(name) == "population" and plain(name) != "personyears"]
    return outranked


def _is_code_of(table: TextTable, codes: str, county: str) -> bool:
    """Codes that match the names of residence in every row are worth keeping, since names can be ambiguous."""
    if (role_of(codes), role_of(county)) != ("county_code", "county"):
        return False
    pairs = pd.DataFrame({"code": _labels(table, codes), "name": _labels(table, county)}).dropna().drop_duplicates()
    known = [(as_typed(code).zfill(5), name) for code, name in pairs.itertuples(index=False)]
    known = [(code, name) for code, name in known if code in names()]
    return bool(known) and all(could_name(name, code) for code, name in known)


def _labels(table: TextTable, name: str) -> pd.Series:
    cells = table.column(name).str.lower()
    return cells.mask(cells == "")


def _refuse_disagreement(table: TextTable, role: str, chosen: str, other: str) -> None:
    """Amounts and years must be the same. Labels may be spelled differently, but must not divide the rows further."""
    first = _labels(table, chosen)
    second = _labels(table, other)
    if role in (*AMOUNT_ROLES, "year"):
        differs = first.notna() & second.notna() & (_digits(first) != _digits(second))
    else:
        # Some tables give a county's code within its state.
        state = find_roles(table.cells.columns).get("state") if role in COUNTY_ROLES else None
        keys = [first, _labels(table, state).fillna("")] if state else [first]
        differs = first.notna() & second.notna() & (second != second.groupby(keys).transform("first"))
    if differs.any():
        wanted = "the county of residence" if role in COUNTY_ROLES else f"the {role.replace('_', ' ')}"
        raise InputError(
            f"Columns '{chosen}' and '{other}' could each give {wanted}, and they disagree.",
            "Keep the right one, and remove the other.",
            table.file,
            differs.idxmax(),
        )


def _digits(cells: pd.Series) -> pd.Series:
    return cells.str.replace(r"[.,]0$|\D", "", regex=True)


def _refuse_other_states(table: TextTable) -> None:
    """A county outside the person's state of residence is where the death occurred."""
    roles = find_roles(table.cells.columns)
    if "county_code" not in roles or not is_of_residence(roles.get("state", "")):
        return
    codes = _labels(table, roles["county_code"])
    states = _labels(table, roles["state"]).map(state_spellings())
    differs = codes.str.fullmatch(r"\d{4,5}") & states.notna() & (codes.str.zfill(5).str[:2] != states)
    differs &= ~codes.str.endswith("999")
    if differs.any():
        raise InputError(
            f"The county in column '{roles['county_code']}' is not in the state in column '{roles['state']}'.",
            "Give each person's county of residence, and remove the deaths of visitors.",
            table.file,
            differs.idxmax(),
        )
