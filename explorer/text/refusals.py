"""Why a view cannot be shown, in the app's words. A refusal's own remedy names flags, which a visitor lacks."""

from estimation.analysis.refusals import Refusal
from estimation.analysis.view import View
from estimation.core.errors import InputError
from estimation.core.strata import GROUP_NAMES
from estimation.geography.areas import state_code
from estimation.store.runs import Run
from estimation.store.store import Store
from explorer.text.wording import SEX_NAMES, at_age, place_in_sentence, years

_NOT_BY_GROUP = "are not split by race and ethnicity."


def why_not(store: Store, view: View, refusal: InputError) -> str:
    """Put a refusal in one sentence. Its own cause will do where it is not one of the usual ones."""
    if refusal.file:
        return str(refusal.within(str(store.folder)))
    run = store.runs().get(str(view.run))
    if run is None or not isinstance(refusal, Refusal):
        return refusal.cause
    periods = run.info.periods
    if refusal.reason == "no-earlier" and view.period in periods and not view.since:
        figures = f"{view.level} figures" if view.level else "figures"
        return f"There are no earlier {figures} to set against {years(view.period)}."
    if refusal.reason == "not-held" and (lack := _what_is_lacking(view, refusal, run)):
        period = periods[0] if len(periods) == 1 else view.period
        return f"The {years(period)} data {lack}" if period in periods else f"The data {lack}"
    return refusal.cause


def not_by_group(period: str | None) -> str:
    return f"The {years(period)} data {_NOT_BY_GROUP}"


def _what_is_lacking(view: View, refusal: Refusal, run: Run) -> str | None:
    """Finish a sentence that starts with 'The data'."""
    value = getattr(view, refusal.field)
    match refusal.field:
        case "state":
            return f"do not cover {place_in_sentence(state_code(value))}."
        case "group" | "versus" if refusal.offered == ("all",):
            return _NOT_BY_GROUP
        case "group" | "versus" if value in GROUP_NAMES:
            return f"have no figures for “{GROUP_NAMES[value]}”."
        case "sex" if value not in run.info.sexes:
            return f"have no figures for “{SEX_NAMES[value]}”."
        case "outcome" | "sex":
            return f"have no {view.quantity.noun} for this choice. A refit gives it."
        case "age":
            return f"have no interval for this {at_age(value)}."
    return None
