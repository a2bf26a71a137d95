"""A county's fact sheet, of one page."""

import pandas as pd

from estimation.analysis.ranks import ABOVE, BELOW
from estimation.core.flags import own_flags
from estimation.geography.areas import NATION, names
from explorer.figures.maps.description import Maps
from explorer.reports.document import Block, Document, Locator, Text
from explorer.reports.facts import Facts
from explorer.reports.parts import flag_notes, footer, group_heading, group_table, sex_table, warnings
from explorer.text import findings, wording
from explorer.text.wording import number, place_in_sentence


def fact_sheet(facts: Facts, maps: Maps, area: str) -> Document:
    view, places = facts.level.view, [area, facts.state, NATION]
    title = f"{wording.warning_prefix(facts.runs)}{names()[area]}"
    subtitle = (
        f"{wording.measure_name(view)}, {wording.years(view.period)} · {wording.who(view)} · "
        f"{wording.SEX_NAMES[str(view.sex)]}"
    )
    blocks: list[Block] = [
        Text(title, "title"),
        Text(subtitle, "subtitle"),
        *warnings(facts),
        Locator(_summary(facts, area), maps, area),
    ]
    tables = list(facts.by_sex.values())
    if len(tables) > 1:
        blocks += [Text(f"Women and men, {wording.years(view.period)}", "heading"), sex_table(facts, places)]
    if facts.gap:
        blocks += [*group_heading(facts), group_table(facts, places)]
        tables += facts.by_group.values()
    tables += [facts.change.table.set_index("area").filter([area], axis=0)] if facts.change else []
    notes = [
        "Life expectancy is how long people would live on average if they met the period's death rates at every age. "
        "A 95% interval is the range in which the true figure very likely lies.",
        " ".join([wording.mask_rule(view), *(facts.change or facts.level).notes]),
        *dict.fromkeys(wording.source_sentence(own) for own in (facts.change or facts.level, facts.gap) if own),
    ]
    blocks += [Text("Notes", "heading"), *flag_notes(tables, places), *(Text(note, "note") for note in notes)]
    return Document(title, footer(facts), blocks)


def _summary(facts: Facts, area: str) -> list[Text]:
    view, row = facts.level.view, facts.level.table.set_index("area").loc[area]
    people = Text(
        f"About {wording.people(row['population'])} people{' in this group' * (view.group != 'all')}, in an average "
        "year.",
        "note",
    )
    if row["mask"]:
        reason = wording.why_hidden(view, row["mask"], row["flags"])
        return [Text("No reliable estimate", "figure"), Text(f"{reason}."), people]
    lines = [
        Text(f"{number(row['estimate'])} years{wording.mark(row['flags'])}", "figure"),
        Text(f"95% interval: {wording.interval(row['lower'], row['upper'])}"),
    ]
    if own_flags(row["flags"]):
        lines.append(
            Text(f"Use with care: {wording.flag_names(';'.join(own_flags(row['flags'])))}. See the notes.", "warning")
        )
    if row["standing"] and len(facts.level.table) > 1:
        state = f"{place_in_sentence(facts.state)} ({number(facts.rows(view)['estimate'][facts.state])})"
        clear = f"That is {findings.amount(row['difference'])} {row['standing']} {state}."
        lines.append(
            Text(clear if row["standing"] in (ABOVE, BELOW) else f"That cannot be told apart from {state}.", "bullet")
        )
    if (ranked := facts.counties_ranked) > 1 and pd.notna(row["rank"]):
        span = f", and could be anywhere from {row['rank_lower']} to {row['rank_upper']}" * bool(
            row["rank_lower"] < row["rank_upper"]
        )
        lines.append(Text(f"Of {ranked} counties ranked from the highest, it is number {row['rank']}{span}.", "bullet"))
    if facts.change and area in facts.change.shown.index:
        change = facts.change.shown.loc[area]
        limits = wording.interval(change["lower"], change["upper"], signed=True)
        together = ", together with the counties that it is merged with" * ("merged" in change["flags"])
        doubt = wording.caution(change["flags"])
        moved = findings.statement(facts.change.view, change).removesuffix(doubt)
        limits += f"; {doubt.strip(' ()')}" * bool(doubt)
        lines.append(Text(f"Since {wording.years(facts.change.view.since)} it {moved} ({limits}){together}.", "bullet"))
    return [*lines, people]
