"""Charts that set a few areas beside their states and the nation."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from estimation.analysis.comparison import across, periods_in_turn, region_rates, rows_for, trend
from estimation.analysis.masks import IMPLAUSIBLE
from estimation.analysis.observed import observed_rates
from estimation.analysis.queries import Answer, county_life_table, query
from estimation.core.flags import own_flags
from estimation.core.strata import GROUP_NAMES, OPEN, Period
from estimation.geography.areas import NATION, names
from estimation.lifetables.working_age import PER_PEOPLE
from estimation.store.store import Store
from explorer.figures.charts.description import AXIS_PIXELS, Axis, Chart, Layer, log_axis, rows_axis, stars
from explorer.figures.scales import GREY, INK, SERIES
from explorer.text import wording
from explorer.text.wording import Words

# A star stands this share of the axis beyond its interval.
_STAR_GAP = 0.025


def _words(answer: Answer, title: str, subtitle: list[str], finding: str, table: pd.DataFrame, **more: bool) -> Words:
    masked, withheld = int((table["mask"] != "").sum()), int((table["mask"] == IMPLAUSIBLE).sum())
    hidden = f"Masked, and so not drawn: {masked} of {len(table)} estimates." if masked else ""
    hidden += f" That includes {withheld} withheld as probably wrong." * bool(withheld)
    notes = wording.footnotes(answer, *_flagged(table), hidden=hidden, **more)
    return Words(title, " · ".join(subtitle), finding, notes)


def _flagged(table: pd.DataFrame) -> list[str]:
    """A sentence for each flag that is raised, naming the places and groups, so that a saved chart keeps them."""
    rows, sentences = table[table["mask"] == ""], []
    by_group = table["group"].nunique() > 1
    who = rows["name"] + (" (" + rows["group"].map(wording.SHORT_GROUP_NAMES).astype(str) + ")" if by_group else "")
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


def intervals_chart(words: Words, table: pd.DataFrame, field: str, labels: Mapping[str, str], unit: str) -> Chart:
    """A row for each area, and in it a point and interval for each value of `field`."""
    areas, layers, ends = table["area"].unique().tolist(), [], []
    present = [value for value in labels if (table[field] == value).any()]
    for index, value in enumerate(present):
        rows = table[table[field] == value].dropna(subset="estimate")
        y = -rows["area"].map(areas.index).astype(float) - 0.6 * ((index + 0.5) / len(present) - 0.5)
        colour, marker = [(INK, "circle"), *SERIES][list(labels).index(value) % (len(SERIES) + 1)]
        points = rows.assign(x=rows["estimate"], y=y, tip=_tips(rows, labels[value]))
        layers += [
            Layer("segments", pd.DataFrame({"x": rows["lower"], "x2": rows["upper"], "y": y, "y2": y}), colour),
            Layer("points", points, colour, labels[value], marker, hollow=colour == INK),
        ]
        ends.append(points.assign(x=rows["upper"] + _STAR_GAP * (table["upper"].max() - table["lower"].min())))
    layers += [stars(pd.concat(ends))] if ends else []
    row_names = table.drop_duplicates("area")["name"].tolist()
    height = AXIS_PIXELS + len(areas) * (22 + 9 * len(present))
    return Chart(words, Axis(unit), rows_axis(row_names), layers, table, height)


def by_field(store: Store, answer: Answer, areas: Sequence[str], field: str) -> Chart:
    """`field` is `group` or `sex`. The answer is for a level."""
    view, info = answer.view, answer.runs[0].info
    if field == "group":
        order = [*info.groups] if "all" in info.groups else ["all", *info.groups]
        labels, what, fixed = {g: GROUP_NAMES[g] for g in order}, "race and ethnicity", wording.SEX_NAMES[str(view.sex)]
    else:
        labels, what, fixed = wording.SEX_NAMES, "sex", GROUP_NAMES[str(view.group)]
    table = across(store, view, areas, field, list(info.groups if field == "group" else info.sexes))
    title = wording.title(answer, f"{wording.measure_name(view)} by {what}")
    finding = "Each point is an estimate, and its line the 95% interval."
    words = _words(answer, title, [fixed], finding, table, by_race=field == "group")
    return intervals_chart(words, table, field, labels, "Years")


def _styles(areas: Sequence[str], chosen: Sequence[str]) -> dict[str, dict]:
    """The chosen areas have colours; their states and the nation are dashed."""
    return {
        area: dict(zip(("colour", "marker"), SERIES[chosen.index(area)], strict=True))
        if area in chosen
        else {"colour": INK if area == NATION else GREY, "dashed": True}
        for area in areas
    }


def _label(area: str, rows: pd.DataFrame) -> str:
    return wording.place_name(area) + " (use with care)" * bool(wording.caution(";".join(rows["flags"])))


def cited_over_time(store: Store, level: Answer) -> Answer:
    """With the source and notes of the earlier run too, where a trend takes two."""
    if len({run for run, _ in periods_in_turn(store, level.view)}) == 1:
        return level
    change = query(store, replace(level.view, measure="change"))
    return replace(level, runs=change.runs, notes=change.notes)


def over_time(store: Store, answer: Answer, areas: Sequence[str], chosen: Sequence[str]) -> Chart | None:
    view, table, layers = answer.view, trend(store, answer.view, areas), []
    periods = sorted(table["period"].unique(), key=Period.parse)
    if len(periods) < 2:
        return None
    for area, style in _styles(areas, chosen).items():
        rows = table[table["area"] == area]
        rows = rows.assign(x=[Period.parse(period).middle for period in rows["period"]], y=rows["estimate"])
        shown = rows.dropna(subset="estimate")
        if shown.empty:
            continue
        if area in chosen:
            limits = pd.DataFrame({"x": shown["x"], "x2": shown["x"], "y": shown["lower"], "y2": shown["upper"]})
            layers.append(
                Layer("band" if len(periods) > 4 and len(shown) == len(rows) else "segments", limits, style["colour"])
            )
        points = shown.assign(tip=_tips(shown, shown["period"].map(wording.years)), size=7 if area in chosen else 3)
        layers += [Layer("line", rows, label=_label(area, shown), **style), Layer("points", points, **style)]
    step = 1 + len(periods) // 8
    ticks = {Period.parse(period).middle: wording.years(period) for period in periods[::step]}
    title = f"{wording.warning_prefix(answer.runs)}{wording.measure_name(view)} over time"
    finding, cited = "Bars or bands are 95% intervals.", cited_over_time(store, answer)
    if len(cited.runs) > 1 and (table["area"].value_counts() == 1).any():
        finding += " A county that was merged with others in the earlier period has no earlier point."
    words = _words(cited, title, [wording.who(view), wording.SEX_NAMES[str(view.sex)]], finding, table)
    return Chart(words, Axis(ticks=ticks), Axis("Years"), layers, table)


def rates_by_age(store: Store, answer: Answer, areas: Sequence[str], chosen: Sequence[str]) -> Chart:
    view, layers, tables, predicted, has_counts = answer.view, [], [], [], False
    rows = rows_for(store, view, areas)
    for area, style in _styles(rows.index[rows["mask"] == ""], chosen).items():
        is_region, name = area not in names(), wording.place_name(area)
        table = region_rates(store, view, area) if is_region else county_life_table(store, view, area)
        if table is None:
            continue
        line = table.assign(x=(table["age"] + table["age"].shift(-1, fill_value=95)) / 2, y=table["mx"] * PER_PEOPLE)
        layers.append(Layer("line", line[~line["predicted"]], label=_label(area, rows.loc[[area]]), **style))
        predicted.append(line[line["predicted"]].assign(tip=f"{name}: predicted, not recorded", colour=style["colour"]))
        whose = {"area": area, "name": name, "source": "model", "flags": rows["flags"][area]}
        tables.append(table[["age", "mx"]].assign(**whose, predicted=table["predicted"]))
        observed = observed_rates(store, view, area) if area in chosen and not is_region else None
        if observed is not None:
            has_counts, rate = True, observed["mx"] * PER_PEOPLE
            tips = [f"{name}: {x:,.0f} recorded deaths a year per 100,000" for x in rate]
            middles = (observed["age_from"] + observed["age_to"].replace(OPEN, 95)) / 2
            layers.append(Layer("points", pd.DataFrame({"x": middles, "y": rate, "tip": tips}), hollow=True, **style))
            recorded = observed.rename(columns={"age_from": "age"})[["age", "mx"]]
            tables.append(recorded.assign(**whose | {"source": "observed"}, predicted=False))
    if predicted:
        layers.append(Layer("points", pd.concat(predicted), GREY, "Predicted, not recorded", "plus"))
    finding = "Lines are modelled rates. " + (
        "Points are recorded rates, before any correction, where the data give every death and person. An age has "
        "none if it could give away a count under ten, alone or by subtraction."
        if has_counts
        else "Recorded rates appear too, once the counts are in your store: see the Refit tab."
    )
    subtitle = [wording.who(view), wording.SEX_NAMES[str(view.sex)]]
    words = _words(answer, wording.title(answer, "Death rates by age"), subtitle, finding, rows)
    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    return Chart(words, Axis("Age", bounds=(-1, 92)), log_axis("Yearly deaths per 100,000"), layers, table)


def before_and_after(store: Store, before: Answer, after: Answer, areas: Sequence[str]) -> Chart:
    sides = {"before": before, "after": after}
    tables = [rows_for(store, own.view, areas).assign(fit=name) for name, own in sides.items()]
    table = pd.concat(tables).loc[lambda rows: rows.index.isin(tables[1].index)].reset_index()
    labels = {name: f"{name.capitalize()}: {wording.run_label(own.runs[0])}" for name, own in sides.items()}
    both = replace(after, runs=after.runs + before.runs)
    subtitle = [wording.measure_name(after.view), wording.who(after.view), wording.SEX_NAMES[str(after.view.sex)]]
    finding = "Each point is an estimate, and its line the 95% interval."
    words = _words(both, wording.title(both, "Before and after"), subtitle, finding, table)
    return intervals_chart(words, table, "fit", labels, "Years")
