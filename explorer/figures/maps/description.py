"""What a map shows, apart from how it is drawn."""

from contextlib import suppress
from dataclasses import dataclass, replace

import pandas as pd

from estimation.analysis.comparison import movement
from estimation.analysis.masks import FEW_DEATHS, IMPLAUSIBLE, REASONS
from estimation.analysis.queries import Answer, against_parents, query
from estimation.analysis.regions import is_built_in
from estimation.analysis.series import groups_beside
from estimation.analysis.view import View
from estimation.core.errors import InputError, counted
from estimation.core.flags import DOUBTFUL, flag_union, flags_among, is_doubtful
from estimation.core.notes import distinct
from estimation.core.strata import GROUP_NAMES
from estimation.geography.areas import counties_in
from estimation.store.store import Store
from explorer.figures.maps.all_years import SAME_COLORS, estimates_of_all_years, widths_of_all_years
from explorer.figures.scales import Kind, Scale, scale_for
from explorer.text import against_state, findings, wording
from explorer.text.wording import Words

MASK_FILL = "#f2f2f2"
MASK_INK = "#8a8f96"
# Faint, since on a map of a small group most of the nation is masked.
HATCH_INK = "#c4c8cd"
# At the scale of the nation one hatching looks like another, so what is withheld is darker too.
MASK_FILLS = dict.fromkeys(REASONS, MASK_FILL) | {IMPLAUSIBLE: "#dcdcdc"}
MASK_HATCHES = {"population": "/", "uncertainty": "\\", "both": "x", FEW_DEATHS: "-", IMPLAUSIBLE: "|"}
# A map of fewer areas has room for heavier lines, and for names.
FEW_AREAS = 400
_NEARLY_ALL = 0.9
WITH_INTERVAL = "{value} (95% interval {lower} to {upper})."
DOT_LABEL = "Use with care"
_CLEAR_LABEL = "Clearly different from zero"


@dataclass(frozen=True)
class Maps:
    """One or more maps on one scale, by label. Each is a table by county or state, with:

    `row`, the area or region whose figures it shows; `value`, `lower` and `upper`, which `tip` puts in words;
    `shade`, `mask`, `flags`, `dotted`, and `clear`, for an outline that means `clear_label`. `table` is what an export
    of the data holds. With counties in `focus`, the map zooms to them, among their neighbors; otherwise to its states.
    """

    words: Words
    panels: dict[str, pd.DataFrame]
    scale: Scale | None
    masks: dict[str, str]
    tip: str
    table: pd.DataFrame
    of_regions: bool
    clear_label: str
    focus: tuple[str, ...] = ()

    @property
    def has_room_for_names(self) -> bool:
        """Whether naming the places is a choice. A map with a `focus` names what it can, to say where it is."""
        return not self.focus and all(len(areas) < FEW_AREAS for areas in self.panels.values())

    def has(self, column: str) -> bool:
        return any(areas[column].any() for areas in self.panels.values())


def maps_of(
    answer: Answer,
    words: Words,
    tables: dict[str, pd.DataFrame],
    scaling: tuple[Kind, str] | Scale | None,
    tip: str,
    table: pd.DataFrame,
    of_all_years: pd.Series | None = None,
) -> Maps:
    """Describe one map for each of `tables`, which are indexed as the answer's rows are.

    `scaling` is a kind of scale and its label; or a named scale, in which case the tables have their own `shade`.
    Its steps suit the values `of_all_years`, if there are any, and else those on show.
    """
    view = answer.view
    if view.level == "nation":
        raise InputError(
            "The nation is a single figure, not a map.", "Use --level county or state, or `life-atlas table`."
        )
    if isinstance(scaling, tuple):
        values = pd.concat([rows["value"] for rows in tables.values()]) if of_all_years is None else of_all_years
        scale = scale_for(values, *scaling, decimals=view.quantity.decimals, of_counts=view.quantity.is_count)
    else:
        scale = replace(scaling, decimals=view.quantity.decimals) if scaling else None
    members = answer.members
    if view.regions:  # Where they overlap, a county shows the smallest.
        members = members.iloc[members.groupby(level=0).transform("size").argsort(kind="stable")].drop_duplicates()
    panels = {label: _panel(rows, members, scale) for label, rows in tables.items()}
    raised = {mask for rows in tables.values() for mask in rows["mask"].unique()}
    masks = {reason: label for reason, label in wording.mask_labels(view).items() if reason in raised}
    notes, *other_notes = words.footnotes
    dotted = [flags for panel in panels.values() for flags in panel["flags"][panel["dotted"]].unique()]
    if dotted:
        doubts = wording.flag_names(flags_among(flag_union(*dotted), DOUBTFUL))
        notes += f" Dots mark estimates that may be biased: {doubts}."
    if of_all_years is not None:
        notes += f" {SAME_COLORS}"
    if len(members) < len(answer.members):
        notes += " Where regions overlap, the smaller is drawn."
    if focus := _focus(view, members):
        notes += (
            " A region has one figure, for its counties together. Those in white are drawn only to show where it is."
        )
    words = replace(words, footnotes=[notes, *other_notes])
    clear_label = against_state.CLEAR_LABEL if "standing" in table else _CLEAR_LABEL
    return Maps(words, panels, scale, masks, tip, table, bool(view.regions), clear_label, focus)


