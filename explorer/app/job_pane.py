"""A job's progress, its Cancel button and its outcome, as a part of the page."""

import time
from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Any

import panel as pn

from estimation.core.errors import InputError
from explorer.app.state import ViewState
from explorer.app.turns import act
from explorer.app.widgets import button, column, notices, text
from explorer.jobs.messages import Step
from explorer.jobs.runner import Job, find_job, named_jobs
from explorer.text.remedies import for_the_page
from explorer.text.templates import render

_POLL_MILLISECONDS = 50
# The browser lays the page out again at each report, on a core that the fit could use.
_POLLS_TO_A_REPORT = 15


def _news_of(job: Job) -> str:
    if job.status == "failed":
        return f"The fit “{job.name}” failed after its page was closed. {for_the_page(job.error)}"
    return f"The fit “{job.name}” is not finished. When it is, it will be under Your fits on the Refit tab."


def _page_is_open() -> bool:
    """A visitor's callbacks go on for some seconds after their page has closed."""
    context = pn.state.curdoc and pn.state.curdoc.session_context
    return context is None or context.session.connection_count > 0


class JobPane:
    """`buttons` are disabled while a job runs. The URL holds its token meanwhile, so that a reload finds it."""

    def __init__(self, state: ViewState) -> None:
        self._state = state
        self._status = text(css_classes=["job"])
        self.buttons: list[pn.widgets.Widget] = []
        self._job: Job | None = None
        self._cancel = button("Cancel", lambda: self._job.cancel() if self._job else None, visible=False)
        self._news = text()
        self.layout = column(self._status, self._cancel, self._news)

    def say(self, *lines: str) -> None:
        self._status.object = notices(*lines)

    def recall(self) -> None:
        """Say what has become of fits that were asked for on other pages, which may have closed."""
        self._news.object = notices(*(_news_of(job) for job in named_jobs() if job.token not in self._state.jobs))

    def resume(self, task: str, when_done: Callable[[Job], None]) -> None:
        """Follow the job of this kind that the page was following before it was reloaded, if any."""
        for job in map(find_job, self._state.jobs):
            if job and job.task == task and not self._job:
                self._follow(job, when_done)

    def run(self, steps: list[Step], when_done: Callable[[Any], None], name: str = "", about: Any = None) -> None:
        """`when_done` is given the result. `name` and `about` are those of a `Job`."""
        if self._job:
            return
        try:
            job = Job(self._state.store, steps, name, about).start()
        except InputError as error:
            self.say(str(error))
            return
        self._follow(job, lambda done: when_done(done.result))
        self._state.jobs += (job.token,)

    def _follow(self, job: Job, when_done: Callable[[Job], None]) -> None:
        polls = count()

        def poll() -> None:
            if self._job is not job:
                return
            if not job.wait(0):
                if next(polls) % _POLLS_TO_A_REPORT:
                    return
                stages = {"waiting": "Waiting for another job to finish", "cancelled": "Stopping"}
                seconds = int(time.monotonic() - job.asked_at)
                self._status.object = render(
                    "progress", stage=stages.get(job.status, job.stage), share=job.share, seconds=seconds
                )
                return
            polling.stop()
            if not _page_is_open():
                return
            job.mark_seen()
            self._state.jobs = tuple(token for token in self._state.jobs if token != job.token)
            self._busy(None)
            endings = {"failed": job.error, "cancelled": "Canceled. Nothing was saved."}
            self.say(endings.get(job.status, ""))
            if job.status == "done":
                act(partial(when_done, job))

        self._busy(job)
        polling = pn.state.add_periodic_callback(poll, _POLL_MILLISECONDS)

    def _busy(self, job: Job | None) -> None:
        self._job = job
        self._cancel.visible = job is not None
        for starter in self.buttons:
            starter.disabled = job is not None
