"""A visitor's whole view as a URL's query, under the names of the command line's flags.

Panel's own syncing turns 01001 into 1001, and drops what it cannot read without a word.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from typing import Any, get_args
from urllib.parse import urlencode

from estimation.analysis.view import View
from estimation.core.errors import InputError
from estimation.geography.areas import NATION, names, state_code, states
from estimation.inputs.layouts.regions import MERGED, URBAN_RURAL, as_regions, built_in
from estimation.store.store import Store
from explorer.app.state import MOST_COMPARED, ViewState
from explorer.app.tabs.trends import TOPICS
from explorer.figures.kinds import Kind

TABS = {
    "explore": "Explore",
    "compare": "Compare",
    "trends": "Trends and drivers",
    "refit": "Refit",
    "data": "Your data",
    "validation": "Validation",
}
_DEFAULT = View()


def _one_of(choices: Any) -> Callable[[str], str]:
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


_VIEW_READERS: dict[str, Callable[[str], Any]] = {
    **{field.name: str for field in fields(View)},
    "level": _one_of(["county", "state"]),
    "age": int,
    "state": state_code,
    "min_population": _finite,
    "max_width": _finite,
    # Never a file's name: a link must not reach the server's disk.
    "regions": _one_of([URBAN_RURAL, MERGED]),
    "rest_of_state": _yes_or_no,
    "show_implausible": _yes_or_no,
}
_PAGE_READERS: dict[str, tuple[str, Callable[[str], Any]]] = {
    "tab": ("tab", _one_of(TABS)),
    "show": ("kind", _one_of(get_args(Kind))),
    "area": ("area", _area),
    "compare": ("compared", lambda text: tuple(dict.fromkeys(map(_area, text.split(","))))[:MOST_COMPARED]),
    "topic": ("topic", _one_of(TOPICS.values())),
    "part": ("part", str),
    "before": ("before", str),
}


def state_from(store: Store, query: Mapping[str, list[str]]) -> ViewState:
    """What cannot be read is named in the state's notice."""
    view, page, unread = dict[str, Any](), dict[str, Any](), []
    for key, texts in query.items():
        name = key.replace("-", "_")
        try:
            if name == "region":
                parts = [text.rpartition(":") for text in texts]
                view["regions"] = as_regions({region: codes.split(",") for region, _, codes in parts})
            elif name == "compare_region":  # A name may hold a comma, so each has a parameter of its own.
                page["compared_regions"] = tuple(dict.fromkeys(texts))[:MOST_COMPARED]
            elif name in _VIEW_READERS:
                value = _VIEW_READERS[name](texts[-1])
                replace(View(measure="change"), **{name: value})  # Refuses a value that is out of range.
                view[name] = value
            elif name in _PAGE_READERS:
                page[_PAGE_READERS[name][0]] = _PAGE_READERS[name][1](texts[-1])
        except (ValueError, InputError):
            unread.append(f"{key}={texts[-1][:40]}")
    if not view.get("measure", "").endswith("change"):
        unread += [f"{name}={view.pop(name)}" for name in ("since", "since_run") if name in view]
    if view.get("outcome") == "working-age" and view.get("age"):
        unread.append(f"age={view.pop('age')}")
    if "regions" in view:
        view.pop("level", None)
    notice = f"Part of the link could not be read, and is ignored: {', '.join(unread)}." if unread else ""
    return ViewState(store, View(**view), notice=notice, **page)


def query_of(state: ViewState) -> str:
    view, pairs = state.view, []
    for field in fields(View):
        value = getattr(view, field.name)
        if value == getattr(_DEFAULT, field.name) or (field.name == "since_run" and value == view.run):
            continue
        if field.name == "regions" and value not in built_in().values():
            pairs += [("region", f"{name}:{','.join(codes)}") for name, codes in value]
            continue
        spelled = {
            "regions": next((name for name, own in built_in().items() if own == view.regions), None),
            "rest_of_state": "1",
            "show_implausible": "1",
            "state": states()["postal"].get(view.state),
        }
        pairs.append((field.name.replace("_", "-"), spelled.get(field.name) or str(value).removesuffix(".0")))
    for key, (name, _) in _PAGE_READERS.items():
        if (value := getattr(state, name)) != state.param[name].default:
            pairs.append((key, ",".join(value) if name == "compared" else value))
    pairs += [("compare-region", name) for name in state.compared_regions]
    return "?" + urlencode(pairs, safe=",:")