def _focus(view: View, members: pd.Series) -> tuple[str, ...]:
    """List the counties of a user's regions, unless they all but fill their states."""
    if not view.regions or is_built_in(view.regions):
        return ()
    fills_states = len(members) >= _NEARLY_ALL * len(counties_in(members.str[:2].unique()))
    return () if fills_states and len(members) > 1 else tuple(members)


def _panel(rows: pd.DataFrame, members: pd.Series, scale: Scale | None) -> pd.DataFrame:
    """Give each county or state the figures of its row."""
    if "shade" not in rows:
        rows = rows.assign(shade=scale.classes(rows["value"]) if scale else -1)
    rows = rows.assign(row=rows.index, dotted=is_doubtful(rows) & (rows["mask"] == ""), clear=rows.get("clear", False))
    if rows.index.equals(members.index):
        return rows.set_axis(pd.Index(members, dtype=str))
    drawn = members[members.index.isin(rows.index)]
    return rows.loc[drawn.index].set_axis(pd.Index(drawn, dtype=str))


def _estimates(answer: Answer) -> pd.DataFrame:
    view = answer.view
    table = answer.table.set_index("area")
    if not view.is_signed:
        return table.assign(value=table["estimate"], clear=False)
    signs = against_state.did_better(view, table) if "standing" in table else findings.clear_sign(table)
    return table.assign(value=table["estimate"], clear=signs != 0)


def _tip(answer: Answer) -> str:
    return f"{{value}} {wording.unit(answer.view)} (95% interval {{lower}} to {{upper}})."


def _scaling(answer: Answer) -> tuple[Kind, str]:
    """Choose colors in which red is the worse end, and the label of their scale."""
    view = answer.view
    outcome = view.quantity
    kind: Kind
    if outcome.higher_is_better:
        kind = "difference" if view.is_difference else "level"
    else:
        kind = "rate-difference" if view.is_signed else "rate"
    label = outcome.legend or wording.capitalized(outcome.unit)
    if view.cause:
        return kind, f"{wording.capitalized(view.cause_name)}: {label[0].lower()}{label[1:]}"
    if not outcome.is_life_span:
        return kind, label
    other = wording.SHORT_GROUP_NAMES[view.versus]
    endings = {
        "level": "left to live" if view.age else "",
        "gap": f"below or above {other}",
        "change": "lost or gained",
        "gap-change": f"lost or gained on {other}",
    }
    return kind, wording.joined(label, endings[view.measure])


def one_map(store: Store, answer: Answer) -> Maps:
    footnotes = wording.footnotes(answer, findings.how_much_is_shared(answer))
    words = Words(wording.title(answer), wording.subtitle(answer), findings.finding(store, answer), footnotes)
    tables = {"": _estimates(answer)}
    of_all_years = estimates_of_all_years(store, answer)
    return maps_of(answer, words, tables, _scaling(answer), _tip(answer), answer.table, of_all_years)


