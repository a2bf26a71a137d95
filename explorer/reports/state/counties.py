"""How a state's counties differ: in life expectancy, in its change, in their leading gap and in excess deaths."""

from dataclasses import replace

import pandas as pd

from estimation.analysis.masks import FEWEST_DEATHS
from estimation.analysis.outcomes import EXCESS_DEATHS, LIFE_EXPECTANCY
from estimation.analysis.queries import Answer
from estimation.core.errors import counted
from estimation.core.flags import is_doubtful
from explorer.profile import measures, phrases
from explorer.profile.excess import chart_of_excess
from explorer.profile.groups import gaps_in, told_in_full
from explorer.profile.places import Place
from explorer.profile.section import Section
from explorer.reports.document import Locator
from explorer.reports.state.facts import Facts, against_state
from explorer.text import findings, recovery, wording
from explorer.text.wording import SHORT_GROUP_NAMES, number

_MOST_BARS = 10
_MOST_ROWS = 12
_MOST_NAMED = 3


def county_map(answer: Answer, height: float) -> Locator:
    rows = answer.table.set_index("area")
    view = answer.view
    dotted = tuple(rows.index[is_doubtful(rows) & (rows["mask"] == "")])
    unit = "Years; dot: may be biased" if dotted else "Years"
    alt_text = f"A map by county: {wording.title(answer)}."
    return Locator(rows["estimate"], unit, (), alt_text, height, "difference" if view.is_change else "level", dotted)


def spread(facts: Facts) -> Section:
    """Add to the profile's range of counties how many clearly differ from the state."""
    section = facts.profile.counties
    rows = findings.counted_rows(facts.level).dropna(subset="difference")
    if len(rows) < 2:
        return section
    signs = against_state(rows)
    what = phrases.measure(facts.level.view)
    everyone = facts.level.table["population"][~facts.level.units.duplicated().to_numpy()].sum()

    def tally(sign: int) -> str:
        among = rows.index[signs == sign]
        share = wording.percent(rows["population"][among].sum() / everyone)
        return f"{len(among):,}, home to {share} of the people" if len(among) else "none"

    tallies = wording.joined(
        f"Of {findings.areas_counted(facts.level)} that can be compared, {what} is clearly lower than the state's in "
        f"{tally(-1)}. It is clearly higher in {tally(1)}.",
        f"In the other {(signs == 0).sum():,} the difference is unclear." if (signs == 0).any() else "",
    )
    heading = section.heading
    if lower := (signs < 0).sum():
        heading = f"{wording.capitalized(what)} is clearly below the state's in {counted(lower, 'county', 'counties')}"
    return replace(section, heading=heading, sentences=[*section.sentences, tallies])


def change(facts: Facts, answer: Answer) -> Section:
    view = answer.view
    store = facts.estimates.store
    rows = findings.counted_rows(answer)
    when = f"{wording.years(view.since)} to {wording.years(view.period)}"
    heading = f"The change in each county, {when}"
    is_since_pandemic = view.since == str(recovery.LAST_YEAR_BEFORE) and recovery.is_recovery(view)
    sentences = [recovery.finding(store, answer) if is_since_pandemic else findings.finding(store, answer)]
    if len(rows) > 1 and not view.is_set_against_state:
        signs = findings.clear_sign(rows)
        moves = sorted([((signs < 0).sum(), "fell"), ((signs > 0).sum(), "rose")], reverse=True)
        (most, usual), (fewer, other) = moves
        if most:
            heading = f"From {when}, life expectancy clearly {usual} in {counted(most, 'county', 'counties')}"
            heading += f" and {other} in {fewer:,}" if fewer else ""
        sentences += [_largest_changes(facts, rows[signs == side], side) for side in (-1, 1)]
    notes = [
        note.text for note in answer.coded_notes if note not in facts.level.coded_notes and note.code != "pandemic"
    ]
    if view.period != facts.level.view.period:
        notes.insert(0, f"This compares {when.replace(' to ', ' with ')}, and does not pool the report's years.")
    notes.append("A small county's change is uncertain, and leans on its state's.")
    return Section(heading, list(filter(None, sentences)), notes=notes)


def _largest_changes(facts: Facts, rows: pd.DataFrame, sign: int) -> str:
    largest = (sign * rows["estimate"]).nlargest(_MOST_NAMED)
    if largest.empty:
        return ""
    named = phrases.listed(f"{facts.label(county)} ({phrases.years_of_life(size)})" for county, size in largest.items())
    what = "fall" if sign < 0 else "rise"
    if len(largest) == 1:
        return f"The one clear {what} was in {named}."
    return f"The largest estimated {what}s were in {named}."


def leading_gap(facts: Facts) -> Section | None:
    """Give the gap that matters most in the state, in the counties where most of that group's people live."""
    gaps = gaps_in(facts.estimates, facts.profile.place)
    own_group = [gap for gap in gaps if gap.group == facts.level.view.group]
    gap = next(iter(own_group + told_in_full(gaps)), None)
    if gap is None:
        return None
    gaps_by_county = facts.by_county(measure="gap", group=gap.group, versus=gap.versus)
    own = facts.by_county(group=gap.group)
    other = facts.by_county(group=gap.versus)
    if not (gaps_by_county and own and other) or len(own.distinct) < 2:
        return None
    who = SHORT_GROUP_NAMES[gap.group]
    versus = SHORT_GROUP_NAMES[gap.versus]
    largest = own.distinct.nlargest(_MOST_ROWS, "population")
    table = pd.DataFrame(
        {
            "County (95% intervals)": list(map(facts.short_label, largest.index)),
            "People in the group": list(map(wording.people, largest["population"])),
        }
    )
    cells: list[pd.Series | None] = []
    columns = {"Their life expectancy": own, f"{versus} life expectancy": other, "Gap, years": gaps_by_county}
    for heading, answer in columns.items():
        rows = [row for _, row in answer.table.set_index("area").loc[largest.index].iterrows()]
        table[heading] = [measures.cell(LIFE_EXPECTANCY, row) for row in rows]
        cells += rows
    share = wording.percent(min(largest["population"].sum() / gap.row["population"], 1))
    sentences = wording.joined(
        _gaps_counted(gaps_by_county, who, versus),
        f"Of counties with an estimate, the table has the {len(largest)} where the group is largest ({share} of it).",
        _large_but_not_shown(facts, own, largest["population"].min()),
    )
    notes = ["A county's gap leans on the state's, so counties may differ more than these figures do."]
    notes += [*_on_areas(facts, largest.index), *measures.cell_notes(cells)]
    return Section(f"The gap between {who} and {versus} residents, by county", [sentences], table=table, notes=notes)


