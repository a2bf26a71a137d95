"""Plain words for an answer, the same on screen, on paper and on the command line."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimation.analysis.masks import FEW_DEATHS, FEWEST_DEATHS, IMPLAUSIBLE
from estimation.analysis.queries import Answer
from estimation.analysis.requirements import against_in
from estimation.analysis.view import View
from estimation.core import flags as flagging
from estimation.core.errors import counted
from estimation.core.rounding import three_figures
from estimation.core.strata import GROUP_NAMES
from estimation.geography.areas import NATION, names, states
from estimation.inputs.rows.source import WONDER
from estimation.store.runs import Run

SEX_NAMES = {"both": "Both sexes", "female": "Female", "male": "Male"}
SHORT_GROUP_NAMES = {group: name.split(",")[0] for group, name in GROUP_NAMES.items()} | {"all": "All groups"}
AREA_NOUNS = {
    "county": ("county", "counties"),
    "state": ("state", "states"),
    "nation": ("nation", "nations"),
    "region": ("region", "regions"),
}
FLAG_NAMES = {
    "simulated": "simulated",
    "unconverged": "did not converge",
    "no-rows": "no data",
    "group-quarters": "prisons, barracks or dormitories",
    "sex-ratio": "odd sex ratio",
    "old-age": "implausible rates at old ages",
    "misreported-race": "race often misreported",
    "misassigned": "deaths mixed up with a neighbor's",
    "borrowed": "mostly modeled",
    "assumed-population": "estimated population",
    "bridged-race": "counted by single race",
    "no-local-origin": "no local Latino counts",
    "merged": "merged counties",
}
DISTRICT_OF_COLUMBIA = "11"
DOUBT_MARK = "*"
FLAG_MARK = "†"
NOT_CONVERGED = "Did not converge: "
_LEADS = {"gap": "gap in", "change": "change in", "gap-change": "change in the gap in"}
_RACE_SCHEMES = {
    "bridged": "Races are bridged: each person is counted under one.",
    "single": "Races are single-race categories.",
}
_METHODS = {
    "spatial": "model estimates, after Dwyer-Lindgren et al. (The Lancet, 2022)",
    "joint": "model estimates, after Dharamshi, Alexander, Winant and Barbieri",
    "direct": "direct estimates, after Ezzati et al. (PLoS Medicine, 2008)",
}


@dataclass(frozen=True)
class Words:
    """What a figure must say to stand on its own. `finding` is one sentence on what it shows.

    `cautions` are among the footnotes too, and are shown on screen even where those are not.
    """

    title: str
    subtitle: str
    finding: str
    footnotes: list[str]
    cautions: Sequence[str] = ()

    @property
    def alt_text(self) -> str:
        return f"{self.title}. {self.subtitle}. {self.finding}"


def years(period: str | None) -> str:
    return str(period).replace("-", "–")


def at_age(age: int) -> str:
    return "at birth" if age == 0 else f"at age {age}"


def number(value: float, signed: bool = False, decimals: int = 1) -> str:
    rounded = round(float(value), decimals) + 0.0  # Adding zero drops the sign of -0.0.
    sign = "+" if signed and rounded else ""
    return f"{rounded:{sign},.{decimals}f}".replace("-", "−")


def about(count: float) -> str:
    """Give the size of a modeled number of deaths, to two figures, as in 'about 330'. Under 10 is never given."""
    if abs(count) < FEWEST_DEATHS:
        return f"under {FEWEST_DEATHS}"
    return f"about {float(f'{abs(count):.2g}'):,.0f}"


def capitalized(text: str) -> str:
    """Raise the first letter, and leave the rest as it is."""
    return text[:1].upper() + text[1:]


def joined(*parts: str) -> str:
    """Put a space between the parts that are not empty."""
    return " ".join(filter(None, parts))


def interval(lower: float, upper: float, signed: bool = False, decimals: int = 1) -> str:
    return f"{number(lower, signed, decimals)} to {number(upper, signed, decimals)}"


def with_interval(estimate: float, lower: float, upper: float, signed: bool = False, decimals: int = 1) -> str:
    if np.isnan(estimate):
        return "Masked"
    return f"{number(estimate, signed, decimals)} ({interval(lower, upper, signed, decimals)})"


def people(count: float) -> str:
    return f"{three_figures(np.array(count)):,.0f}"


def percent(share: float) -> str:
    if 0 < share < 0.001:
        return "under 0.1%"
    if share in (0, 1) or 0.1 <= share < 0.99:
        return f"{share:.0%}"
    return f"{min(share, 0.999):.1%}"  # Nearly all must not round to all.


def flag_names(flags: str) -> str:
    return "; ".join(FLAG_NAMES[flag] for flag in flags.split(";") if flag)


def worth_a_tip(flags: str) -> str:
    """Leave out the one flag that every row of a recent year has, and for which the interval allows."""
    return ";".join(flag for flag in flags.split(";") if flag != flagging.BRIDGED_RACE)


def mark(flags: str) -> str:
    """Give one mark to a figure that may be biased, and another to one with any other flag of its own."""
    if flagging.flags_among(flags, flagging.DOUBTFUL):
        return DOUBT_MARK
    return FLAG_MARK if flagging.own_flags(flags) else ""


def doubt(flags: str) -> str:
    """Say why a figure may be biased. Empty if there is no such doubt."""
    doubts = flagging.flags_among(flags, flagging.DOUBTFUL)
    verdict = "probably wrong" if flagging.flags_among(flags, flagging.IMPLAUSIBLE) else "use with care"
    return f"{verdict}: {flag_names(doubts)}" if doubts else ""


def caution(flags: str) -> str:
    """Put any `doubt` in parentheses, after a space."""
    return f" ({doubt(flags)})" if doubt(flags) else ""


def cell(row: pd.Series, signed: bool = False, decimals: int = 1) -> str:
    """Fill a table's cell: an estimate with its interval and its mark, or the word for why there is none."""
    if row["mask"]:
        return "Withheld" if row["mask"] == IMPLAUSIBLE else "Masked"
    return with_interval(row["estimate"], row["lower"], row["upper"], signed, decimals) + mark(row["flags"])


