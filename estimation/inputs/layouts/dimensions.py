"""Who each row is about: its area, years, ages, sex and group, from its columns or from the query."""

import numpy as np
import pandas as pd

from estimation.core.errors import some
from estimation.core.notes import ORIGIN_ASSUMED, Note
from estimation.core.strata import ALL_AGES, BOTH, UNKNOWN_AGE, UNKNOWN_PERIOD, Period, joined
from estimation.geography.areas import NATION
from estimation.inputs.columns.areas import read_areas
from estimation.inputs.layouts.wonder_query import Query
from estimation.inputs.rows.source import AGES, YEARS
from estimation.inputs.text.ages import parse_ages
from estimation.inputs.text.values import parse_column, parse_origin, parse_period, parse_race, parse_sex

DIMENSIONS = [["area"], YEARS, AGES, ["sex"], ["race"], ["origin"]]
_NO_ORIGIN = "It does not give Hispanic origin, so each race is taken to leave out Hispanic people."
_ALL_ORIGINS = {"latino", "not latino", "unknown"}


def read_dimensions(
    cells: dict[str, pd.Series], query: Query | None, file: str, notes: list[Note], limits: list[str]
) -> pd.DataFrame:
    """`cells` holds each role's column. Adds to `limits` what the query pools that no stratum matches."""
    asked = query or Query()
    rows = pd.DataFrame(index=next(iter(cells.values())).index)

    def pooled(values: list, otherwise: object, what: str) -> object:
        if len(values) > 1:
            limits.append(f"{what} pooled together ({some(values)})")
        return values[0] if values else otherwise

    areas = read_areas(cells, file, notes)
    rows["area"] = pooled(asked.areas, NATION if query else "", "several areas") if areas is None else areas
    if areas is not None and not cells.keys() & {"county", "county_code"}:
        limits += [f"only some counties of a state, such as {area}" for area in asked.areas if len(area) == 5][:1]
    rows["name"] = cells.get("county", "")

    if "year" in cells:
        rows[YEARS] = parse_column(cells["year"], parse_period, file).tolist()
        if not query and (provisional := cells["year"][cells["year"].str.contains("p", case=False)]).size:
            notes.append(
                Note(
                    "provisional-years", f"Its counts for {some(provisional, 3)} are provisional, and will still rise."
                )
            )
    else:
        runs = np.split(asked.years, np.flatnonzero(np.diff(asked.years) > 1) + 1)
        periods = [Period(int(run[0]), int(run[-1])) for run in runs if len(run)]
        rows[YEARS] = pooled(periods, UNKNOWN_PERIOD, "years with gaps between them")

    if "age" in cells:
        rows[AGES] = parse_ages(cells["age"], cells.get("age_width"), file, notes).tolist()
    else:
        bands = joined(band for band in asked.ages if band != UNKNOWN_AGE)
        rows[AGES] = pooled(bands, UNKNOWN_AGE if asked.ages else ALL_AGES, "ages with gaps between them")

    only_sex = asked.sexes[0] if len(asked.sexes) == 1 else BOTH
    rows["sex"] = parse_column(cells["sex"], parse_sex, file) if "sex" in cells else only_sex
    if "race" in cells:
        rows["race"] = parse_column(cells["race"], parse_race, file)
    else:
        rows["race"] = pooled(asked.races, "all", "several races")
    if "origin" in cells:
        rows["origin"] = parse_column(cells["origin"], parse_origin, file)
    elif query:
        rows["origin"] = pooled([] if set(asked.origins) == _ALL_ORIGINS else asked.origins, "all", "origins")
    else:
        # In a plain table one column names the group: White there means White and not Latino.
        rows["origin"] = ""
        if not rows["race"].isin(["all", "latino"]).all() and not (rows["race"] == "latino").any():
            notes.append(Note(ORIGIN_ASSUMED, _NO_ORIGIN))
    return rows


def with_groups(rows: pd.DataFrame) -> pd.DataFrame:
    """Replace `origin` with `group`. A race of any origin overlaps `latino`, so its label says so."""
    race, origin = rows["race"], rows["origin"]
    group = np.select(
        [
            origin.isin(["latino", "unknown"]),
            (origin == "all") & ~race.isin(["all", "unknown"]),
            (origin == "not latino") & (race == "all"),
        ],
        [origin, race + "-any-origin", "not-latino"],
        race,
    )
    return rows.assign(group=group.astype(str), race=race.mask(race == "latino", "all")).drop(columns="origin")
