"""Typed refusals, and the nearest view that the runs can give."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from estimation import InputError, Store, View, query
from estimation.analysis.choices import choices_for, earlier_periods
from estimation.analysis.nearest import nearest, nearest_view
from estimation.analysis.refusals import Refusal
from estimation.analysis.resolve import resolve
from estimation.store.runs import Run
from tests.small_atlas import BY_GROUP, EARLIER, FALLEN, RECENT, STATES, YEARLY

pytestmark = pytest.mark.usefixtures("small_atlas")

VALUES = {
    "run": [RECENT.run, BY_GROUP.run, EARLIER.run, YEARLY.run, "unknown"],
    "measure": ["gap", "change", "gap-change"],
    "level": ["county", "state"],
    "period": [RECENT.period, EARLIER.period, YEARLY.periods[1], "1066"],
    "group": ["all", "white", "aian", "unknown"],
    "versus": ["black", "asian"],
    "sex": ["male", "both"],
    "age": [25, 40],
    "state": ["CA", "DE", "ZZ"],
}
VIEWS = st.fixed_dictionaries({}, optional={field: st.sampled_from(values) for field, values in VALUES.items()})


@pytest.mark.parametrize(
    ("view", "field", "reason", "offered"),
    [
        ({"run": RECENT.run, "group": "black"}, "group", "not-held", ("all",)),
        ({"run": RECENT.run, "state": "OH"}, "state", "not-held", STATES),
        ({"age": 40}, "age", "not-held", (0, 25, 65)),
        ({"run": BY_GROUP.run, "outcome": "working-age"}, "outcome", "not-held", ("life-expectancy",)),
        ({"state": "DE", "regions": {"Baltimore": [FALLEN]}}, "regions", "not-held", ()),
        ({"measure": "change", "period": YEARLY.periods[0]}, "measure", "no-earlier", ()),
        ({"measure": "gap", "group": "white"}, "group", "contradictory", ()),
        ({"state": "ZZ"}, "state", "unknown", ()),
    ],
)
def test_a_refusal_names_its_field_its_reason_and_what_is_on_offer(view, field, reason, offered):
    with pytest.raises(Refusal) as raised:
        query(Store(), View(**view))
    assert (raised.value.field, raised.value.reason, raised.value.offered) == (field, reason, offered)


@settings(max_examples=150)
@given(VIEWS)
def test_the_nearest_view_can_be_given_and_gives_up_nothing_needlessly(fields):
    store = Store()
    view = View(**fields)
    found = nearest_view(store, view)
    resolve(store, found)
    kept = {field: value for field, value in fields.items() if getattr(found, field) != getattr(View, field)}
    given_up = fields.keys() - kept.keys()
    # A bundled run and its period go along with the level.
    for field in given_up - {"run", "period", "level"} if "level" in given_up else given_up:
        with pytest.raises(InputError):
            resolve(store, View(**kept, **{field: fields[field]}))


def test_the_nearest_view_is_found_without_reading_an_estimate(monkeypatch):
    for reader in ("life_expectancy", "draws", "working_age", "rates"):
        monkeypatch.delattr(Run, reader)
    view = View(run=RECENT.run, period=RECENT.period, level="county", group="black", state="MD", measure="gap-change")
    assert nearest_view(Store(), view, ["measure"]) == View(group="black", state="24", measure="gap-change")


def test_what_is_kept_is_given_up_last():
    view = View(run=RECENT.run, group="black", state="DE")
    assert nearest(Store(), view, ["group"])[0].view.run == BY_GROUP.run
    assert nearest(Store(), view, ["run"])[0].view.group == "all"


def test_a_run_that_cannot_be_read_gives_way_to_the_atlas(old_store, monkeypatch):
    run = old_store.run("spatial")

    def damaged(*_):
        raise InputError("It is damaged.", "Restore it.", str(run.path))

    monkeypatch.setattr(run, "life_expectancy", damaged)
    answer, refusal = nearest(old_store, View(run="spatial", state="DC"))
    assert answer.runs[0].bundled and refusal.file == str(run.path)


def test_the_choices_that_are_listed_can_be_given():
    store = Store()
    view = resolve(store, View(run=BY_GROUP.run, group="black")).view
    choices = choices_for(store, view)
    assert choices.versus == ["all", "white", "aian", "api", "latino"]
    assert choices.ages == [0, 25, 65]


@pytest.mark.parametrize(
    ("group", "periods"), [("all", {EARLIER.period, BY_GROUP.period}), ("black", set(YEARLY.periods[:-1]))]
)
def test_the_earlier_periods_that_are_listed_can_be_given(group, periods):
    store = Store()
    change = resolve(store, View(measure="change", group=group)).view
    earlier = earlier_periods(store, change)
    assert {period for _, period in earlier} == periods
    for run, period in earlier:
        since_then = View(measure="change", group=group, since=period, since_run=run)
        assert resolve(store, since_then).view.period == change.period
