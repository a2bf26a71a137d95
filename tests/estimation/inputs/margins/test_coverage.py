"""`check` on margins: what each file adds, what is lacking, and whether deaths are too few."""

import pytest

from estimation import InputError, read_dataset
from estimation.inputs.margins.coverage import still_lacking
from estimation.inputs.rows.margins import margins_of
from estimation.pipeline.check import check_files
from tests.estimation.inputs.margins.exports import export, summed, usual


@pytest.mark.slow
def test_check_says_what_each_file_adds(write):
    again = export(summed(["County", "Year"], "Year == 2019"), "Year/Month: 2019")
    months = export(summed(["County", "Month"], "Year == 2019"), "Year/Month: 2019")
    check = check_files([write(text, name) for name, text in (usual() | {"z.txt": again, "m.txt": months}).items()])
    assert [file.facts["Adds"] for file in check.files] == [
        "counties' deaths in 2015-2019, at all ages in 19 bands, by sex",
        "counties' deaths in each year of 2015-2019, at all ages together, both sexes together",
        "states' deaths in each year of 2015-2019, at all ages in 19 bands, both sexes together",
        "nothing: it only repeats yearly.txt",
        "counties' deaths in 12 months of 2019, at all ages together, both sexes together",
    ]
    assert (check.problem, check.warnings) == ("", [])
    assert "never used" not in str(check)


def test_what_a_yearly_fit_lacks_is_named(joined):
    assert still_lacking(margins_of(joined(usual()))) == []
    assert still_lacking(margins_of(joined({"yearly.txt": usual()["yearly.txt"]}))) == [
        "The state's deaths by year and age in 2015-2019 (Delaware).",
        "Counties' deaths by five- or ten-year age, pooled over any years (Delaware).",
    ]


@pytest.mark.slow
@pytest.mark.parametrize("ages", ["all", "65+"])
def test_part_of_a_year_that_is_given_as_whole_is_refused(write, ages):
    def read(last_month):
        where = f"(Year < 2019 or month <= {last_month}) and age >= {0 if ages == 'all' else 65}"
        return read_dataset([write(summed(["County", "Year"], where).assign(age=ages).to_csv(index=False))])

    assert not any(note.is_warning for note in read(12).notes)
    with pytest.raises(InputError, match=r"too few deaths .*: Delaware in 2019 \(\d\d% fewer than expected\)\. "):
        read(10)
