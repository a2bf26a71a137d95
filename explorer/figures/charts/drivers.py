"""Figures of what goes with a change in working-age death rates."""

import numpy as np
import pandas as pd

from estimation.analysis.queries import Answer
from estimation.core.flags import is_doubtful
from estimation.trends.drivers import ASSOCIATIONS
from explorer.figures.charts.description import AXIS_PIXELS, ROW_PIXELS, Axis, Chart, Layer, rows_axis
from explorer.figures.maps.description import WITH_INTERVAL, Maps, maps_of
from explorer.figures.scales import INK
from explorer.text import wording
from explorer.text.wording import Words, number

PART_NAMES = {
    "change": "The whole change",
    "college": "College graduates",
    "poverty": "Poverty",
    "manufacturing": "Manufacturing jobs",
    "unemployment": "Unemployment",
    "single_parents": "Single parents",
    "foreign_born": "Born abroad",
    "working_age": "Share aged 25-64",
    "nation": "Trend shared by all",
    "state": "State's trend",
    "metro": "Metro class's trend",
    "residual": "Unexplained",
}
# Paul Tol's muted palette, and grays for the trends.
_PART_COLORS = ["#332288", "#88ccee", "#44aa99", "#117733", "#999933", "#cc6677", "#ddcc77", "#882255", "#aa4499"]
_TREND_COLORS = {"nation": "#c9ced4", "state": "#8a939e", "metro": "#4a5560", "residual": "#e69f00"}
_PER = "Deaths a year per 100,000 aged 25–64"
_ROWS_ARE = {"state": "by state", "metro": "by metro class", "nation": "in all"}


def part_name(part: str) -> str:
    return PART_NAMES.get(part, part.removeprefix("own_").capitalize())


def _drivers_words(answer: Answer, title: str, finding: str, converged: bool, by: str, *cautions: str) -> Words:
    method = (
        "The change is split by Shapley's method from model 4 of Graetz and Elo, without smoking or obesity unless "
        "you add them. Bundled covariates end at 2015."
    )
    prefix = "" if converged else wording.NOT_CONVERGED
    return Words(
        prefix + wording.title(answer, title),
        wording.subtitle(answer, names_areas=by == "county"),
        f"{finding} {ASSOCIATIONS}",
        wording.footnotes(answer, method, *cautions, hidden=None if by == "county" else ""),
    )


def parts_in(table: pd.DataFrame) -> list[str]:
    return [
        name.removeprefix("from_")
        for name in table
        if name.startswith("from_") and not name.endswith(("_lower", "_upper"))
    ]


def drivers_chart(answer: Answer, table: pd.DataFrame, by: str, converged: bool = True) -> Chart:
    """Draw stacked bars, for the rows of a table of drivers."""
    rows = table[table["mask"] == ""].sort_values("change", ascending=False, ignore_index=True)
    names = rows["name"] + rows["flags"].map(wording.caution)
    y = -rows.index.to_numpy()
    # Parts that add deaths are stacked to the right of zero, and the others to its left.
    right = np.zeros(len(rows))
    left = np.zeros(len(rows))
    layers = []
    for index, part in enumerate(part for part in parts_in(rows) if rows[f"from_{part}"].any()):
        values = rows[f"from_{part}"].to_numpy()
        start = np.where(values >= 0, right, left)
        right = right + values.clip(min=0)
        left = left + values.clip(max=0)
        figures = zip(names, _figures(rows, f"from_{part}"), strict=True)
        tips = [f"{name}, {part_name(part).lower()}: {figure}" for name, figure in figures]
        bars = pd.DataFrame({"x": start, "x2": start + values, "y": y - 0.38, "y2": y + 0.38, "tip": tips})
        color = _TREND_COLORS.get(part, _PART_COLORS[index % len(_PART_COLORS)])
        layers.append(Layer("bars", bars, color, part_name(part)))
    tips = [f"{name}: {number(value, True)} in all" for name, value in zip(names, rows["change"], strict=True)]
    totals = pd.DataFrame({"x": rows["change"], "y": y, "tip": tips})
    totals["margin"] = [number(value, signed=True, decimals=0) for value in rows["change"]]
    layers.append(Layer("points", totals, INK, PART_NAMES["change"], "diamond", hollow=True))
    finding = "Bars to the right go with more deaths at ages 25–64, and to the left with fewer. Numbers are totals."
    title = f"What goes with the change in working-age death rates, {_ROWS_ARE[by]}"
    words = _drivers_words(answer, title, finding, converged, by, *wording.mark_notes(rows))
    labels = rows["name"] + rows["flags"].map(wording.mark)
    height = AXIS_PIXELS + len(rows) * (ROW_PIXELS if len(rows) > 8 else 42)
    return Chart(words, Axis(_PER, guide=0), rows_axis(labels.tolist()), layers, table, max(height, 150))


def _figures(rows: pd.DataFrame, column: str) -> list[str]:
    """Put a column in words, with its intervals if the table has them."""
    if f"{column}_lower" not in rows:
        return [number(value, signed=True) for value in rows[column]]
    values = rows[[column, f"{column}_lower", f"{column}_upper"]].to_numpy()
    return [wording.with_interval(value, lower, upper, signed=True) for value, lower, upper in values]


def drivers_map(answer: Answer, table: pd.DataFrame, part: str, converged: bool = True) -> Maps:
    if part == "change":
        column = "change"
        title = "Modeled change in working-age death rates"
        directions = "The rate clearly rose", "clearly fell"
    else:
        column = f"from_{part}"
        title = f"Change in working-age death rates that goes with: {part_name(part).lower()}"
        directions = "This part goes with clearly more deaths", "clearly fewer"
    areas = table.set_index("area")
    areas = areas.assign(
        value=areas[column], lower=areas.get(f"{column}_lower", np.nan), upper=areas.get(f"{column}_upper", np.nan)
    )
    words = _drivers_words(answer, title, _tally(areas.dropna(subset="value"), *directions), converged, "county")
    return maps_of(answer, words, {"": areas}, ("rate-difference", _PER), WITH_INTERVAL, table)


def _tally(shown: pd.DataFrame, more: str, fewer: str) -> str:
    """Count the counties whose intervals lie above zero, and below it."""
    if shown["lower"].isna().all():
        return f"Shown for {len(shown):,} counties, without intervals."
    sound = shown[~is_doubtful(shown)]
    finding = (
        f"{more} in {(sound['lower'] > 0).sum():,} of {len(sound):,} counties, "
        f"and {fewer} in {(sound['upper'] < 0).sum():,}."
    )
    if len(sound) < len(shown):
        finding += f" That leaves out {len(shown) - len(sound):,} whose estimates may be biased."
    return finding
