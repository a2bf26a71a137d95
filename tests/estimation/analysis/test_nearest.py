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

RECENT = "atlas-counties-2019-2023"
BY_GROUP = "atlas-counties-1999-2016"
VALUES = {
    "run": [RECENT, BY_GROUP, "atlas-california", "atlas-states-1990-2009", "unknown"],
    "measure": ["gap", "change", "gap-change"],
    "level": ["county", "state"],
    "period": ["2019-2023", "1999-2010", "2005", "1066"],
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
        ({"run": RECENT, "group": "black"}, "group", "not-held", ("all",)),
        ({"run": "atlas-california", "state": "OH"}, "state", "not-held", ("06",)),
        ({"age": 40}, "age", "not-held", (0, 25, 65)),
        ({"run": BY_GROUP, "outcome": "working-age"}, "outcome", "not-held", ("life-expectancy",)),
        ({"state": "DE", "regions": {"Columbus": ["39049"]}}, "regions", "not-held", ()),
        ({"measure": "change", "period": "1990"}, "measure", "no-earlier", ()),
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
    view = View(run=RECENT, period="2019-2023", level="county", group="black", state="OH", measure="gap-change")
    assert nearest_view(Store(), view, ["measure"]) == View(group="black", state="39", measure="gap-change")


def test_what_is_kept_is_given_up_last():
    view = View(run=RECENT, group="black", state="DE")
    assert nearest(Store(), view, ["group"])[0].view.run == BY_GROUP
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
    view = resolve(store, View(run=BY_GROUP, group="black")).view
    choices = choices_for(store, view)
    assert choices.versus == ["all", "white", "aian", "api", "latino"]
    assert choices.ages == [0, 25, 65]
    change = resolve(store, View(measure="change")).view
    earlier = earlier_periods(store, change)
    assert {"1999-2010", "1999-2016", "2005"} <= {period for _, period in earlier}
    for run, period in earlier:
        assert resolve(store, View(measure="change", since=period, since_run=run)).view.period == change.period