def mark_notes(rows: pd.DataFrame) -> list[str]:
    """Say what the marks in these rows' cells mean, and why any is withheld."""
    shown = flagging.own_flags(";".join(rows["flags"][rows["mask"] == ""]))
    withheld = flagging.flags_among(";".join(rows["flags"][rows["mask"] == IMPLAUSIBLE]), flagging.IMPLAUSIBLE)
    notes = []
    for flag, meaning in flagging.FLAGS.items():
        if flag in shown:
            notes.append(f"{mark(flag)} {FLAG_NAMES[flag].capitalize()}: {meaning}")
        elif flag in withheld.split(";"):
            notes.append(f"Withheld for {FLAG_NAMES[flag]}: {meaning}")
    return notes


def place_name(area: str) -> str:
    """Name an area. A region has its name in place of a code."""
    return names().get(area, area)


def place_in_sentence(area: str) -> str:
    return f"the {place_name(area)}" if area in (NATION, DISTRICT_OF_COLUMBIA) else place_name(area)


def warning_prefix(runs: list[Run]) -> str:
    """Give what a title must start with, if any of its runs is simulated or did not converge."""
    prefix = ""
    if any(run.info.simulated for run in runs):
        prefix += "Simulated data: "
    if not all(run.info.converged for run in runs):
        prefix += NOT_CONVERGED
    return prefix


def when(view: View) -> str:
    is_span = view.is_change and not view.quantity.is_excess  # Its name has the earlier period.
    return f"{years(view.since)} to {years(view.period)}" if is_span else years(view.period)


def unit(view: View) -> str:
    return view.quantity.unit


