"""Fills in what a view leaves open, or says why the runs cannot give it."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple, get_args

from estimation.analysis.view import Level, View
from estimation.core.errors import InputError, some
from estimation.core.strata import BOTH, GROUP_NAMES, Period
from estimation.geography.areas import names, state_code
from estimation.inputs.text.values import parse_period
from estimation.store.runs import Run
from estimation.store.store import Store

# With no group named, the first of these that will do.
_USUAL_GROUPS = list(dict.fromkeys(["all", "black", *GROUP_NAMES]))
# People of several races are a large part of these groups, so the two definitions are far apart.
_DEFINITION_MATTERS = {"aian", "api"}


class Offer(NamedTuple):
    """One set of estimates that a run holds."""

    run: Run
    level: str
    period: str
    group: str
    sex: str


@dataclass(frozen=True)
class Resolved:
    """`view` has nothing left open. `sides` are the estimates to add (+1) and subtract (-1), the main one first."""

    view: View
    sides: list[tuple[int, Offer]]

    @property
    def runs(self) -> list[Run]:
        return list(dict.fromkeys(offer.run for _, offer in self.sides))


def offers_of(runs: Iterable[Run], state: str | None = None) -> list[Offer]:
    offers = []
    for run in runs:
        if state is None or state in run.info.states:
            strata = product(run.levels(state), run.info.periods, run.info.groups, run.info.sexes)
            offers += [Offer(run, *stratum) for stratum in strata]
    return offers


def resolve(store: Store, view: View, with_draws: bool = False) -> Resolved:
    state = state_code(str(view.state)) if view.state else None
    period, since = (str(parse_period(str(label))) if label else None for label in (view.period, view.since))
    bundled = [run for run in store.runs().values() if run.bundled]
    source = f"The run {view.run}" if view.run else "The bundled atlas"
    offers = offers_of([store.run(view.run)] if view.run else bundled, None if view.level == "nation" else state)
    if not offers:
        raise InputError(
            f"{source} has no estimates{f' for {names()[state]}' if state else ''}.", "See `life-atlas runs`."
        )
    level = "county" if view.regions else view.level
    if view.outcome == "working-age" and not (offers := _with_outcome(offers, view)):
        raise InputError(f"{source} has no working-age death rates.", "Refit the counts with a model.")
    if view.is_gap:
        offers = _with_versus(offers, view, source)
    offers = _narrowed(offers, source, period=period, group=view.group, level=level, sex=view.sex)

    refusal = None
    for offer in sorted(offers, key=partial(_preference, view)):
        try:
            sides = [(1, offer)]
            if view.is_change:
                pool = [store.run(view.since_run)] if view.since_run else [offer.run, *bundled]
                sides.append(
                    (-1, _earlier(offer, offers_of(pool, state if offer.level != "nation" else None), view, since))
                )
        except InputError as error:
            refusal = refusal or error
            continue
        if view.is_gap:
            sides += [(-sign, side._replace(group=view.versus)) for sign, side in sides]
        _require_age(view, [side.run for _, side in sides], with_draws)
        settled: dict[str, Any] = {**offer._asdict(), "run": offer.run.name, "state": state}
        if view.is_change:
            settled |= {"since": sides[1][1].period, "since_run": sides[1][1].run.name}
        return Resolved(replace(view, **settled), sides)
    assert refusal
    raise refusal


def earlier_periods(store: Store, view: View) -> list[tuple[str, str]]:
    """The run and period of each earlier side that a settled change could have."""
    runs = [store.run(str(view.run)), *(run for run in store.runs().values() if run.bundled)]
    found = {str(view.since): (str(view.since_run), str(view.since))}
    for run in runs:
        for period in run.info.periods:
            if period not in found and Period.parse(period).last < Period.parse(str(view.period)).first:
                with suppress(InputError):
                    resolve(store, replace(view, since=period, since_run=run.name))
                    found[period] = run.name, period
    return sorted(found.values(), key=lambda side: Period.parse(side[1]))


def _preference(view: View, offer: Offer) -> tuple:
    run = offer.run
    # By state, a change within one fit is better than a later one between two.
    across_runs = view.is_change and offer.level == "state" and not view.since and len(run.info.periods) == 1
    unusual = across_runs and (view.is_gap or view.group not in (None, "all"))
    order = get_args(Level).index(offer.level), unusual, -Period.parse(offer.period).last
    return (*order, _USUAL_GROUPS.index(offer.group), offer.sex != BOTH, -len(run.areas), len(run.info.groups))


def _narrowed(offers: list[Offer], source: str, **wanted: str | None) -> list[Offer]:
    so_far: list[str] = []
    for field, value in wanted.items():
        if value is None:
            continue
        matching = [offer for offer in offers if getattr(offer, field) == value]
        if not matching:
            held = sorted({getattr(offer, field) for offer in offers})
            raise InputError(
                f"{source} has no {field} '{value}'{' for ' + ', '.join(so_far) if so_far else ''}.",
                f"Choose from: {some(held, 40)}.",
            )
        offers = matching
        so_far.append(f"{field} {value}")
    return offers


def _with_outcome(offers: list[Offer], view: View) -> list[Offer]:
    if view.outcome == "life-expectancy":
        return offers
    return [offer for offer in offers if offer.sex in offer.run.info.working_age_sexes]


def _with_versus(offers: list[Offer], view: View, source: str) -> list[Offer]:
    if view.group == view.versus:
        raise InputError(f"The gap between {view.group} and itself is zero.", "Choose another --group or --versus.")
    _narrowed(offers, source, group=view.versus)
    # All groups together include the other side, so they make a gap only when asked for by name.
    unwanted = {view.versus} if view.group else {view.versus, "all"}
    kept = [offer for offer in offers if view.versus in offer.run.info.groups and offer.group not in unwanted]
    if not kept:
        raise InputError(f"{source} has no group to compare with {view.versus}.", "Fit data that have two groups.")
    return kept


def _earlier(later: Offer, offers: list[Offer], view: View, since: str | None) -> Offer:
    source = "The data for the earlier period" if not view.since_run else f"The run {view.since_run}"
    if since and Period.parse(since).last >= Period.parse(later.period).first:
        raise InputError(
            f"{since} does not end before {later.period} begins.",
            "A change needs two periods that share no deaths, with the earlier one as --since.",
        )
    offers = [offer for offer in _with_outcome(offers, view) if not view.is_gap or view.versus in offer.run.info.groups]
    offers = [offer for offer in offers if Period.parse(offer.period).last < Period.parse(later.period).first]
    if not offers:
        raise InputError(
            f"No run has {'these groups in ' if view.is_gap else ''}a period that ends before {later.period} begins.",
            "Choose a later --period, or name an earlier run with --since-run.",
        )
    offers = _narrowed(offers, source, period=since, group=later.group, level=later.level, sex=later.sex)
    offers = [offer for offer in offers if set(offer.run.info.states) & set(later.run.info.states)]
    if not offers:
        raise InputError("The two runs have no state in common.", "Choose runs of the same places.")
    earlier = min(offers, key=lambda offer: (offer.run != later.run, -len(offer.run.areas), Period.parse(offer.period)))
    first, second = earlier.run.info, later.run.info
    if first.simulated != second.simulated:
        raise InputError("One period is simulated and the other real.", "Compare runs of the same kind.")
    groups = {later.group, *[view.versus] * view.is_gap}
    if groups & _DEFINITION_MATTERS and {first.race_scheme, second.race_scheme} == {"bridged", "single"}:
        raise InputError(
            f"One run has bridged races and the other single races, and {some(groups & _DEFINITION_MATTERS)} "
            "means different people in the two.",
            "Compare periods that use the same race definition.",
        )
    return earlier


def _require_age(view: View, runs: list[Run], with_draws: bool) -> None:
    """Without an interval there is no mask, and without draws a difference has no interval."""
    for run in runs:
        ages = run.info.draw_ages if with_draws or view.regions or view.measure != "level" else run.info.limit_ages
        if view.age not in ages:
            refit = " Fitting the counts yourself gives more." if run.info.compact else ""
            what = "rank" if with_draws else "region" if view.regions else view.measure
            raise InputError(
                f"The run {run.name} has no interval for a {what} at age {view.age}.",
                f"Choose from: {some(ages, 19)}.{refit}",
            )
