"""Practice data."""

import pytest

from estimation import simulate


@pytest.mark.slow
def test_simulated_data_hide_small_counts_and_are_repeatable():
    counts = simulate(["DE"], "2018-2019").counts
    assert set(counts.query("least < most")[["least", "most"]].itertuples(index=False)) == {(1, 9)}
    assert not counts.query("least == most")["least"].between(1, 9).any()
    assert counts.equals(simulate(["DE"], "2018-2019").counts)
    assert not counts.equals(simulate(["DE"], "2018-2019", seed=1).counts)


def test_practice_data_go_through_the_pandemic():
    """In Arizona, NCHS counted about 60,000 deaths in 2019 and 81,000 in 2021."""
    counts = simulate(["AZ"], "2019-2021").counts.query("area == '04'")
    deaths = counts.groupby("first_year")["least"].sum()
    assert 1.2 < deaths[2021] / deaths[2019] < 1.45