def other_rates(view: View, areas: Sequence[str] = ()) -> str:
    """Name those that excess deaths are set against, as in "Ohio's rates". `areas` are those of one place."""
    if view.is_difference:
        other = SHORT_GROUP_NAMES[view.versus]
        by_measure = {
            "gap": f"{other} rates",
            "change": f"the rates of {years(view.since)}",
            "gap-change": f"the {years(view.since)} gap to {other} rates",
        }
        return by_measure[view.measure]
    against = against_in(view, str(view.level))
    alike = "" if view.group in (None, "all") else " for the same group"
    if against == "state":
        codes = {area[:2] for area in areas} or set(filter(None, [view.state]))
        return (
            f"{place_in_sentence(codes.pop())}'s rates{alike}" if len(codes) == 1 else f"each state's own rates{alike}"
        )
    return f"peer counties' rates{alike}" if against == "peers" else f"US rates{alike}"


def deaths(view: View) -> str:
    return f"deaths from {view.cause_name}" if view.cause else "deaths"


def measure_name(view: View) -> str:
    """Name what the view shows, as in 'Gap in life expectancy at birth'."""
    outcome = view.quantity
    if outcome.is_excess:
        return f"Excess {deaths(view)} against {other_rates(view)}"
    name = joined(outcome.title or outcome.noun, at_age(view.age) if outcome.has_age else "")
    return capitalized(joined(_LEADS[view.measure], outcome.article, name) if view.is_difference else name)


def title(answer: Answer, what: str = "") -> str:
    return f"{warning_prefix(answer.runs)}{what or measure_name(answer.view)}, {when(answer.view)}"


def places(state_codes: Sequence[str]) -> str:
    if len(state_codes) == len(states()) or state_codes == [NATION]:
        return "United States"
    return ", ".join(names()[code] for code in state_codes) if len(state_codes) <= 3 else f"{len(state_codes)} states"


def who(view: View) -> str:
    return GROUP_NAMES[str(view.group)] + _minus_other_group(view)


def each_group(view: View) -> str:
    return f"Each group{_minus_other_group(view)}"


def _minus_other_group(view: View) -> str:
    return f", minus {GROUP_NAMES[view.versus]}" if view.is_gap and not view.quantity.is_excess else ""


def subtitle(answer: Answer, group: str = "", names_areas: bool = True) -> str:
    view = answer.view
    where = places(sorted(answer.members.str[:2].unique()))
    by = f", by {view.area_kind}" if names_areas and view.level != "nation" else ""
    if by and view.regions and len(answer.table) == 1:
        where, by = answer.table["name"].iloc[0], f" ({where})"
    return f"{where}{by} · {group or who(view)} · {SEX_NAMES[str(view.sex)]}"


def short_name(name: str, with_state: bool = False) -> str:
    """Cut 'Boone County, KY' to 'Boone', or to 'Boone, KY'."""
    return re.sub(r"( County| Parish| Borough| Census Area)?(, \w\w)$", r"\2" if with_state else "", name)


def run_label(run: Run) -> str:
    info = run.info
    if not run.bundled:
        return joined(run.name, "(simulated)" if info.simulated else "", "" if info.converged else "(did not converge)")
    span = years(info.periods[0]) if len(info.periods) == 1 else f"{info.periods[0][:4]}–{info.periods[-1][-4:]}"
    where = places(info.states).replace("United States", "US")
    areas = "counties" if "county" in run.levels() else "states"
    return f"{joined(where, areas, 'by race' if info.is_by_group else '')}, {span}"


def mask_labels(view: View) -> dict[str, str]:
    counted_ones = "births" if view.quantity.births else "people"
    in_either = " in either group" if view.is_gap else ""
    return {
        "population": f"Masked: under {view.min_population:,.0f} {counted_ones}{in_either}",
        "uncertainty": f"Masked: 95% interval wider than {_widest(view)}",
        "both": f"Masked: too few {counted_ones} and too uncertain",
        FEW_DEATHS: f"Masked: under {FEWEST_DEATHS} deaths a year{in_either}",
        IMPLAUSIBLE: "Withheld: probably wrong",
    }


