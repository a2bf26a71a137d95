"""Plain words for an answer, the same on screen, on paper and on the command line."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimation.analysis.masks import IMPLAUSIBLE
from estimation.analysis.queries import Answer
from estimation.analysis.view import View
from estimation.core import flags as flagging
from estimation.core.rounding import three_figures
from estimation.core.strata import GROUP_NAMES
from estimation.geography.areas import NATION, names, states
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
    "borrowed": "mostly borrowed",
    "assumed-population": "estimated population",
    "merged": "merged counties",
}
DOUBT_MARK, FLAG_MARK = "*", "†"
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
    """What a figure must say to stand on its own. `finding` is one sentence on what it shows."""

    title: str
    subtitle: str
    finding: str
    footnotes: list[str]

    @property
    def alt_text(self) -> str:
        return f"{self.title}. {self.subtitle}. {self.finding}"


def years(period: str | None) -> str:
    return str(period).replace("-", "–")


def at_age(age: int) -> str:
    return "at birth" if age == 0 else f"at age {age}"


def number(value: float, signed: bool = False, decimals: int = 1) -> str:
    rounded = round(float(value), decimals) + 0.0
    return f"{rounded:{'+' if signed and rounded else ''}.{decimals}f}".replace("-", "−")


def interval(lower: float, upper: float, signed: bool = False) -> str:
    return f"{number(lower, signed)} to {number(upper, signed)}"


def with_interval(estimate: float, lower: float, upper: float, signed: bool = False) -> str:
    return "Masked" if np.isnan(estimate) else f"{number(estimate, signed)} ({interval(lower, upper, signed)})"


def people(count: float) -> str:
    return f"{three_figures(np.array(count)):,.0f}"


def percent(share: float) -> str:
    if 0 < share < 0.001:
        return "under 0.1%"
    return f"{share:.0%}" if share in (0, 1) or 0.1 <= share < 0.99 else f"{min(share, 0.999):.1%}"


def flag_names(flags: str) -> str:
    return "; ".join(FLAG_NAMES[flag] for flag in flags.split(";") if flag)


def mark(flags: str) -> str:
    """For a figure that may be biased, or else for one with any flag of its own."""
    return DOUBT_MARK if flagging.flags_among(flags, flagging.DOUBTFUL) else FLAG_MARK * bool(flagging.own_flags(flags))


def caution(flags: str) -> str:
    """For a sentence: why its figure may be biased, in parentheses after a space. Empty if there is no such doubt."""
    doubts = flagging.flags_among(flags, flagging.DOUBTFUL)
    verdict = "probably wrong" if flagging.flags_among(flags, flagging.IMPLAUSIBLE) else "use with care"
    return f" ({verdict}: {flag_names(doubts)})" if doubts else ""


def cell(row: pd.Series, signed: bool = False) -> str:
    """For a table: an estimate with its interval and its mark, or the word for why there is none."""
    if row["mask"]:
        return "Withheld" if row["mask"] == IMPLAUSIBLE else "Masked"
    return with_interval(row["estimate"], row["lower"], row["upper"], signed) + mark(row["flags"])


def mark_notes(rows: pd.DataFrame) -> list[str]:
    """What the marks in these rows' cells mean, and why any is withheld."""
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
    """A region has its name in place of a code."""
    return names().get(area, area)


def place_in_sentence(area: str) -> str:
    return "the " * (area in (NATION, "11")) + place_name(area)


def warning_prefix(runs: list[Run]) -> str:
    """For the start of a title."""
    simulated, converged = (any(run.info.simulated for run in runs), all(run.info.converged for run in runs))
    return "Simulated data: " * simulated + "Did not converge: " * (not converged)


def when(view: View) -> str:
    return f"{years(view.since)} to {years(view.period)}" if view.is_change else years(view.period)


def unit(view: View) -> str:
    return "years" if view.outcome == "life-expectancy" else "deaths per 100,000"


def measure_name(view: View) -> str:
    if view.outcome == "working-age":
        leads = {
            "gap": "Gap in the death",
            "change": "Change in the death",
            "gap-change": "Change in the gap in the death",
        }
        return f"{leads.get(view.measure, 'Death')} rate at ages 25–64"
    lead = {
        "level": "Life",
        "gap": "Gap in life",
        "change": "Change in life",
        "gap-change": "Change in the gap in life",
    }
    return f"{lead[view.measure]} expectancy {at_age(view.age)}"


def title(answer: Answer, what: str = "") -> str:
    return f"{warning_prefix(answer.runs)}{what or measure_name(answer.view)}, {when(answer.view)}"


