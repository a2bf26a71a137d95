"""One visitor's slow query holds up nobody else, and their own next choice waits for it."""

import asyncio
import threading

import panel as pn

from explorer.app.turns import act_next, aside
from tests.explorer.visiting import arrive, request_from, settled


def test_others_are_served_during_slow_work_and_its_own_visitor_is_not(monkeypatch):
    monkeypatch.setattr("explorer.app.page.page_at", lambda _: pn.Column())
    done = []
    other_is_served = threading.Event()

    async def visit_together():
        (_, slow), (_, other) = await arrive(request_from()), await arrive(request_from())

        def ask():
            done.append(("slow work", aside(other_is_served.wait, 10), pn.state.curdoc is slow.document))

        act_next(slow.document, ask)
        act_next(slow.document, lambda: done.append("next choice"))
        act_next(other.document, lambda: (done.append("other visitor"), other_is_served.set()))
        await settled(slow)

    asyncio.run(visit_together())
    assert done == ["other visitor", ("slow work", True, True), "next choice"]
