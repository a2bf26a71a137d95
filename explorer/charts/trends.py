"""Figures of trends and their drivers."""

from dataclasses import replace

import numpy as np
import pandas as pd

from estimation.analysis.queries import Answer
from estimation.errors import counted
from estimation.store.store import Store
from estimation.strata import Period
from estimation.trends.classes import Classes
from estimation.trends.clusters import CAVEAT, KINDS, Clusters
from estimation.trends.drivers import ASSOCIATIONS
from estimation.trends.migration import ASSUMPTIONS
from explorer import wording
from explorer.charts.comparison import cited_over_time
from explorer.charts.description import AXIS_PIXELS, ROW_PIXELS, Axis, Chart, Layer, rows_axis
from explorer.maps.description import Maps, maps_of
from explorer.scales import GREY, INK, SERIES, named_scale
from explorer.wording import Words, number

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
_CLASS_COLOURS = ["#2166ac", "#67a9cf", "#b5d7e8", "#dcebf2", "#e4e0d6", "#fddbc7", "#f7b799", "#e5805f", "#b2182b"]
_CLUSTER_COLOURS = ["#b2182b", "#f4a582", "#e4e0d6", "#92c5de", "#2166ac"]
# Paul Tol's muted palette, and greys for the trends.
_PART_COLOURS = ["#332288", "#88ccee", "#44aa99", "#117733", "#999933", "#cc6677", "#ddcc77", "#882255", "#aa4499"]
_TREND_COLOURS = {"nation": "#c9ced4", "state": "#8a939e", "metro": "#4a5560", "residual": "#e69f00"}
_PER = "Deaths a year per 100,000 aged 25–64"
_LEVEL_NOTE = (
    "These classes use 90% intervals, as Ezzati et al. did, so they count more rises and falls than our other "
    "figures, which use 95%."
)
_ROWS_ARE = {"state": "by state", "metro": "by metro class", "nation": "in all"}
_WITH_INTERVAL = "{value} (95% interval {lower} to {upper})."


def part_name(part: str) -> str:
    return PART_NAMES.get(part, part.removeprefix("own_").capitalize())


