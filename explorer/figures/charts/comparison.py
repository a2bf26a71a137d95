"""Charts that set a few areas beside their states and the nation."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import cycle
from typing import Any

import pandas as pd

from estimation.analysis.comparison import across, cited_for_every_group, region_rates, rows_for
from estimation.analysis.masks import IMPLAUSIBLE
from estimation.analysis.notes import on_infants
from estimation.analysis.observed import observed_rates
from estimation.analysis.queries import Answer, county_life_table
from estimation.core.flags import own_flags
from estimation.core.strata import GROUP_NAMES, OPEN
from estimation.geography.areas import NATION, names
from estimation.lifetables.standardized import PER_PEOPLE
from estimation.store.store import Store
from explorer.figures.charts.description import (
    AXIS_PIXELS,
    Axis,
    Chart,
    Layer,
    ending_in,
    level_intervals,
    log_axis,
    rows_axis,
    stars,
)
from explorer.figures.scales import GRAY, INK, SERIES, series_color
from explorer.text import wording
from explorer.text.wording import Words, short_name

# A star stands this share of the axis beyond its interval.
_STAR_GAP = 0.025
_POINTS_AND_LINES = "Each point is an estimate, and its line the 95% interval."
# The open age group is drawn as if it ended here.
_LAST_AGE = 95
_LONGEST_END = 14


def words_for(
    answer: Answer, title: str, subtitle: list[str], finding: str, table: pd.DataFrame, by_race: bool = False
) -> Words:
    masked = int((table["mask"] != "").sum())
    withheld = int((table["mask"] == IMPLAUSIBLE).sum())
    hidden = f"Masked, and so not drawn: {masked} of {len(table)} estimates." if masked else ""
    if withheld:
        hidden += f" That includes {withheld} withheld as probably wrong."
    notes = wording.footnotes(answer, *_flagged(table), hidden=hidden, by_race=by_race)
    return Words(title, " · ".join(subtitle), finding, notes, on_infants(answer.coded_notes))


def _flagged(table: pd.DataFrame) -> list[str]:
    """Write a sentence for each flag that is raised, naming places and groups, so that a saved chart keeps them."""
    rows = table[table["mask"] == ""]
    who = rows["name"]
    if table["group"].nunique() > 1:
        who = who + " (" + rows["group"].map(wording.SHORT_GROUP_NAMES).astype(str) + ")"
    sentences = []
    for flag in dict.fromkeys(own_flags(";".join(rows["flags"]))):
        lead = "Use with care" if wording.caution(flag) else "Flagged"
        named = "; ".join(who[rows["flags"].str.contains(flag).to_numpy()].unique())
        sentences.append(f"{lead} ({wording.FLAG_NAMES[flag]}): {named}.")
    return sentences


def _tips(rows: pd.DataFrame, labels: pd.Series | str) -> pd.Series:
    figures = [
        wording.with_interval(row.estimate, row.lower, row.upper) + wording.caution(row.flags)
        for row in rows.itertuples()
    ]
    return rows["name"] + ", " + labels + ": " + pd.Series(figures, rows.index, dtype=str)


def looks_of(values: Iterable[str]) -> dict[str, tuple[str, str]]:
    """Give a color and a marker to each value. The first, which is for everyone together, is in ink."""
    return dict(zip(values, cycle([(INK, "circle"), *SERIES])))


def intervals_chart(words: Words, table: pd.DataFrame, field: str, labels: Mapping[str, str], unit: str) -> Chart:
    """Make a row for each area, and in it a point and an interval for each value of `field` that `labels` names."""
    areas = table["area"].unique().tolist()
    present = [value for value in labels if (table[field] == value).any()]
    looks = looks_of(labels)
    star_gap = _STAR_GAP * (table["upper"].max() - table["lower"].min())
    layers = []
    star_places = []
    for index, value in enumerate(present):
        rows = table[table[field] == value].dropna(subset="estimate")
        offset_in_row = 0.75 * ((index + 0.5) / len(present) - 0.5)
        y = -rows["area"].map(areas.index).astype(float) - offset_in_row
        color, marker = looks[value]
        points = rows.assign(x=rows["estimate"], y=y, tip=_tips(rows, labels[value]))
        points["margin"] = [
            wording.number(row.estimate) + ("★" if wording.caution(row.flags) else "") for row in rows.itertuples()
        ]
        layers.append(Layer("segments", level_intervals(y, rows["lower"], rows["upper"]), color))
        layers.append(Layer("points", points, color, labels[value], marker, hollow=color == INK))
        star_places.append(points.assign(x=rows["upper"] + star_gap))
    if star_places:
        layers.append(stars(pd.concat(star_places)))
    row_names = table.drop_duplicates("area")["name"].tolist()
    height = AXIS_PIXELS + len(areas) * (14 + 15 * len(present))
    return Chart(words, Axis(unit), rows_axis(row_names), layers, table, height)


def by_field(store: Store, answer: Answer, areas: Sequence[str], field: str) -> Chart:
    """Chart the areas by `field`, which is `group` or `sex`. The answer must be for a level."""
    view = answer.view
    info = answer.runs[0].info
    if field == "group":
        order = info.groups if "all" in info.groups else ("all", *info.groups)
        labels = {group: GROUP_NAMES[group] for group in order}
        answer = cited_for_every_group(answer)
        what = "race and ethnicity"
        subtitle = wording.SEX_NAMES[str(view.sex)]
    else:
        labels = wording.SEX_NAMES
        what = "sex"
        subtitle = GROUP_NAMES[str(view.group)]
    table = across(store, view, areas, field, list(info.groups if field == "group" else info.sexes))
    title = wording.title(answer, f"{wording.measure_name(view)} by {what}")
    words = words_for(answer, title, [subtitle], _POINTS_AND_LINES, table, by_race=field == "group")
    return intervals_chart(words, table, field, labels, "Years")


def style_of(area: str, chosen: Sequence[str], areas: Sequence[str]) -> dict[str, Any]:
    """Give a layer's look. The chosen areas have colors, and their states and the nation are dashed.

    Several gray states could not be told apart, so each then takes the color of its county, or one of its own.
    """
    if area in chosen:
        color, marker = SERIES[chosen.index(area)]
        return {"color": color, "marker": marker}
    states = [code for code in areas if code not in (*chosen, NATION)]
    if area == NATION or len(states) == 1:
        return {"color": INK if area == NATION else GRAY, "dashed": True}
    within = [index for index, place in enumerate(chosen) if place in names() and place[:2] == area]
    index = within[0] if within else len(chosen) + states.index(area)
    return {"color": series_color(index), "dashed": True}


def brief_name(area: str, areas: Sequence[str]) -> str:
    """Name a line at its end. A county keeps its state only beside another place of its name."""
    if area == NATION:
        return "US"
    if area not in names():
        return area if len(area) <= _LONGEST_END else f"{area[: _LONGEST_END - 1]}…"
    brief, *others = (short_name(wording.place_name(code)) for code in dict.fromkeys([area, *areas]))
    return short_name(names()[area], with_state=True) if brief in others else brief


def label_of(area: str, rows: pd.DataFrame) -> str:
    name = wording.place_name(area)
    return f"{name} (use with care)" if wording.caution(";".join(rows["flags"])) else name


def rates_by_age(store: Store, answer: Answer, areas: Sequence[str], chosen: Sequence[str]) -> Chart:
    """Draw each area's modeled death rates as a line, and the chosen counties' recorded rates as points."""
    view = answer.view
    rows = rows_for(store, view, areas)
    layers = []
    tables = []
    predicted = []
    has_counts = False
    for area in rows.index[rows["mask"] == ""].unique():
        is_region = area not in names()
        table = region_rates(store, view, area) if is_region else county_life_table(store, view, area)
        if table is None:
            continue
        name = wording.place_name(area)
        style = style_of(area, chosen, areas)
        middles = (table["age"] + table["age"].shift(-1, fill_value=_LAST_AGE)) / 2
        line = table.assign(x=middles, y=table["mx"] * PER_PEOPLE)
        fitted = line[~line["predicted"]]
        ended = ending_in(fitted, brief_name(area, areas))
        layers.append(Layer("line", ended, label=label_of(area, rows.loc[[area]]), **style))
        tips = [
            f"{name}, from age {row.age}: {row.y:,.0f} modeled deaths a year per 100,000" for row in fitted.itertuples()
        ]
        layers.append(Layer("points", fitted.assign(size=3, tip=tips), style["color"]))
        predicted.append(line[line["predicted"]].assign(tip=f"{name}: predicted, not recorded", color=style["color"]))
        whose = {"area": area, "name": name, "source": "model", "flags": rows["flags"][area]}
        tables.append(table[["age", "mx"]].assign(**whose, predicted=table["predicted"]))

        observed = observed_rates(store, view, area) if area in chosen and not is_region else None
        if observed is not None:
            has_counts = True
            layers.append(Layer("points", _recorded_points(observed, name), hollow=True, **style))
            recorded = observed.rename(columns={"age_from": "age"})[["age", "mx"]]
            tables.append(recorded.assign(**whose).assign(source="observed", predicted=False))
    if predicted:
        layers.append(Layer("points", pd.concat(predicted), GRAY, "Predicted, not recorded", "plus"))

    finding = "Lines are modeled rates. "
    if has_counts:
        finding += (
            "Points are recorded rates, before any correction, where the data give every death and person. An age has "
            "none if it could give away a count under ten, alone or by subtraction."
        )
    elif not answer.runs[0].info.coded:  # Margins have no deaths by age for a county's single years.
        finding += "Recorded rates appear too, once you have the counts: see the Refit tab."
    subtitle = [wording.who(view), wording.SEX_NAMES[str(view.sex)]]
    words = words_for(answer, wording.title(answer, "Death rates by age"), subtitle, finding.strip(), rows)
    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    return Chart(words, Axis("Age", bounds=(-1, 92)), log_axis("Yearly deaths per 100,000"), layers, table, 400)


def _recorded_points(observed: pd.DataFrame, name: str) -> pd.DataFrame:
    rates = observed["mx"] * PER_PEOPLE
    middles = (observed["age_from"] + observed["age_to"].replace(OPEN, _LAST_AGE)) / 2
    tips = [
        f"{name}, from age {age}: {rate:,.0f} recorded deaths a year per 100,000"
        for age, rate in zip(observed["age_from"], rates, strict=True)
    ]
    return pd.DataFrame({"x": middles, "y": rates, "tip": tips})


def before_and_after(store: Store, before: Answer, after: Answer, areas: Sequence[str]) -> Chart:
    """Set a refit's estimates beside the earlier ones, for those of the areas that the refit has."""
    earlier = rows_for(store, before.view, areas).assign(fit="before")
    refitted = rows_for(store, after.view, areas).assign(fit="after")
    table = pd.concat([earlier[earlier.index.isin(refitted.index)], refitted]).reset_index()
    labels = {
        "before": f"Before: {wording.run_label(before.runs[0])}",
        "after": f"After: {wording.run_label(after.runs[0])}",
    }
    both = replace(after, runs=after.runs + before.runs)
    subtitle = [wording.measure_name(after.view), wording.who(after.view), wording.SEX_NAMES[str(after.view.sex)]]
    words = words_for(both, wording.title(both, "Before and after"), subtitle, _POINTS_AND_LINES, table)
    return intervals_chart(words, table, "fit", labels, "Years")
