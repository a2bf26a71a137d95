"""A visitor's whole view as a URL's query, under the names of the command line's flags.

Panel's own syncing turns 01001 into 1001, and drops what it cannot read without a word.
"""

import math
from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import fields, replace
from itertools import groupby
from typing import Any, get_args
from urllib.parse import urlencode

from estimation.analysis.outcomes import INFANT
from estimation.analysis.view import View
from estimation.core.errors import InputError
from estimation.core.strata import Period
from estimation.geography.areas import NATION, names, state_code, states
from estimation.inputs.layouts.regions import MERGED, URBAN_RURAL, Regions, as_regions, built_in
from estimation.store.retired import SUCCESSORS
from estimation.store.store import Store
from explorer.app.own_regions import OwnRegions
from explorer.app.state import MOST_COMPARED, ViewState
from explorer.figures.kinds import Kind
from explorer.jobs.runner import find_job
from explorer.profile.measures import INDICATORS
from explorer.text.wording import joined

TABS = {
    "explore": "Explore",
    "place": "Place",
    "compare": "Compare",
    "trends": "Trends and drivers",
    "refit": "Refit",
    "data": "Your data",
    "validation": "Validation",
    "about": "About",
}
TOPICS = {
    "Rises and falls": "classes",
    "Inequality": "inequality",
    "Clusters": "clusters",
    "Drivers": "drivers",
    "Migration": "migration",
}
_NO_PEERS = "none"
# The sides of the retired runs' usual change.
_EARLIEST_POOLED, _LATEST_POOLED = "1999-2010", "2019-2023"


def _one_of(choices: Container[str]) -> Callable[[str], str]:
    def check(text: str) -> str:
        if text not in choices:
            raise ValueError(text)
        return text

    return check


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(text)
    return number


def _yes_or_no(text: str) -> bool:
    return _one_of(["0", "1"])(text) == "1"


def _area(text: str) -> str:
    return _one_of(names().keys() - {NATION})(text.zfill(2 if len(text) <= 2 else 5))


def _places(texts: list[str], regions: Container[str]) -> tuple[str, ...]:
    """Read each text as a region's name, which may hold a comma, or else as codes with commas between."""
    places = [place for text in texts for place in ([text] if text in regions else map(_area, text.split(",")))]
    return tuple(dict.fromkeys(places))[:MOST_COMPARED]


def _regions(texts: list[str]) -> Regions:
    parts = [text.rpartition(":") for text in texts]
    return as_regions({name: codes.split(",") for name, _, codes in parts})


def _region_texts(regions: Iterable[tuple[str, tuple[str, ...]]]) -> list[str]:
    return [f"{name}:{','.join(codes)}" for name, codes in regions]


_VIEW_READERS: dict[str, Callable[[str], Any]] = {
    **{field.name: str for field in fields(View)},
    "level": _one_of(["county", "state"]),
    "age": int,
    "state": state_code,
    "min_population": _finite,
    "max_width": _finite,
    "max_relative_width": _finite,
    # Never a file's name: a link must not reach the server's disk.
    "regions": _one_of([URBAN_RURAL, MERGED]),
    "rest_of_state": _yes_or_no,
    "show_implausible": _yes_or_no,
}
# By the name in the URL: the parameter of the state, and how its text is read.
_PAGE_READERS: dict[str, tuple[str, Callable[[str], Any]]] = {
    "tab": ("tab", _one_of(TABS)),
    "show": ("kind", _one_of(get_args(Kind))),
    "topic": ("topic", _one_of(TOPICS.values())),
    "part": ("part", str),
    "before": ("before", str),
    "years": ("years", lambda text: str(Period.parse(text))),
    "indicator": ("indicator", _one_of(INDICATORS)),
}


def state_from(store: Store, query: Mapping[str, list[str]], own: OwnRegions | None = None) -> ViewState:
    """Read a URL's query. What cannot be read is named in the state's notice.

    `own` are the regions of a visitor who is here already. They are newer than those that the link keeps.
    """
    view: dict[str, Any] = {}
    page: dict[str, Any] = {"own": own or OwnRegions(), "jobs": tuple(filter(find_job, query.get("job", [])))}
    unread = []
    for key, texts in query.items():
        name = key.replace("-", "_")
        try:
            if name == "region":
                view["regions"] = _regions(texts)
            elif name == "my_region" and own is None:
                page["own"] = OwnRegions().with_loaded(_regions(texts))
            elif name in _VIEW_READERS:
                value = _VIEW_READERS[name](texts[-1])
                replace(View(measure="change"), **{name: value})  # Refuses a value that is out of range.
                view[name] = value
            elif name in _PAGE_READERS:
                parameter, read = _PAGE_READERS[name]
                page[parameter] = read(texts[-1])
        except (ValueError, InputError):
            unread.append(f"{key}={texts[-1][:40]}")
    if view.get("cause") and view.get("outcome") == INFANT:
        unread.append(f"cause={view.pop('cause')[:40]}")
    asked = View(**{name: view[name] for name in ("measure", "outcome", "cause") if name in view})
    if not asked.is_change:
        unread += [f"{name}={view.pop(name)}" for name in ("since", "since_run") if name in view]
    if view.get("age") and not asked.quantity.has_age:
        unread.append(f"age={view.pop('age')}")
    if "regions" in view:
        view.pop("level", None)
    followed, moved = _past_retired_runs(store, View(**view))
    state = ViewState(store, followed, notice=moved, **page)
    unread += _choose_places(state, query)
    if unread:
        state.notice = joined(f"Part of the link could not be read, and is ignored: {', '.join(unread)}.", state.notice)
    return state