def _gaps_counted(answer: Answer, who: str, versus: str) -> str:
    signs = findings.clear_sign(findings.counted_rows(answer))
    if signs.empty:
        return "No county has a sound estimate for both groups."
    shorter, longer = (f"{count:,}" if count else "none" for count in [(signs < 0).sum(), (signs > 0).sum()])
    return (
        f"The gap can be judged in {findings.areas_counted(answer)}. {who} residents clearly live shorter lives than "
        f"{versus} residents in {shorter}, and clearly longer lives in {longer}."
    )


def _large_but_not_shown(facts: Facts, answer: Answer, fewest_people: float) -> str:
    rows = answer.table.set_index("area")[~answer.units.duplicated()]
    people = rows["population"][(rows["mask"] != "") & (rows["population"] > fewest_people)].nlargest(_MOST_NAMED)
    named = [f"{facts.label(county)} ({wording.people(count)} people)" for county, count in people.items()]
    return f"There is no reliable estimate for the group in {phrases.listed(named, 'or')}." if named else ""


def _on_areas(facts: Facts, counties: pd.Index) -> list[str]:
    is_needed = any(map(facts.merged_with, counties))
    return ["An area is a county with the places that are estimated along with it."] if is_needed else []


def excess_by_county(facts: Facts) -> Answer | None:
    """Set counties against the nation, or against their state if the run has no nation."""
    answers = (facts.by_county(outcome=EXCESS_DEATHS, against=against) for against in ("nation", "state"))
    return next(filter(None, answers), None)


def where_the_excess_is(facts: Facts) -> Section | None:
    answer = excess_by_county(facts)
    if answer is None or len(rows := findings.counted_rows(answer)) < 2:
        return None
    rates = wording.other_rates(answer.view)
    signs = findings.clear_sign(rows)
    above = rows[signs > 0].sort_values("estimate", ascending=False)
    tallies = wording.joined(
        f"Of {findings.areas_counted(answer)} that can be compared,",
        _with_more_or_fewer(facts, answer, above, "more", f" deaths than at {rates}"),
    )
    sentences = [tallies, f"Of the rest, {_with_more_or_fewer(facts, answer, rows[signs < 0], 'fewer', '')}"]
    drawn = above[above["estimate"] >= FEWEST_DEATHS][:_MOST_BARS]
    if drawn.empty:
        count = counted(len(above), "county has", "counties have") if len(above) else "No county has"
        return Section(f"{count} clearly more deaths than at {rates}", sentences)
    heading = f"{facts.label(drawn.index[0])} has the most deaths above {rates}"
    if len(drawn) >= _MOST_NAMED and len(above) > _MOST_NAMED:
        first = drawn[:_MOST_NAMED]
        share = wording.percent(first["estimate"].sum() / above["estimate"].sum())
        heading = f"{phrases.listed(map(facts.short_label, first.index))} have the most deaths above {rates}"
        sentences[0] += f" The three with the most hold {share} of that."
    if (signs < 0).any() and answer.view.against == "nation":
        sentences[1] += " The state's own figure is the balance of all its counties."
    drawn = drawn.assign(county=list(map(facts.short_label, drawn.index)))
    title = f"Counties with the most deaths a year above {rates}"
    chart = chart_of_excess(facts.profile.subject, title, heading, drawn.reset_index(), is_of_deaths=True, by="county")
    note = (
        "Black lines are 95% intervals. A large county can have many excess deaths at a rate only a little higher, "
        "so see the rates in the table of counties."
    )
    shown = answer.distinct
    larger = shown[is_doubtful(shown) & (shown["estimate"] > drawn["estimate"].min())].nlargest(_MOST_NAMED, "estimate")
    if len(larger):
        named = phrases.listed(
            f"{facts.short_label(area)} ({number(count, True, 0)})" for area, count in larger["estimate"].items()
        )
        sentences.append(f"That leaves out figures that may be biased, such as {named}.")
    return Section(heading, sentences, [chart], notes=[note, *_on_areas(facts, drawn.index)])


def _with_more_or_fewer(facts: Facts, answer: Answer, rows: pd.DataFrame, side: str, than: str) -> str:
    """Count the counties on one side, and pool them for an interval."""
    if rows.empty:
        return f"none has clearly {side}{than}."
    count = f"{len(rows):,} {'has' if len(rows) == 1 else 'have'} clearly {side}{than}"
    row = facts.estimates.shown(
        Place.region("These counties", rows.index), outcome=EXCESS_DEATHS, against=answer.view.against
    )
    if row is None or abs(row["estimate"]) < FEWEST_DEATHS:
        return f"{count}."
    least, most = (number(size, decimals=0) for size in sorted([abs(row["lower"]), abs(row["upper"])]))
    return f"{count}: {number(abs(row['estimate']), decimals=0)} {side} a year (95% interval {least} to {most})."