def places(state_codes: Sequence[str]) -> str:
    if len(state_codes) == len(states()) or state_codes == [NATION]:
        return "United States"
    return ", ".join(names()[code] for code in state_codes) if len(state_codes) <= 3 else f"{len(state_codes)} states"


def who(view: View) -> str:
    return GROUP_NAMES[str(view.group)] + (f", minus {GROUP_NAMES[view.versus]}" if view.is_gap else "")


def subtitle(answer: Answer, group: str = "") -> str:
    view, where = answer.view, places(sorted(answer.members.str[:2].unique()))
    by = "" if view.level == "nation" else f", by {view.area_kind}"
    return f"{where}{by} · {group or who(view)} · {SEX_NAMES[str(view.sex)]}"


def run_label(run: Run) -> str:
    info = run.info
    if not run.bundled:
        return run.name + " (simulated)" * info.simulated + " (did not converge)" * (not info.converged)
    first, last = info.periods[0], info.periods[-1]
    span = years(first) if first == last else f"yearly {first}–{last}"
    where = places(info.states).replace("United States", "US")
    unit = "counties" if "county" in run.levels() else "states"
    return f"{where} {unit}{' by race' * (info.is_by_group)}, {span}"


def mask_labels(view: View) -> dict[str, str]:
    return {
        "population": f"Masked: under {view.min_population:,.0f} people" + " in either group" * view.is_gap,
        "uncertainty": f"Masked: 95% interval wider than {view.max_width:g} years",
        "both": "Masked: too few people and too uncertain",
        IMPLAUSIBLE: "Withheld: probably wrong",
    }


def why_hidden(view: View, mask: str, flags: str) -> str:
    """One row's label, with the evidence if it is withheld. Empty if the row is shown."""
    evidence = f" ({flag_names(flagging.flags_among(flags, flagging.IMPLAUSIBLE))})" * (mask == IMPLAUSIBLE)
    return mask_labels(view).get(mask, "") + evidence


def hidden_sentence(answer: Answer) -> str:
    hidden, (one, many), total = answer.hidden, AREA_NOUNS[answer.view.area_kind], len(answer.table)
    if not hidden.areas:
        return f"No {one} is masked." if answer.view.level != "nation" else "Nothing is masked."
    whose = "the people" if answer.view.group == "all" else "the group's people"
    withheld = f" That includes {hidden.implausible:,} withheld as probably wrong." * bool(hidden.implausible)
    return (
        f"Masked: {hidden.areas:,} of {total:,} {one if total == 1 else many} ({percent(hidden.share_of_areas)}), "
        f"home to {percent(hidden.share_of_people)} of {whose}.{withheld}"
    )


def mask_rule(view: View) -> str:
    whose = "its 95% interval" if view.outcome == "life-expectancy" else "the 95% interval of their life expectancy"
    return (
        "Rates are yearly, and standardised to the ages of the US in 2000. " * (view.outcome == "working-age")
        + f"An estimate is masked if it is for under {view.min_population:,.0f} people or {whose} is wider than "
        + f"{view.max_width:g} years"
        + ("." if view.measure == "level" else "; a difference, if either side is.")
        + (
            " Estimates that are probably wrong are shown on request, and marked."
            if view.show_implausible
            else " Estimates are withheld where there is evidence that deaths or people were miscounted."
        )
    )


def source_sentence(answer: Answer, by_race: bool = False) -> str:
    infos = [run.info for run in answer.runs]
    sources = "; ".join(dict.fromkeys(info.citations["source"] for info in infos))
    own = "".join(f" Run: {run.name}." for run in answer.runs if not run.bundled)
    sentences = [f"Source: Life Atlas {_METHODS[infos[0].settings.model]}, from {sources}.{own}"]
    if by_race or answer.view.group != "all" or answer.view.is_gap:
        sentences.append(_RACE_SCHEMES.get(infos[0].race_scheme, ""))
        sentences.append(
            ("Corrected" if infos[0].race_corrected else "Not corrected")
            + " for race misreported on death certificates."
        )
    return " ".join(filter(None, sentences))


def footnotes(answer: Answer, *cautions: str, hidden: str | None = None, by_race: bool = False) -> list[str]:
    """`hidden` replaces the sentence on what is masked."""
    masks = [mask_rule(answer.view), hidden_sentence(answer) if hidden is None else hidden]
    return [" ".join(filter(None, [*masks, *cautions, *answer.notes])), source_sentence(answer, by_race)]
