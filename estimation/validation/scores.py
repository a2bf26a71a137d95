"""Error and coverage from the rows of a shrinking study."""

import pandas as pd

COLUMNS = ["mean_error", "mean_absolute_error", "coverage", "coverage_error", "mean_width", "counties"]


def scores(rows: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Errors are estimates less the truth. `coverage_error` is a standard error, clustered by county."""
    error = rows["estimate"] - rows["truth"]
    rows = rows.assign(
        mean_error=error,
        mean_absolute_error=error.abs(),
        coverage=rows["truth"].between(rows["lower"], rows["upper"]),
        mean_width=rows["upper"] - rows["lower"],
    )
    grouped = rows.groupby(by)
    table = grouped[["mean_error", "mean_absolute_error", "coverage", "mean_width"]].mean()
    counties = grouped["area"].nunique()
    departures = rows.assign(departure=rows["coverage"] - grouped["coverage"].transform("mean"))
    squares = (departures.groupby([*by, "area"])["departure"].sum() ** 2).groupby(by).sum()
    error = (squares * counties / (counties - 1).where(counties > 1)) ** 0.5 / grouped.size()
    return table.assign(coverage_error=error, counties=counties)[COLUMNS].reset_index()