def _categories(answer: Answer, words: Words, column: str, colours: dict[str, str], labels: dict[str, str]) -> Maps:
    table = answer.table.set_index("area")
    present = [name for name in colours if (table[column] == name).any()]
    scale = named_scale(
        {labels.get(name, name): colours[name] for name in present},
        ruled=[index for index, name in enumerate(present) if list(colours).index(name) > len(colours) // 2],
    )
    areas = table.assign(value=table["estimate"], shade=pd.Index(present, dtype=str).get_indexer(table[column]))
    return maps_of(answer, words, {"": areas}, scale, "{class}. " + _WITH_INTERVAL, answer.table)


def classes_map(classes: Classes) -> Maps:
    answer, people, many = classes.answer, classes.people(), wording.AREA_NOUNS[classes.answer.view.area_kind]
    fell = people[people.index.str.startswith("Fell")]
    finding = (
        f"Judged by 90% intervals, life expectancy fell in {counted(int(fell['areas'].sum()), *many)}, home to "
        f"{wording.percent(fell['people'].sum() / max(people['people'].sum(), 1e-9))} of the people shown. In "
        f"{wording.place_in_sentence(str(classes.whole.name))} as a whole the change was "
        f"{number(classes.whole['estimate'], True)} years."
    )
    paper = (
        "Numbers in brackets are the classes of Ezzati et al. (2008)."
        if classes.paper_applies
        else "The six classes of Ezzati et al. (2008) assume a rise in the whole, and there was none."
    )
    labels = {
        name: f"{name}{f' [{row.paper}]' * pd.notna(row.paper)}: {wording.people(row.people)} people"
        for name, row in zip(people.index, people.itertuples(), strict=True)
    }
    words = Words(
        wording.title(answer, "Where life expectancy rose and fell"),
        wording.subtitle(answer),
        finding,
        wording.footnotes(answer, _LEVEL_NOTE, paper),
    )
    return _categories(answer, words, "class", dict(zip(classes.labels, _CLASS_COLOURS, strict=True)), labels)


def clusters_map(found: Clusters) -> Maps:
    answer, counts = found.answer, found.answer.table["cluster"].value_counts()
    many = wording.AREA_NOUNS[answer.view.area_kind]
    finding = (
        f"Clusters of high values hold {counted(counts.get(KINDS[1], 0), *many)}, and clusters of low values "
        f"{counts.get(KINDS[3], 0):,}. Neighbours' likeness (Moran's I) is {number(found.moran, decimals=2)}, where 0 "
        "is no more than that of any two places, and 1 is a match."
    )
    title = wording.title(answer, f"Clusters of {wording.measure_name(answer.view).lower()}")
    words = Words(
        title, wording.subtitle(answer), finding, wording.footnotes(answer, CAVEAT, "False discoveries are held to 5%.")
    )
    # Red is the worse end.
    colours = _CLUSTER_COLOURS if answer.view.outcome == "working-age" else _CLUSTER_COLOURS[::-1]
    return _categories(answer, words, "cluster", dict(zip(KINDS.values(), colours, strict=True)), {})


def inequality_charts(store: Store, answer: Answer, table: pd.DataFrame) -> list[Chart]:
    answer = cited_over_time(store, answer)
    periods, rows = table["period"].unique().tolist(), table.set_index(["statistic", "period"]).sort_index()
    ticks = {Period.parse(period).middle: wording.years(period) for period in periods[:: 1 + len(periods) // 8]}
    many, charts = wording.AREA_NOUNS[answer.view.area_kind][1], []

    def over_time(statistic: str) -> str:
        ends = [
            f"{wording.with_interval(*rows.loc[statistic, period][['estimate', 'lower', 'upper']])} in "
            f"{wording.years(period)}"
            for period in dict.fromkeys([periods[0], periods[-1]])
        ]
        return ", and ".join(ends)

    plots = [
        (
            f"Life expectancy in the best-off and worst-off {many}",
            {"best-off": f"Highest {many}, home to 2.5% of people", "worst-off": "Lowest, home to 2.5%"},
            f"The gap between them, in years, was {over_time('difference')}.",
        ),
        (
            f"The spread of life expectancy across {many}",
            {"standard deviation": "Standard deviation"},
            f"Its standard deviation, in years, was {over_time('standard deviation')}.",
        ),
    ]
    for title, series, finding in plots:
        layers = []
        for (statistic, label), (colour, marker) in zip(series.items(), SERIES, strict=False):
            own = rows.loc[statistic].assign(x=lambda own: [Period.parse(period).middle for period in own.index])
            tips = [
                f"{wording.years(row.Index)}: {wording.with_interval(row.estimate, row.lower, row.upper)}"
                for row in own.itertuples()
            ]
            points = own.assign(y=own["estimate"], tip=tips)
            layers += [
                Layer("segments", own.assign(x2=own["x"], y=own["lower"], y2=own["upper"]), colour),
                Layer("line", points, colour, label, marker),
                Layer("points", points, colour, marker=marker),
            ]
        note = f"Over the {many} shown in every period, with 95% intervals, after Ezzati et al. (2008)."
        words = Words(
            wording.warning_prefix(answer.runs) + title,
            wording.subtitle(answer),
            finding,
            wording.footnotes(answer, note),
        )
        charts.append(
            Chart(words, Axis(ticks=ticks), Axis("Years", guide=0 if len(series) == 1 else None), layers, table, 280)
        )
    return charts


def _drivers_words(answer: Answer, title: str, finding: str, converged: bool, by: str) -> Words:
    method = (
        "The change is split by Shapley's method from model 4 of Graetz and Elo, without smoking or obesity unless "
        "you add them. Bundled covariates end at 2015."
    )
    prefix = "Did not converge: " * (not converged)
    return Words(
        prefix + wording.title(answer, title),
        wording.subtitle(answer).replace(", by county", ", by county" if by == "county" else ""),
        f"{finding} {ASSOCIATIONS}",
        wording.footnotes(answer, method, hidden=None if by == "county" else ""),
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
    parts = [part for part in parts_in(rows) if rows[f"from_{part}"].any()]
    for index, part in enumerate(parts):
        values = rows[f"from_{part}"].to_numpy()
        start = np.where(values >= 0, ends[1], ends[-1])
        ends[1], ends[-1] = ends[1] + values.clip(min=0), ends[-1] + values.clip(max=0)
        limits = rows.filter([f"from_{part}_lower", f"from_{part}_upper"]).to_numpy()
        tips = [
            f"{name}, {part_name(part).lower()}: "
            f"{wording.with_interval(value, own[0], own[1], True) if len(own) else number(value, True)}"
            for name, value, own in zip(rows["name"], values, limits, strict=True)
        ]
        bars = pd.DataFrame({"x": start, "x2": start + values, "y": y - 0.38, "y2": y + 0.38, "tip": tips})
        layers.append(
            Layer("bars", bars, _TREND_COLOURS.get(part, _PART_COLOURS[index % len(_PART_COLOURS)]), part_name(part))
        )
    tips = [f"{name}: {number(value, True)} in all" for name, value in zip(rows["name"], rows["change"], strict=True)]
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
    words = _drivers_words(answer, title, finding, converged, by)
    height = AXIS_PIXELS + len(rows) * (ROW_PIXELS if len(rows) > 8 else 42)
    return Chart(words, Axis(_PER, guide=0), rows_axis(rows["name"].tolist()), layers, table, max(height, 150))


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
    finding = (
        f"{more} in {(areas['lower'] > 0).sum():,} of the {areas['value'].count():,} "
        f"counties shown, and {fewer} in {(areas['upper'] < 0).sum():,}."
    )
    title = (
        "Modelled change in working-age death rates"
        if part == "change"
        else f"Change in working-age death rates that goes with: {part_name(part).lower()}"
    )
    words = _drivers_words(answer, title, finding, converged, "county")
    return maps_of(answer, words, {"": areas}, ("rate-difference", _PER), _WITH_INTERVAL, table)


def migration_chart(answer: Answer, simulated: pd.DataFrame, years: int) -> Chart:
    """`answer` is the change, which starts where the simulation does."""
    rows = simulated.merge(answer.shown.reset_index()[["area", "name", "flags"]])
    layers = []
    for (assumption, label), (colour, marker) in zip(ASSUMPTIONS.items(), [(GREY, "circle"), *SERIES], strict=False):
        own = rows[rows["assumption"] == assumption]
        tips = [
            f"{name}: {number(change, True, 2)} years" for name, change in zip(own["name"], own["change"], strict=True)
        ]
        layers.append(Layer("points", own.assign(x=own["start"], y=own["change"], tip=tips), colour, label, marker))
    spreads = (rows["start"] + rows["change"]).groupby(rows["assumption"]).std()
    finding = (
        f"In {years} years of moves and nothing else, the standard deviation across counties would go from "
        f"{number(rows['start'].std(), decimals=2)} years to between {number(spreads.min(), decimals=2)} and "
        f"{number(spreads.max(), decimals=2)}."
    )
    note = (
        "A simulation, not an estimate: the IRS's flows of one year are repeated, after Ezzati et al. (2008). The "
        "mean over everyone does not change."
    )
    title = f"{wording.warning_prefix(answer.runs)}Simulated: what migration alone would do"
    words = Words(
        title, wording.subtitle(answer), finding, wording.footnotes(replace(answer, notes=answer.warnings), note)
    )
    return Chart(
        words,
        Axis(f"Life expectancy in {wording.years(answer.view.since)}, years"),
        Axis("Simulated change, years", guide=0),
        layers,
        rows,
    )
