"""When a run raises each of its flags."""

import xarray as xr

from estimation.core.strata import SEXES

GROUP_QUARTERS_SHARE = 0.10
_SEX_RATIO = (2 / 3, 1.5)
_E85 = (3.5, 12.0)


def doubts_about_people(summary: xr.Dataset) -> dict[str, xr.DataArray]:
    """By area and group, from a summary of life tables."""
    e85 = summary["estimate"].isel(age=-1, sex=-1, drop=True)
    doubts = {"old-age": (e85 < _E85[0]) | (e85 > _E85[1])}
    if set(SEXES) <= set(summary["sex"].values):
        adults = summary["person_years"].sel(age=slice(20, 60)).sum("age") + 1
        ratio = adults.sel(sex="male", drop=True) / adults.sel(sex="female", drop=True)
        doubts["sex-ratio"] = (ratio < _SEX_RATIO[0]) | (ratio > _SEX_RATIO[1])
    return doubts


def doubts_about_data(cells: xr.Dataset, summary: xr.Dataset) -> dict[str, xr.DataArray]:
    """By area and group. `cells` has a grid's `observed`, `shown` and `filled` for the summary's strata."""
    deaths = (summary["mx"] * summary["person_years"]).sel(sex=cells["sex"], group=cells["group"])
    cells = cells.reindex(age=deaths["age"], method="ffill")

    def share(column: str) -> xr.DataArray:
        return (cells[column] * deaths).sum(["sex", "age"]) / (deaths.sum(["sex", "age"]) + 1e-9)

    return {
        "no-rows": ~cells["observed"].any(["sex", "age"]),
        "borrowed": share("shown") < 0.5,
        # Ages 85 and over, whose populations WONDER never gives by county, are up to half of all deaths.
        "assumed-population": share("filled") > 2 / 3,
    }
