"""A link's figure alone, for another site's iframe: the web page that Save makes, which keeps no connection open."""

import asyncio
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import lru_cache
from urllib.parse import urlencode

from estimation.analysis.queries import query
from estimation.analysis.view import View
from estimation.core.errors import InputError
from estimation.store.runs import Run
from estimation.store.store import Store
from explorer.app.address import state_from
from explorer.app.admission import serve_plain_page
from explorer.figures.kinds import KINDS
from explorer.figures.maps.frames import frames_of
from explorer.render.files import WEB_PAGE, figure_file
from explorer.text.templates import render

_SPARSE_YEARS = 5
# Other visitors wait this long for a figure. One that takes longer is asked for again, by a page that says so.
_PATIENCE_SECONDS = 0.2
_KEPT_SECONDS = 5
_makers = ThreadPoolExecutor(2)
_asked: dict[str, Future[str]] = {}


def serve_figure_alone(link: dict[str, list[str]]) -> None:
    """Serve the figure that a URL's query asks for, which is made in a thread."""
    key = urlencode(link, doseq=True)
    if key not in _asked:
        loop = asyncio.get_running_loop()
        _asked[key] = _makers.submit(_page_for, link)
        made = asyncio.wrap_future(_asked[key])
        made.add_done_callback(lambda _: loop.call_later(_KEPT_SECONDS, _asked.pop, key))
        wait([_asked[key]], _PATIENCE_SECONDS)
    serve_plain_page(_asked[key].result() if _asked[key].done() else render("web_waiting"))


def _page_for(link: dict[str, list[str]]) -> str:
    """A link that cannot be followed exactly gets its reason. Another figure in its place would mislead readers."""
    state = state_from(Store(), link)
    problem = state.notice
    if not problem:
        try:
            return _page_of(state.store, state.answer.view, state.kind, tuple(state.answer.runs))
        except InputError as error:
            problem = error.cause
    return render("web_refusal", problem=problem)


@lru_cache(16)
def _page_of(store: Store, view: View, kind: str, runs: tuple[Run, ...]) -> str:
    """The `runs` are part of the key, since one can be made again under the same name."""
    answer = query(store, view)
    # Each of these years takes a second or more.
    is_by_group = view.is_gap or view.group != "all" or kind == "groups"
    is_stored = view.is_life_expectancy and not (view.is_difference or view.age or view.regions)
    is_slow = view.level == "county" and not view.state and is_by_group and not is_stored
    years = frames_of(store, answer, KINDS[kind], every=_SPARSE_YEARS if is_slow else 1)
    return figure_file(KINDS[kind](store, answer), WEB_PAGE, years=years).decode()
