"""The state report."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from estimation.analysis.comparison import differences
from estimation.analysis.queries import Answer
from estimation.analysis.ranks import ABOVE, BELOW, SAME
from estimation.errors import InputError, counted
from estimation.flags import FLAGS, own_flags
from estimation.geography.areas import NATION, names
from estimation.strata import GROUP_NAMES
from estimation.trends.classes import change_classes
from estimation.trends.drivers import ASSOCIATIONS, Question, drivers_table
from explorer import findings, wording
from explorer.charts import trends
from explorer.charts.ages import split_chart
from explorer.charts.change import short_names
from explorer.exports.files import figure_file
from explorer.figures import Figure
from explorer.maps.description import one_map
from explorer.reports.document import Block, Document, Picture, Table, Text
from explorer.reports.facts import Facts
from explorer.templates import render
from explorer.wording import number, place_in_sentence

STANDINGS = {ABOVE: "Above", BELOW: "Below", SAME: "Not distinguishable", "": ""}
_MOST_LABELLED = 110


def cell(rows: pd.DataFrame, area: str, signed: bool = False) -> str:
    """An estimate with its interval, starred if it is flagged."""
    if area not in rows.index:
        return "No estimate"
    row = rows.loc[area]
    star = "*" * bool(own_flags(row["flags"]) and not row["mask"])
    return wording.with_interval(row["estimate"], row["lower"], row["upper"], signed) + star


def footer(facts: Facts) -> str:
    view = facts.level.view
    return (
        f"{wording.warning_prefix(facts.runs)}Life Atlas estimates for {names()[facts.state]}, "
        f"{wording.years(view.period)}"
    )


def warnings(facts: Facts) -> list[Text]:
    lines = [line for own in (facts.level, facts.gap, facts.change) if own for line in own.warnings]
    return [Text(line, "warning") for line in dict.fromkeys(lines)]


def state_report(facts: Facts) -> Document:
    view = facts.level.view
    title = wording.title(facts.level, f"Life expectancy in {place_in_sentence(facts.state)}")
    subtitle = f"{wording.at_age(view.age).capitalize()} · {wording.who(view)} · {wording.SEX_NAMES[str(view.sex)]}"
    blocks: list[Block] = [
        Text(title, "title"),
        Text(subtitle, "subtitle"),
        *warnings(facts),
        Text("Findings", "heading"),
    ]
    blocks += [Text(line, "bullet") for line in _findings(facts)]
    for section in (_levels, _regions, _groups, _change, _trends, _counties, _methods):
        blocks += section(facts)
    return Document(title, footer(facts), blocks)


def _picture(figure: Figure | None, facts: Facts) -> Iterator[Block]:
    if figure:
        labels = len(facts.level.table) <= _MOST_LABELLED
        yield Picture(figure_file(figure, "png", "page", labels), figure.words.alt_text)


def _map(facts: Facts, answer: Answer) -> Iterator[Block]:
    return _picture(one_map(facts.store, answer) if len(answer.table) > 1 else None, facts)


def _findings(facts: Facts) -> Iterator[str]:
    view, rows, state = facts.level.view, facts.rows(facts.level.view), facts.state
    if state in rows.index and not rows["mask"][state]:
        own = rows.loc[state]
        yield (
            f"{findings.subject(view)} in {place_in_sentence(state)} was {number(own['estimate'])} years in "
            f"{wording.years(view.period)} (95% interval {wording.interval(own['lower'], own['upper'])})."
            + against(facts, state, NATION)
        )
    else:
        yield f"In {wording.years(view.period)}: {findings.finding(facts.store, facts.level)}"
    yield from _extremes(facts)
    distinct = findings.distinct_rows(facts.level)
    standing = distinct["standing"].value_counts()
    if len(distinct) > 1 and standing.drop("", errors="ignore").sum():
        yield (
            f"Of the {findings.areas_shown(facts.level)}, the estimate was clearly above the state's in "
            f"{standing.get(ABOVE, 0)} and clearly below it in {standing.get(BELOW, 0)}; in {standing.get(SAME, 0)} "
            "the "
            "two cannot be told apart."
        )
    if facts.gap:
        yield f"In {wording.years(facts.gap.view.period)}: {findings.finding(facts.store, facts.gap)}"
    if facts.change:
        yield f"From {wording.when(facts.change.view)}: {findings.finding(facts.store, facts.change)}"
    yield from (note for note in facts.level.notes if note not in facts.level.warnings)


def against(facts: Facts, area: str, other: str) -> str:
    """A sentence, with a space before it; or nothing, if either is missing."""
    pairs = differences(facts.store, facts.level.view, [area, other])
    if pairs.empty:
        return ""
    pair, value = pairs.iloc[0], number(facts.rows(facts.level.view)["estimate"][other])
    if not findings.clear_sign(pair):
        return f" That cannot be told apart from {place_in_sentence(other)} ({value})."
    side = "above" if pair["first"] == area else "below"
    return f" That is {findings.amount(pair['estimate'])} {side} {place_in_sentence(other)} ({value})."


def _extremes(facts: Facts) -> Iterator[str]:
    shown = facts.level.shown
    sound = shown[shown["flags"].map(own_flags).map(len) == 0]
    if len(sound) < 2:
        return
    high, low = sound["estimate"].idxmax(), sound["estimate"].idxmin()
    pairs = differences(facts.store, facts.level.view, list({high, low}))
    if pairs.empty or not findings.clear_sign(pairs.iloc[0]):
        yield (
            "The highest and lowest estimates cannot be told apart, leaving aside counties that are masked or flagged."
        )
        return
    left_out = len(facts.level.table) - len(sound)
    aside = (
        f"Leaving aside {counted(left_out, 'masked or flagged county', 'masked or flagged counties')}, estimates"
        if left_out
        else "Estimates"
    )
    yield (
        f"{aside} ran from {number(sound['estimate'][low])} years in {names()[low].rsplit(',', 1)[0]} to "
        f"{number(sound['estimate'][high])} in {names()[high].rsplit(',', 1)[0]}, a difference of "
        f"{number(pairs['estimate'][0])} years ({wording.interval(pairs['lower'][0], pairs['upper'][0])}). "
        "Other counties may truly be higher or lower: see the ranks' intervals."
    )


def _levels(facts: Facts) -> Iterator[Block]:
    yield from _map(facts, facts.level)
    if len(facts.by_sex) > 1:
        yield Text("Women and men", "heading")
        yield sex_table(facts, [facts.state, NATION])


def sex_table(facts: Facts, areas: list[str]) -> Table:
    areas = [area for area in areas if area in facts.rows(facts.level.view).index]
    rows = [[wording.SEX_NAMES[sex], *(cell(own, area) for area in areas)] for sex, own in facts.by_sex.items()]
    return Table(["Years (95% interval)", *(names()[area] for area in areas)], rows, [1.6, *[1] * len(areas)])


def group_table(facts: Facts, areas: list[str]) -> Table:
    assert facts.gap
    gaps, view = facts.rows(facts.gap.view), facts.gap.view
    areas = [area for area in areas if area in gaps.index]
    rows = [[GROUP_NAMES[group], *(cell(own, area) for area in areas)] for group, own in facts.by_group.items()]
    label = f"Gap: {wording.SHORT_GROUP_NAMES[str(view.group)]} minus {wording.SHORT_GROUP_NAMES[view.versus]}"
    rows.append([label, *(cell(gaps, area, signed=True) for area in areas)])
    return Table(["Years (95% interval)", *(names()[area] for area in areas)], rows, [1.6, *[1] * len(areas)])


def group_heading(facts: Facts) -> list[Block]:
    assert facts.gap
    own, main = wording.years(facts.gap.view.period), wording.years(facts.level.view.period)
    other_years = [Text(f"The {main} data are not split by race and ethnicity, so these figures are for {own}.")]
    return [Text(f"Race and ethnicity, {own}", "heading"), *other_years * (own != main)]


def flag_notes(flags: pd.Series) -> list[Text]:
    raised = {flag for text in flags for flag in own_flags(text)}
    return [
        Text(f"* {wording.FLAG_NAMES[flag].capitalize()}: {FLAGS[flag]}", "note") for flag in FLAGS if flag in raised
    ]


def _regions(facts: Facts) -> Iterator[Block]:
    if (answer := facts.regions) is None:
        return
    yield Text("Regions" if facts.asked.regions else "Cities and countryside", "heading")
    yield Text(findings.finding(facts.store, answer) + " Each pools its counties' death rates, weighted by population.")
    table, sizes = answer.table.set_index("area"), answer.members.groupby(level=0).size()
    rows = [
        [name, str(sizes[name]), wording.people(row["population"]), cell(table, name), STANDINGS[row["standing"]]]
        for name, row in table.iterrows()
    ]
    first = "Region" if facts.asked.regions else "NCHS's class of 2013"
    yield Table([first, "Counties", "People", "Years (95% interval)", "Against the state"], rows, [2, 0.8, 1, 1.6, 1.6])
    yield from flag_notes(answer.shown["flags"])
    if facts.asked.regions:
        yield from _map(facts, answer)


def _groups(facts: Facts) -> Iterator[Block]:
    if facts.gap is None:
        return
    yield from group_heading(facts)
    yield group_table(facts, [facts.state, NATION])
    yield from flag_notes(pd.concat([own["flags"].filter([facts.state, NATION]) for own in facts.by_group.values()]))
    yield Text(wording.source_sentence(facts.gap), "note")
    yield from _map(facts, facts.gap)
    yield from _picture(split_chart(facts.store, facts.gap, facts.state), facts)


def _change(facts: Facts) -> Iterator[Block]:
    if facts.change:
        yield Text(f"Change, {wording.when(facts.change.view)}", "heading")
        yield from _map(facts, facts.change)
        yield from _picture(split_chart(facts.store, facts.change, facts.state), facts)


def _trends(facts: Facts) -> Iterator[Block]:
    if facts.change is None or len(facts.change.table) < 2:
        return
    with suppress(InputError):  # The runs may have no whole to set a change against.
        maps = trends.classes_map(change_classes(facts.store, facts.change.view))
        yield Text("Trends and drivers", "heading")
        yield from _picture(maps, facts)
    with suppress(InputError):  # Drivers are only for all groups and both sexes.
        question = Question.of(facts.store, facts.change.view)
        if stored := question.stored(facts.store):
            rows = pd.concat([drivers_table(question, stored, by) for by in ("state", "nation")])
            yield from _picture(trends.drivers_chart(question.answer, rows, "state", stored.about["converged"]), facts)
            own, header = (
                rows.iloc[0],
                [f"Deaths a year per 100,000 aged 25–64, {names()[facts.state]}", "Change (95% interval)"],
            )
            columns = {"change": "change"} | {part: f"from_{part}" for part in trends.parts_in(rows)}
            cells = [
                [
                    trends.part_name(part),
                    wording.with_interval(own[name], own[f"{name}_lower"], own[f"{name}_upper"], signed=True),
                ]
                for part, name in columns.items()
            ]
            yield Table(header, cells, [2, 1])
            yield Text(ASSOCIATIONS, "note")


def _counties(facts: Facts) -> Iterator[Block]:
    answer = replace(
        facts.level, table=facts.level.table.assign(name=short_names(facts.level, facts.level.table["name"]))
    )
    table, rows = answer.table.set_index("area"), []
    for area, row in table.iterrows():
        rank = "" if pd.isna(row["rank"]) else f"{row['rank']} ({row['rank_lower']} to {row['rank_upper']})"
        flags = "; ".join(wording.FLAG_NAMES[flag] for flag in own_flags(row["flags"])).capitalize()
        note = wording.mask_labels(answer.view).get(row["mask"], flags)
        rows.append(
            [row["name"], wording.people(row["population"]), cell(table, area), rank, STANDINGS[row["standing"]], note]
        )
    yield Text(f"Every county, {wording.years(answer.view.period)}", "heading")
    yield Text(
        "Rank 1 is the highest; none is given for a flagged county. Small counties' ranks are very uncertain, so read "
        "the interval beside each. At most 1 in 20 of the calls of “above” or “below” should be false."
    )
    header = ["County", "People", "Years (95% interval)", "Rank (95% interval)", "Against the state", "Note"]
    yield Table(header, rows, [1.35, 0.8, 1.5, 1.25, 1.45, 1.6], words=(0, 4, 5))
    yield Text(f"{wording.mask_rule(answer.view)} {wording.hidden_sentence(answer)}", "note")
    yield from flag_notes(answer.shown["flags"])


def _each_kind_once(assumptions: list[str]) -> list[str]:
    """A dozen files often make the same assumption, each about its own number of rows."""
    kinds: dict[str, list[str]] = {}
    for line in assumptions:
        kinds.setdefault(re.sub(r"^[^:]*\.\w{2,4}( and \d+ more)?: |(?<=out )[\d,]+", "", line), []).append(line)
    lines = [
        first + f" Likewise for {counted(len(rest), 'other file')}." * bool(rest) for first, *rest in kinds.values()
    ]
    return lines or ["None were needed."]


def _methods(facts: Facts) -> Iterator[Block]:
    model, by_race = facts.level.runs[0].about["settings"]["model"], facts.gap is not None
    for line in render("report_methods", model=model, by_race=by_race, has_change=facts.change is not None).split(
        "\n\n"
    ):
        line = " ".join(line.split())
        if line:
            style = "heading" if line.startswith("# ") else "bullet" if line.startswith("- ") else "body"
            yield Text(line.removeprefix("# ").removeprefix("- "), style)  # type: ignore[arg-type]
    for run in facts.runs:
        yield Text(f"Assumptions: {wording.run_label(run)}", "heading")
        yield from (Text(line, "note") for line in _each_kind_once(run.about["assumptions"]))
    yield Text("Sources and citations", "heading")
    for citation in dict.fromkeys(
        f"{'Deaths: ' * (key == 'source')}{text}" for run in facts.runs for key, text in run.about["citations"].items()
    ):
        yield Text(citation, "note")
    yield Text("Ages: Arriaga, Demography (1984). False discoveries: Benjamini and Hochberg (1995).", "note")
