"""The view that the data can give which is nearest to one that they cannot."""

from collections.abc import Collection
from dataclasses import replace
from itertools import combinations

from estimation.analysis.queries import Answer, query
from estimation.analysis.view import View
from estimation.core.errors import InputError
from estimation.store.store import Store

# How much it costs to give up each choice.
_COSTS = {
    "since_run": 0.1,
    "since": 0.5,
    "period": 0.6,
    "age": 2,
    "level": 1,
    "sex": 2.5,
    "run": 3,
    "versus": 3.5,
    "group": 5,
    "regions": 7,
    "state": 8,
    "outcome": 9,
    "measure": 15,
}
_OWN_RUN, _KEPT = 30, 100


def nearest(store: Store, view: View, keep: Collection[str] = ()) -> tuple[Answer, InputError | None]:
    """The answer, and why it is not the one asked for. Choices return to their defaults, those in `keep` last."""
    try:
        return query(store, view), None
    except InputError as error:
        refusal = error
    run, default = store.runs().get(str(view.run)), View()
    costs = _COSTS | ({"run": _OWN_RUN} if run and not run.bundled else {}) | dict.fromkeys(keep, _KEPT)
    chosen = [field for field in _COSTS if getattr(view, field) != getattr(default, field)]
    subsets = [subset for size in range(len(chosen)) for subset in combinations(chosen, size + 1)]
    for subset in sorted(subsets, key=lambda subset: sum(costs[field] for field in subset)):
        # Once the areas change, the run that suits them best should answer.
        if "level" in subset and run and run.bundled and not {"run", "period"} & {*keep}:
            subset = (*subset, "run", "period")
        subset = (*subset, "since", "since_run") if "measure" in subset else subset
        try:
            return query(store, replace(view, **{field: getattr(default, field) for field in subset})), refusal
        except InputError:
            continue
    raise refusal
