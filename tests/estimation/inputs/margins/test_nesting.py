"""Sums of the same deaths agree, and those that cannot both hold are named without giving a count away."""

import re

import pytest

from estimation import InputError
from tests.estimation.inputs.margins.exports import export, summed, usual

pytestmark = pytest.mark.slow

OLD = "Ten-Year Age Groups: 65-74 years; 75-84 years; 85+ years"


def disagreements(dataset):
    return [note.text for note in dataset.notes if note.code == "files-differ"]


def test_sums_of_one_draw_agree(joined):
    more = {
        "months.txt": export(summed(["County", "Month"])),
        "old.txt": export(summed(["County", "Year"], "age >= 65"), OLD),
        "sexes.txt": export(summed(["State", "Year", "Sex"])),
    }
    assert disagreements(joined(usual() | more)) == []


@pytest.mark.parametrize("level", [0.85, 1.15])
@pytest.mark.parametrize(
    ("other", "where"),
    [("pooled.txt", r"County, DE in 2015-2019, at ages from 65"), ("state.txt", r"Delaware in 201\d, at ages from 65")],
)
def test_sums_that_cross_each_other_are_compared_over_what_they_share(joined, other, where, level):
    old = export(summed(["County", "Year"], "age >= 65", level), OLD)
    with pytest.raises(InputError, match=where) as refusal:
        joined({"old.txt": old, other: usual()[other]})
    assert set(re.findall(r"(\w+\.txt), line \d", str(refusal.value))) == {"old.txt", other}


def test_some_counties_may_have_fewer_deaths_than_their_state(joined):
    two = summed(["County", "Year"], "County != '10003'").to_csv(index=False)
    assert disagreements(joined({"two.csv": two, "state.txt": usual()["state.txt"]})) == []


def test_a_slight_difference_is_noted_with_no_number_of_deaths(joined):
    files = {"pooled.txt": usual()["pooled.txt"], "yearly.txt": export(summed(["County", "Year"], level=1.03))}
    [text] = disagreements(joined(files))
    assert text.startswith("yearly.txt: Its rows have 1% to 5% more deaths than those of pooled.txt")
    assert set(re.findall(r"\d+", text)) == {"1", "5", "3", "2015", "2019"}
