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
# Paul Tol's muted palette, and greys for the trends.
_PART_COLOURS = ["#332288", "#88ccee", "#44aa99", "#117733", "#999933", "#cc6677", "#ddcc77", "#882255", "#aa4499"]
_TREND_COLOURS = {"nation": "#c9ced4", "state": "#8a939e", "metro": "#4a5560", "residual": "#e69f00"}
_PER = "Deaths a year per 100,000 aged 25–64"
_ROWS_ARE = {"state": "by state", "metro": "by metro class", "nation": "in all"}


def part_name(part: str) -> str:
    return PART_NAMES.get(part, part.removeprefix("own_").capitalize())


def _drivers_words(answer: Answer, title: str, finding: str, converged: bool, by: str, *cautions: str) -> Words:
    method = (
        "The change is split by Shapley's method from model 4 of Graetz and Elo, without smoking or obesity unless "
        "you add them. Bundled covariates end at 2015."
    )
    prefix = "Did not converge: " * (not converged)
    return Words(
        prefix + wording.title(answer, title),
        wording.subtitle(answer).replace(", by county", ", by county" if by == "county" else ""),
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
    """Stacked bars, for the rows of a table of drivers."""
    rows = table[table["mask"] == ""].sort_values("change", ascending=False, ignore_index=True)
    y, ends, layers = -rows.index.to_numpy(), {1: np.zeros(len(rows)), -1: np.zeros(len(rows))}, []
    names = rows["name"] + rows["flags"].map(wording.caution)
    parts = [part for part in parts_in(rows) if rows[f"from_{part}"].any()]
    for index, part in enumerate(parts):
        values = rows[f"from_{part}"].to_numpy()
        start = np.where(values >= 0, ends[1], ends[-1])
        ends[1], ends[-1] = ends[1] + values.clip(min=0), ends[-1] + values.clip(max=0)
        limits = rows.filter([f"from_{part}_lower", f"from_{part}_upper"]).to_numpy()
        tips = [
            f"{name}, {part_name(part).lower()}: "
            f"{wording.with_interval(value, own[0], own[1], True) if len(own) else number(value, True)}"
            for name, value, own in zip(names, values, limits, strict=True)
        ]
        bars = pd.DataFrame({"x": start, "x2": start + values, "y": y - 0.38, "y2": y + 0.38, "tip": tips})
        layers.append(
            Layer("bars", bars, _TREND_COLOURS.get(part, _PART_COLOURS[index % len(_PART_COLOURS)]), part_name(part))
        )
    tips = [f"{name}: {number(value, True)} in all" for name, value in zip(names, rows["change"], strict=True)]
    layers.append(
        Layer(
            "points",
            pd.DataFrame({"x": rows["change"], "y": y, "tip": tips}),
            INK,
            PART_NAMES["change"],
            "diamond",
            hollow=True,
        )
    )
    finding = "Bars to the right go with more deaths at ages 25–64, and to the left with fewer."
    title = f"What goes with the change in working-age death rates, {_ROWS_ARE[by]}"
    words = _drivers_words(answer, title, finding, converged, by, *wording.mark_notes(rows))
    labels = rows["name"] + rows["flags"].map(wording.mark)
    height = AXIS_PIXELS + len(rows) * (ROW_PIXELS if len(rows) > 8 else 42)
    return Chart(words, Axis(_PER, guide=0), rows_axis(labels.tolist()), layers, table, max(height, 150))


def drivers_map(answer: Answer, table: pd.DataFrame, part: str, converged: bool = True) -> Maps:
    column, areas = part if part == "change" else f"from_{part}", table.set_index("area")
    areas = areas.assign(
        value=areas[column], lower=areas.get(f"{column}_lower", np.nan), upper=areas.get(f"{column}_upper", np.nan)
    )
    more, fewer = (
        ("The rate clearly rose", "clearly fell")
        if part == "change"
        else ("This part goes with clearly more deaths", "clearly fewer")
    )
    shown = areas.dropna(subset="value")
    sound = shown[~is_doubtful(shown)]
    finding = (
        f"{more} in {(sound['lower'] > 0).sum():,} of {len(sound):,} counties, "
        f"and {fewer} in {(sound['upper'] < 0).sum():,}."
        if shown["lower"].notna().any()
        else f"Shown for {len(shown):,} counties, without intervals."
    )
    if shown["lower"].notna().any() and len(sound) < len(shown):
        finding += f" That leaves out {len(shown) - len(sound):,} whose estimates may be biased."
    title = (
        "Modelled change in working-age death rates"
        if part == "change"
        else f"Change in working-age death rates that goes with: {part_name(part).lower()}"
    )
    words = _drivers_words(answer, title, finding, converged, "county")
    return maps_of(answer, words, {"": areas}, ("rate-difference", _PER), WITH_INTERVAL, table)