def _choose_places(state: ViewState, query: Mapping[str, list[str]]) -> list[str]:
    """Pick and compare a link's places, now that the regions are known. Return what cannot be read."""
    regions = {*state.own.built, *(state.answer.members.index if state.view.regions else ())}
    unread = []
    for key in [key for key in ("area", "compare") if key in query]:
        try:
            places = _places(query[key], regions)
        except ValueError:
            unread.append(f"{key}={query[key][-1][:40]}")
            continue
        if key == "compare":
            state.compared = places
        elif state.view.regions and (row := state.row_of(places[-1])):
            state.area = row
        elif places[-1] in state.own.built:
            state.pick(places[-1])
        else:
            state.area = places[-1]
    if "my-peers" in query and state.profiled:
        text = query["my-peers"][-1]
        try:
            state.choose_peers(() if text == _NO_PEERS else View(peers=tuple(text.split(","))).peers)
        except InputError:
            unread.append(f"my-peers={text[:40]}")
    return unread


def _past_retired_runs(store: Store, view: View) -> tuple[View, str]:
    """Give the same view in the run that replaced any retired one that it names, and a notice of that."""
    runs = store.runs()
    replaced = {old: new for old, new in SUCCESSORS.items() if old not in runs and new.run in runs}
    named = [name for name in dict.fromkeys([view.run, view.since_run]) if name in replaced]
    if not named:
        return view, ""
    if later := replaced.get(str(view.run)):
        view = replace(view, run=later.run, period=view.period or later.period, state=view.state or later.state)
        if view.is_change and not view.since and view.period == _LATEST_POOLED:
            view = replace(view, since=_EARLIEST_POOLED)
    if earlier := replaced.get(str(view.since_run)):
        since = view.since or (None if earlier.state else earlier.period)
        view = replace(view, since_run=earlier.run, since=since, state=view.state or earlier.state)
    return view, (
        "This link names data that have been replaced. Here are the same places and "
        "years from the yearly atlas, whose figures differ a little. Choose any other years with the slider."
    )


def _spelled(view: View, field: str) -> list[tuple[str, str]]:
    """Give the URL's parameters for one field of a view."""
    value = getattr(view, field)
    if field == "regions":
        name = next((name for name, regions in built_in().items() if regions == value), None)
        return [("regions", name)] if name else [("region", text) for text in _region_texts(value)]
    if field == "state":
        text = states()["postal"][value]
    elif field == "peers":
        text = ",".join(value)
    elif value is True:
        text = "1"
    else:
        text = value if isinstance(value, str) else str(value).removesuffix(".0")
    return [(field.replace("_", "-"), text)]


def query_of(state: ViewState) -> str:
    """Write the query of a URL, leaving out what is at its default."""
    view = state.view
    if view.since_run == view.run:
        view = view.without(["since_run"])
    pairs = []
    for field in fields(View):
        if getattr(view, field.name) != field.default:
            pairs += _spelled(view, field.name)
    for key, (name, _) in _PAGE_READERS.items():
        if (value := getattr(state, name)) != state.param[name].default:
            pairs.append((key, value))
    if view.regions != state.own.regions:
        pairs += [("my-region", text) for text in _region_texts(state.own.built.items())]
    if state.area:
        pairs.append(("area", state.area))
    if state.profiled in state.own_peers:
        pairs.append(("my-peers", ",".join(state.own_peers[str(state.profiled)]) or _NO_PEERS))
    compared = [place for place in state.compared if state.areas_of(place)]
    for are_codes, places in groupby(compared, key=names().__contains__):
        pairs += [("compare", text) for text in ([",".join(places)] if are_codes else places)]
    pairs += [("job", token) for token in state.jobs]
    return "?" + urlencode(pairs, safe=",:")
