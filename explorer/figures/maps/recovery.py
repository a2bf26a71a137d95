"""The map of who is back to where they were before the pandemic."""

from dataclasses import replace

from estimation.analysis.queries import Answer
from estimation.core.errors import InputError
from estimation.store.store import Store
from explorer.figures.maps.categories import categories_map
from explorer.figures.maps.description import Maps
from explorer.text import recovery, wording
from explorer.text.wording import Words

_COLORS = {recovery.BACK: "#2166ac", recovery.UNKNOWN: "#e4e0d6", recovery.BEHIND: "#d6604d"}
_HOW = (
    "A place is classed only if the 95% interval of its change excludes zero and it shows no sign of bias. Small "
    "places have wide intervals, so even a large loss there may not be clear."
)


def recovery_map(store: Store, answer: Answer) -> Maps:
    view = answer.view
    if not recovery.is_recovery(view):
        year = recovery.LAST_YEAR_BEFORE
        raise InputError(
            f"This map is of a change from {year} or before to a later time.",
            f"Give a --period after {year}, and leave out --since.",
        )
    labels = recovery.labels(view)
    table = answer.table
    classes = recovery.standing(view, table).map(labels).where(table["mask"] == "", "")
    title = f"Who is back to {wording.years(view.since)}? {wording.measure_name(view.as_level())}"
    words = Words(
        f"{wording.warning_prefix(answer.runs)}{title}, {wording.years(view.period)}",
        wording.subtitle(answer),
        recovery.finding(store, answer),
        wording.footnotes(answer, _HOW),
    )
    colors = {labels[standing]: color for standing, color in _COLORS.items()}
    tip = f"{{class}}. Changed by {{value}} {wording.unit(view)} (95% interval {{lower}} to {{upper}})."
    return categories_map(replace(answer, table=table.assign(recovery=classes)), words, "recovery", colors, {}, tip)