def _widest(view: View) -> str:
    if view.quantity.masked_by != "share":
        return f"{view.max_width:g} years"
    return f"{view.max_relative_width:g}% of the {'deaths' if view.quantity.is_count else 'rate'}"


def why_hidden(view: View, mask: str, flags: str) -> str:
    """Label one row, with the evidence if it is withheld. The label is empty if the row is shown."""
    label = mask_labels(view).get(mask, "")
    if mask == IMPLAUSIBLE:
        return f"{label} ({flag_names(flagging.flags_among(flags, flagging.IMPLAUSIBLE))})"
    return label


def notes_on_years(answer: Answer) -> list[str]:
    """Give those of the answer's notes that are on how a group's deaths were counted in its years."""
    return [str(note) for note in answer.coded_notes if note.code in flagging.YEAR_FLAGS]


def hidden_sentence(answer: Answer) -> str:
    hidden = answer.hidden
    one, many = AREA_NOUNS[answer.view.area_kind]
    if not hidden.areas:
        return f"No {one} is masked." if answer.view.level != "nation" else "Nothing is masked."
    whose = "the people" if answer.view.group == "all" else "the group's people"
    return joined(
        f"Masked: {hidden.areas:,} of {counted(len(answer.table), one, many)} ({percent(hidden.share_of_areas)}), "
        f"home to {percent(hidden.share_of_people)} of {whose}.",
        f"That includes {hidden.implausible:,} withheld as probably wrong." if hidden.implausible else "",
    )


def mask_rule(view: View) -> str:
    outcome = view.quantity
    too_few = f"under {view.min_population:,.0f} {'births' if outcome.births else 'people'}"
    if outcome.is_count:
        too_few += f" or under {FEWEST_DEATHS} deaths a year,"
    of_life_expectancy = outcome.masked_by == "life-expectancy"
    whose = "the 95% interval of their life expectancy" if of_life_expectancy else "its 95% interval"
    rule = f"An estimate is masked if it is for {too_few} or {whose} is wider than {_widest(view)}"
    rule += "; a difference, if either side is." if view.is_difference else "."
    if view.show_implausible:
        withholding = "Estimates that are probably wrong are shown on request, and marked."
    else:
        withholding = "Estimates are withheld where there is evidence that deaths or people were miscounted."
    return joined(outcome.footnote, rule, withholding)


def sources(runs: list[Run]) -> str:
    """Name CDC WONDER once, where margins come from several of its databases."""
    cited = list(dict.fromkeys(source for run in runs for source in run.info.citations["source"].split("; ")))
    databases = [source.removeprefix(f"{WONDER}, ") for source in cited if source.startswith(f"{WONDER}, ")]
    if len(databases) > 2:
        others = [source for source in cited if not source.startswith(WONDER)]
        cited = [f"{WONDER} ({'; '.join(databases)})", *others]
    return "; ".join(cited)


def source_sentence(answer: Answer, by_race: bool = False) -> str:
    info = answer.runs[0].info
    sentences = [f"Source: Life Atlas {_METHODS[info.settings.model]}, from {sources(answer.runs)}."]
    sentences += [f"Fit: {run.name}." for run in answer.runs if not run.bundled]
    if by_race or answer.view.group != "all" or answer.view.is_gap:
        corrected = "Corrected" if info.race_corrected else "Not corrected"
        sentences += [
            _RACE_SCHEMES.get(info.race_scheme, ""),
            f"{corrected} for race misreported on death certificates.",
        ]
    return joined(*sentences)


def footnotes(
    answer: Answer, *cautions: str, hidden: str | None = None, by_race: bool = False, warnings_only: bool = False
) -> list[str]:
    """Give the two paragraphs under a figure. `hidden` replaces the sentence on what is masked."""
    masked = hidden_sentence(answer) if hidden is None else hidden
    notes = answer.warnings if warnings_only else answer.notes
    return [joined(mask_rule(answer.view), masked, *cautions, *notes), source_sentence(answer, by_race)]
