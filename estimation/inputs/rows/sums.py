"""Adding up finer rows to match coarser ones, only where they cover them exactly."""

import pandas as pd

from estimation.core.strata import BOTH, SEXES
from estimation.inputs.rows.source import AGES, KEY, YEARS, bands_of, periods_of


def summed(supply: pd.DataFrame, wanted: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Sum `columns` over the supply rows that tile each wanted row, or give NaN where none do.

    Rows add up over ages, over single years, and over the two sexes. The supply's ages must not overlap.
    """
    found = pd.DataFrame(float("nan"), index=wanted.index, columns=columns)
    supply = supply[supply["area"].isin(wanted["area"].unique())].dropna(subset=columns)
    if supply.empty:
        return found
    # Each part carries its share of the row that it lies in. A row is tiled where the shares add up to 1.
    bands = pd.DataFrame(
        [
            (*part, *whole, (part.end - part.start) / (whole.end - whole.start))
            for part in bands_of(supply)
            for whole in bands_of(wanted)
            if whole.holds(part) and part.start < part.end
        ],
        columns=["part_from", "part_to", *AGES, "share"],
    )
    parts = supply.rename(columns={"age_from": "part_from", "age_to": "part_to"})
    parts = parts.merge(bands, on=["part_from", "part_to"])
    for by_year in (parts, _pooled_years(parts, wanted)):
        for candidates in (by_year, _pooled_sexes(by_year, wanted)):
            sums = candidates.groupby(KEY)[[*columns, "share"]].sum()
            whole = sums[(sums["share"] - 1).abs() < 1e-9]
            if len(whole):
                found = found.fillna(wanted[KEY].join(whole, on=KEY)[columns])
    return found


def _pooled_years(parts: pd.DataFrame, wanted: pd.DataFrame) -> pd.DataFrame:
    years = pd.DataFrame(
        [(year, *period) for period in periods_of(wanted) if len(period.years) > 1 for year in period.years],
        columns=["year", *YEARS],
        dtype=int,
    )
    single = parts[parts["first_year"] == parts["last_year"]].drop(columns="last_year")
    pooled = single.rename(columns={"first_year": "year"}).merge(years, on="year")
    return pooled.assign(share=pooled["share"] / (pooled["last_year"] - pooled["first_year"] + 1))


def _pooled_sexes(parts: pd.DataFrame, wanted: pd.DataFrame) -> pd.DataFrame:
    by_sex = parts[parts["sex"].isin(SEXES) & (wanted["sex"] == BOTH).any()]
    return by_sex.assign(sex=BOTH, share=by_sex["share"] / 2)
