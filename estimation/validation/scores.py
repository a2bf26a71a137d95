"""Error and coverage from the rows of a shrinking study."""

import pandas as pd

COLUMNS = ["mean_error", "mean_absolute_error", "coverage", "coverage_error", "mean_width", "counties"]


def scores(rows: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Score the estimates in each set of rows that share the columns `by`.

    Errors are estimates less the truth. `coverage_error` is the standard error of the coverage c, clustered by county.
    For n rows in k counties it is √(k / (k − 1) Σ d²) / n, where d is a county's sum of (covered − c).
    """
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
    by_county = departures.groupby([*by, "area"])["departure"].sum()
    squares = (by_county**2).groupby(by).sum()
    coverage_error = (squares * counties / (counties - 1).where(counties > 1)) ** 0.5 / grouped.size()
    return table.assign(coverage_error=coverage_error, counties=counties)[COLUMNS].reset_index()