def maps_by_group(store: Store, answer: Answer) -> Maps:
    """Map each group on one scale, as Dwyer-Lindgren et al. (2022) do in figures 5.1 and 5.3."""
    view = answer.view
    if view.cause:
        raise InputError("Causes are modeled only for all groups together.", "Leave out --cause, or draw a map.")
    # An outline must mean the same in every panel, that of all groups together too.
    is_against_states = view.is_change and view.level == "county"
    answers = {}
    for group in groups_beside(view, answer.runs[0]):
        with suppress(InputError):  # The earlier run may lack the group.
            answers[group] = (against_parents if is_against_states else query)(store, replace(view, group=group))
    if list(answers) == ["all"]:
        raise InputError("These data are not split by race and ethnicity.", "Choose a run that is, or name a --group.")
    hidden = [
        f"{wording.SHORT_GROUP_NAMES[group]} {wording.percent(of_group.hidden.share_of_people)}"
        for group, of_group in answers.items()
    ]
    shared = _differing_from_states(answers) if is_against_states else ""
    cited = replace(answer, coded_notes=distinct(note for each in answers.values() for note in each.coded_notes))
    words = Words(
        wording.title(answer),
        wording.subtitle(answer, wording.each_group(view)),
        findings.by_group(store, answers),
        wording.footnotes(cited, shared, hidden=f"People in masked areas: {'; '.join(hidden)}.", by_race=True),
    )
    tables = {GROUP_NAMES[group]: _estimates(of_group) for group, of_group in answers.items()}
    table = pd.concat([of_group.table for of_group in answers.values()], ignore_index=True)
    by_group = [values for each in answers.values() if (values := estimates_of_all_years(store, each)) is not None]
    of_all_years = pd.concat(by_group) if by_group else None
    return maps_of(answer, words, tables, _scaling(answer), _tip(answer), table, of_all_years)


def _differing_from_states(answers: dict[str, Answer]) -> str:
    counts = [
        f"{wording.SHORT_GROUP_NAMES[group]} {against_state.in_brief(answer.distinct)}"
        for group, answer in answers.items()
    ]
    return f"Places whose change clearly differs from their state's: {'; '.join(counts)}."


def width_map(store: Store, answer: Answer) -> Maps:
    view = answer.view
    unit = wording.unit(view)
    table = answer.table.assign(width=answer.table["upper"] - answer.table["lower"])
    if table["width"].notna().any():
        median = wording.number(table["width"].median(), decimals=view.quantity.decimals)
        finding = (
            f"The 95% interval is {median} {unit} wide or less in half of the {wording.AREA_NOUNS[view.area_kind][1]} "
            "shown; the darker the place, the less sure we are."
        )
    else:
        finding = findings.finding(store, answer)
    name = wording.measure_name(view)
    article = "the" if view.is_difference and not view.quantity.is_excess else view.quantity.article
    what = wording.joined("Uncertainty of", article, name[0].lower() + name[1:])
    words = Words(wording.title(answer, what), wording.subtitle(answer), finding, wording.footnotes(answer))
    areas = table.set_index("area").rename(columns={"width": "value"})
    tip = f"The 95% interval is {{value}} {unit} wide: {{lower}} to {{upper}}."
    label = f"Width of the 95% interval, in {unit}"
    return maps_of(answer, words, {"": areas}, ("width", label), tip, table, widths_of_all_years(store, answer))


def movement_map(before: Answer, after: Answer) -> Maps:
    """Map how far a refit moved each life expectancy."""
    table = movement(before, after)
    moved = table["moved"].dropna().abs()
    one, many = wording.AREA_NOUNS[after.view.area_kind]
    if len(moved):
        finding = (
            f"Across {counted(len(moved), one, many)}, estimates moved by {wording.number(moved.mean(), decimals=2)} "
            f"years on average, and by {wording.number(moved.max(), decimals=2)} at most."
        )
    else:
        finding = f"Every {one} is masked before or after the refit."
    runs = f"“{wording.run_label(after.runs[0])}” less “{wording.run_label(before.runs[0])}”."
    masked = f"Masked before or after: {(table['mask'] != '').sum():,} of {len(table):,}."
    words = Words(
        wording.title(replace(after, runs=before.runs + after.runs), "What the refit moved"),
        wording.subtitle(after),
        finding,
        wording.footnotes(after, runs, hidden=masked),
    )
    areas = table.rename(columns={"moved": "value", "before": "lower", "after": "upper"})
    tip = "Moved by {value} years, from {lower} to {upper}."
    return maps_of(after, words, {"": areas}, ("difference", "Years moved"), tip, table.reset_index())
