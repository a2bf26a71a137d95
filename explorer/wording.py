"""Plain words for an answer, the same on screen, on paper and on the command line."""

import numpy as np

from estimation.analysis.queries import Answer
from estimation.analysis.view import View
from estimation.geography.areas import names
from estimation.rounding import three_figures
from estimation.strata import GROUP_NAMES

SEX_NAMES = {"both": "Both sexes", "female": "Female", "male": "Male"}
_AREAS = {"county": ("county", "counties"), "state": ("state", "states"), "nation": ("nation", "nations")}
_RACE_SCHEMES = {
    "bridged": "Races are bridged: each person is counted under one.",
    "single": "Races are single-race categories.",
}


def years(period: str | None) -> str:
    return str(period).replace("-", "–")


def at_age(age: int) -> str:
    return "at birth" if age == 0 else f"at age {age}"


def number(value: float, signed: bool = False, decimals: int = 1) -> str:
    rounded = round(value, decimals) + 0.0
    return f"{rounded:{'+' if signed and rounded else ''}.{decimals}f}".replace("-", "−")


def people(count: float) -> str:
    return f"{three_figures(np.array(count)):,.0f}"


def percent(share: float) -> str:
    if 0 < share < 0.001:
        return "under 0.1%"
    return f"{share:.0%}" if share in (0, 1) or 0.1 <= share < 0.99 else f"{min(share, 0.999):.1%}"


def title(answer: Answer) -> str:
    view, age = answer.view, at_age(answer.view.age)
    what = {
        "level": f"Life expectancy {age}",
        "gap": f"Gap in life expectancy {age}",
        "change": f"Change in life expectancy {age}",
        "gap-change": f"Change in the gap in life expectancy {age}",
    }[view.measure]
    when = f"{years(view.since)} to {years(view.period)}" if view.is_change else years(view.period)
    return f"{'Simulated data: ' * answer.simulated}{what}, {when}"


def subtitle(answer: Answer) -> str:
    view = answer.view
    states = sorted({area[:2] for area in answer.table["area"]})
    where = (
        "United States"
        if len(states) > 50
        else ", ".join(names()[s] for s in states)
        if len(states) <= 3
        else f"{len(states)} states"
    )
    who = GROUP_NAMES[str(view.group)] + (f", minus {GROUP_NAMES[view.versus]}" if view.is_gap else "")
    return f"{where}{'' if view.level == 'nation' else f', by {view.level}'} · {who} · {SEX_NAMES[str(view.sex)]}"


def mask_labels(view: View) -> dict[str, str]:
    return {
        "population": f"Under {view.min_population:,.0f} people",
        "uncertainty": f"95% interval wider than {view.max_width:g} years",
        "both": "Too few people and too uncertain",
    }


def hidden_sentence(answer: Answer) -> str:
    hidden, (one, many), total = answer.hidden, _AREAS[str(answer.view.level)], len(answer.table)
    if not hidden.areas:
        return f"No {one} is masked." if answer.view.level != "nation" else "Nothing is masked."
    whose = "the people" if answer.view.group == "all" else "the group's people"
    return (
        f"Masked: {hidden.areas:,} of {total:,} {one if total == 1 else many} ({percent(hidden.share_of_areas)}), "
        f"home to {percent(hidden.share_of_people)} of {whose}."
    )


def mask_rule(view: View) -> str:
    return (
        f"An estimate is masked if it is for under {view.min_population:,.0f} people or its 95% interval is wider "
        f"than {view.max_width:g} years" + ("." if view.measure == "level" else "; a difference, if either side is.")
    )


def source_sentence(answer: Answer) -> str:
    abouts = [run.about for run in answer.runs]
    sources = "; ".join(dict.fromkeys(about["citations"]["source"] for about in abouts))
    sentences = [f"Source: Life Atlas model estimates, after Dwyer-Lindgren et al. (The Lancet, 2022), from {sources}."]
    if answer.view.group != "all" or answer.view.is_gap:
        sentences.append(_RACE_SCHEMES.get(abouts[0]["race_scheme"], ""))
        sentences.append(
            ("Corrected" if abouts[0]["race_corrected"] else "Not corrected")
            + " for race misreported on death certificates."
        )
    return " ".join(filter(None, sentences))
