"""What a map shows, apart from how it is drawn."""

from dataclasses import dataclass, replace

import pandas as pd

from estimation.analysis.comparison import movement
from estimation.analysis.masks import IMPLAUSIBLE, REASONS
from estimation.analysis.queries import Answer, query
from estimation.core.errors import InputError, counted
from estimation.core.flags import DOUBTFUL, flag_union, flags_among, is_doubtful
from estimation.core.strata import GROUP_NAMES
from estimation.store.store import Store
from explorer.figures.scales import Kind, Scale, scale_for
from explorer.text import findings, wording
from explorer.text.wording import Words

MASK_FILL, MASK_INK = "#f2f2f2", "#8a8f96"
# At the scale of the nation one hatching looks like another, so what is withheld is darker too.
MASK_FILLS = dict.fromkeys(REASONS, MASK_FILL) | {IMPLAUSIBLE: "#d0d0d0"}
MASK_HATCHES = {"population": "/", "uncertainty": "\\", "both": "x", IMPLAUSIBLE: "|"}
# A map of fewer areas has room for heavier lines, and for names.
FEW_AREAS = 400
WITH_INTERVAL = "{value} (95% interval {lower} to {upper})."
DOT_LABEL, CLEAR_LABEL = "Use with care", "Clearly different from zero"


@dataclass(frozen=True)
class Maps:
    """One or more maps on one scale, by label. Each is a table by county or state, with:

    `row`, the area or region whose figures it shows; `value`, `lower` and `upper`, which `tip` puts in words;
    `shade`, `mask`, `flags`, `dotted` and `clear`. `table` is what an export of the data holds.
    """

    words: Words
    panels: dict[str, pd.DataFrame]
    scale: Scale | None
    masks: dict[str, str]
    tip: str
    table: pd.DataFrame
    of_regions: bool

    @property
    def has_room_for_names(self) -> bool:
        return all(len(areas) < FEW_AREAS for areas in self.panels.values())

    def has(self, column: str) -> bool:
        return any(areas[column].any() for areas in self.panels.values())


def maps_of(
    answer: Answer,
    words: Words,
    tables: dict[str, pd.DataFrame],
    scaling: tuple[Kind, str] | Scale | None,
    tip: str,
    table: pd.DataFrame,
) -> Maps:
    """`tables` are indexed as the answer's rows are. `scaling` is a kind and a unit; or a named scale, in which
    case they have their own `shade`."""
    if answer.view.level == "nation":
        raise InputError(
            "The nation is a single figure, not a map.", "Use --level county or state, or `life-atlas table`."
        )
    values = pd.concat([own["value"] for own in tables.values()])
    scale = scale_for(values, *scaling) if isinstance(scaling, tuple) else scaling
    # Where regions overlap, a county shows the smallest.
    members = answer.members.iloc[answer.members.groupby(level=0).transform("size").argsort(kind="stable")]
    members = members.drop_duplicates()
    panels = {}
    for label, own in tables.items():
        own = own.assign(
            row=own.index,
            shade=own["shade"] if "shade" in own else scale.classes(own["value"]) if scale else -1,
            dotted=is_doubtful(own) & (own["mask"] == ""),
            clear=own.get("clear", False),
        )
        drawn = members[members.index.isin(own.index)]
        panels[label] = own.loc[drawn.index].set_axis(pd.Index(drawn, dtype=str))
    raised = set().union(*(own["mask"].unique() for own in tables.values()))
    masks = {reason: label for reason, label in wording.mask_labels(answer.view).items() if reason in raised}
    maps = Maps(words, panels, scale, masks, tip, table, bool(answer.view.regions))
    doubts = flag_union(*(flags for own in panels.values() for flags in own["flags"][own["dotted"]].unique()))
    cautions = [f"Dots mark estimates that may be biased: {wording.flag_names(flags_among(doubts, DOUBTFUL))}."]
    cautions *= maps.has("dotted")
    cautions += ["Where regions overlap, the smaller is drawn."] * (len(members) < len(answer.members))
    return replace(
        maps, words=replace(words, footnotes=[" ".join([words.footnotes[0], *cautions]), *words.footnotes[1:]])
    )


def _estimates(answer: Answer) -> pd.DataFrame:
    table = answer.table.set_index("area")
    return table.assign(
        value=table["estimate"], clear=(findings.clear_sign(table) != 0) & (answer.view.measure != "level")
    )


