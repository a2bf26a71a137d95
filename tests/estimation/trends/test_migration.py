"""What migration alone would do to life expectancy."""

import numpy as np
import pytest

from estimation import InputError
from estimation.trends.migration import ASSUMPTIONS, migrate, read_flows


@pytest.mark.parametrize("assumption", ASSUMPTIONS)
def test_migration_keeps_the_mean(assumption):
    rng = np.random.default_rng(0)
    start, people, moves = (
        rng.normal(77, 2, 9),
        rng.uniform(1, 100, 9),
        (*rng.integers(9, size=(2, 30)), rng.uniform(0, 0.05, 30)),
    )
    after, later = migrate(start, people, moves, assumption, 6)
    assert (np.average(after, weights=later), later.sum()) == pytest.approx(
        (np.average(start, weights=people), people.sum())
    )
    # A tenth of 100 people leave for a place of 90.
    pair, _ = migrate(
        np.array([70.0, 80]), np.array([100.0, 90]), (np.array([0]), np.array([1]), np.array([0.1])), assumption, 1
    )
    assert pair == pytest.approx([70, 79] if assumption == "alike" else [69.9, 79.09])


def test_flows_are_shares_of_the_origin(write):
    flows = read_flows(
        write('origin,destination,exemptions\n1001,1001,"1,800"\n1001,1003,200\n1001,96000,999\n1001,1005,d\n')
    )
    assert flows.set_index("destination")["share"].to_dict() == {"01003": 0.1, "01005": 0}
    path = write("origin,destination,exemptions\n1001,1001,many\n")
    with pytest.raises(InputError) as refusal:
        read_flows(path)
    assert str(refusal.value) == (
        f"{path}, line 2: In column 'exemptions', 'many' is neither a number nor a marker that Life Atlas knows. "
        "Write a plain number."
    )


def test_a_flow_that_is_given_twice_is_refused(write):
    with pytest.raises(InputError, match="line 3: An earlier row has the same"):
        read_flows(write("origin,destination,people\n1001,1001,9\n1001,1001,8\n"))