def _tip(answer: Answer) -> str:
    return f"{{value}} {wording.unit(answer.view)} (95% interval {{lower}} to {{upper}})."


def _scaling(answer: Answer) -> tuple[Kind, str]:
    view = answer.view
    if view.outcome == "working-age":
        return "rate" if view.measure == "level" else "rate-difference", "Deaths a year per 100,000"
    if view.measure == "level":
        return "level", "Years" if view.age == 0 else "Years left to live"
    other = wording.SHORT_GROUP_NAMES[view.versus]
    units = {"gap": f"below or above {other}", "change": "lost or gained", "gap-change": f"lost or gained on {other}"}
    return "difference", f"Years {units[view.measure]}"


def one_map(store: Store, answer: Answer) -> Maps:
    words = Words(
        wording.title(answer), wording.subtitle(answer), findings.finding(store, answer), wording.footnotes(answer)
    )
    return maps_of(answer, words, {"": _estimates(answer)}, _scaling(answer), _tip(answer), answer.table)


def maps_by_group(store: Store, answer: Answer) -> Maps:
    """Dwyer-Lindgren et al. (2022), figures 5.1 and 5.3."""
    view, answers = answer.view, {}
    for group in answer.runs[0].info.groups:
        if not (view.is_gap and group in ("all", view.versus)):
            try:
                answers[group] = query(store, replace(view, group=group))
            except InputError:  # The earlier run may lack the group.
                continue
    if list(answers) == ["all"]:
        raise InputError("These data are not split by race and ethnicity.", "Choose a run that is, or name a --group.")
    hidden = [
        f"{wording.SHORT_GROUP_NAMES[group]} {wording.percent(own.hidden.share_of_people)}"
        for group, own in answers.items()
    ]
    words = Words(
        wording.title(answer),
        wording.subtitle(answer, "Each group" + f", minus {GROUP_NAMES[view.versus]}" * view.is_gap),
        findings.by_group(store, answers),
        wording.footnotes(answer, hidden=f"People in masked areas: {'; '.join(hidden)}.", by_race=True),
    )
    tables = {GROUP_NAMES[group]: _estimates(own) for group, own in answers.items()}
    table = pd.concat([own.table for own in answers.values()], ignore_index=True)
    return maps_of(answer, words, tables, _scaling(answer), _tip(answer), table)


def width_map(store: Store, answer: Answer) -> Maps:
    table = answer.table.assign(width=answer.table["upper"] - answer.table["lower"])
    unit = wording.unit(answer.view)
    widths, many = table["width"].dropna(), wording.AREA_NOUNS[answer.view.area_kind][1]
    finding = (
        f"The 95% interval is {wording.number(widths.median())} {unit} wide or less in half of the {many} shown; "
        "the darker the place, the less sure we are."
        if len(widths)
        else findings.finding(store, answer)
    )
    what = f"Uncertainty of {'the ' * (answer.view.measure != 'level')}{wording.measure_name(answer.view).lower()}"
    words = Words(wording.title(answer, what), wording.subtitle(answer), finding, wording.footnotes(answer))
    areas = table.set_index("area").rename(columns={"width": "value"})
    tip = f"The 95% interval is {{value}} {unit} wide: {{lower}} to {{upper}}."
    return maps_of(answer, words, {"": areas}, ("width", f"Width of the 95% interval, in {unit}"), tip, table)


def movement_map(before: Answer, after: Answer) -> Maps:
    table = movement(before, after)
    moved, (one, many) = table["moved"].dropna().abs(), wording.AREA_NOUNS[after.view.area_kind]
    finding = (
        f"Across {counted(len(moved), one, many)}, estimates moved by {wording.number(moved.mean(), decimals=2)} "
        f"years on average, and by {wording.number(moved.max(), decimals=2)} at most."
        if len(moved)
        else f"Every {one} is masked in one run or the other."
    )
    runs = f"“{wording.run_label(after.runs[0])}” less “{wording.run_label(before.runs[0])}”."
    masked = f"Masked in either run: {(table['mask'] != '').sum():,} of {len(table):,}."
    words = Words(
        wording.title(replace(after, runs=before.runs + after.runs), "What the refit moved"),
        wording.subtitle(after),
        finding,
        wording.footnotes(after, runs, hidden=masked),
    )
    areas = table.rename(columns={"moved": "value", "before": "lower", "after": "upper"})
    tip = "Moved by {value} years, from {lower} to {upper}."
    return maps_of(after, words, {"": areas}, ("difference", "Years moved"), tip, table.reset_index())
