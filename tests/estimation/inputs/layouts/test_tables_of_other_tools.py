"""Tables as the Census Bureau, SEER*Stat, tidycensus, R and health departments write them."""

import numpy as np
import pandas as pd
import pytest

from estimation import InputError, direct_life_tables, read_dataset
from estimation.inputs.reader import read_file, read_files
from estimation.inputs.rows.source import KEY
from tests.samples import BANDS, LABELS, csv, rows, suppressed, zipped

CLEAN = rows("01001")
SHARED_ENDS = [*(f"{band.start}-{band.end}" for band in BANDS[:-1]), "85+"]


def counts(write, content, **options):
    found = read_dataset([write(content)], **options).counts
    return found[[*KEY, "least", "most", "person_years"]].to_numpy().tolist()


def with_deaths(line, text):
    table = CLEAN.astype({"deaths": object})
    table.loc[line - 2, "deaths"] = text
    return csv(table)


def seerstat():
    table = CLEAN.assign(fips="AL: Autauga County (01001)", sex="Male and female", rate=12.5)
    table["age"] = ["00 years", *(f"{label.zfill(4)} years" for label in LABELS[1:-1]), "85+ years"]
    names = {"fips": "State-county", "year": "Year of death", "age": "Age recode with <1 year olds", "deaths": "Count"}
    return csv(table.rename(columns=names), sep="\t")


@pytest.mark.parametrize(
    "content",
    [
        seerstat(),
        csv(CLEAN.assign(fips="0500000US01001").rename(columns={"fips": "GEO_ID"})),
        csv(CLEAN.assign(age=SHARED_ENDS)),
        csv(CLEAN.assign(age=["0-1", *LABELS[1:]])),
        csv(CLEAN.assign(age=[*(f"[{band.start},{band.end})" for band in BANDS[:-1]), "[85,Inf)"])),
        csv(
            CLEAN.assign(
                Geography_Type="Residence", Cause="All causes (total)", source="Vital records", region="South", blank=""
            )
        ),
        csv(CLEAN.assign(per_1000=np.arange(19) / 3, life_stage=["young"] * 9 + ["old"] * 10, count=CLEAN["deaths"])),
        csv(CLEAN.assign(deaths=CLEAN["deaths"] * 2, resident_deaths=CLEAN["deaths"])),
        csv(CLEAN.assign(population=CLEAN["population"] / 5, person_years=CLEAN["population"])),
        csv(CLEAN.assign(fips="01101", res_fips="01001")),
        csv(CLEAN) + '"Prepared on March 3, 2021"\n',
        csv(CLEAN.assign(st="AL", location="Autauga", geography="Autauga County, Alabama", date_pulled="2024-01-02")),
        csv(CLEAN.assign(rate=12.5, rate_unit="per 100,000", reliable="yes", suppressed="FALSE")),
    ],
    ids=range(13),
)
def test_other_layouts_give_the_counts_of_a_clean_table(write, content):
    assert counts(write, content) == counts(write, csv(CLEAN))


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (CLEAN.assign(Geography_Type="Occurrence"), "by place of occurrence.*'Geography_Type'"),
        (CLEAN.assign(notes="Counted by county of occurrence"), "by place of occurrence"),
        (CLEAN.rename(columns={"fips": "county_of_death"}), "by place of occurrence"),
        (CLEAN.assign(indicator="Cancer"), "one cause of death only"),
        (CLEAN.assign(status="Partial"), "only some months"),
        (CLEAN.assign(veteran="Yes"), "column 'veteran'"),
        (CLEAN.assign(measure_id=2), "column 'measure_id'"),
        (CLEAN.drop(columns="deaths").assign(education="College"), "column 'education'"),
        (CLEAN.assign(cause="Cancer", veteran="Yes"), "column 'veteran'"),
        (CLEAN.assign(basis=2), "column 'basis'"),
        (CLEAN.assign(year_type="Fiscal"), "column 'year_type'"),
        (CLEAN.drop(columns="deaths").assign(units="thousands"), "column 'units'"),
        (pd.concat([CLEAN.assign(nativity="native"), CLEAN.assign(nativity="foreign")]), "column 'nativity'"),
        (CLEAN.assign(total_deaths=CLEAN["deaths"] * 4), "'deaths' and 'total_deaths'"),
        (CLEAN.assign(period="2015-2019"), "'year' and 'period'"),
        (CLEAN.assign(age=range(19)).rename(columns={"age": "age_group"}), "numbers its age groups"),
        (pd.concat([CLEAN, CLEAN[-1:].assign(fips="Unknown")]), "line 21: Over 1% of the deaths have no"),
        (CLEAN.assign(location="Prattville"), "column 'location'"),
        (CLEAN.assign(rate_unit="per 100,000"), "column 'rate_unit'"),
    ],
    ids=range(19),
)
def test_a_column_that_may_change_what_rows_mean_is_never_passed_over(write, table, words):
    with pytest.raises(InputError, match=words):
        read_dataset([write(csv(table))])


@pytest.mark.parametrize(("name", "yes", "no"), [("suppressed", "TRUE", "FALSE"), ("notes", "Suppressed", "")])
def test_a_zero_that_another_column_calls_suppressed_is_not_read_as_no_deaths(write, name, yes, no):
    marked = CLEAN.assign(**{name: [no, yes, yes, *[no] * 16]})
    marked.loc[1, "deaths"] = 0
    assert counts(write, csv(marked)) == counts(write, csv(marked.drop(columns=name)))
    marked.loc[2, "deaths"] = 0
    with pytest.raises(InputError, match=f"line 3: Column '{name}' marks rows as suppressed"):
        read_dataset([write(csv(marked))])


def test_the_usmdbs_populations_are_dated_at_midyear(write):
    text = "PopCode, Sex, Age, AgeInterval, Day, Month, Year, Population\n06001, f, 1, 4, 1, 7, 1982, 900.25\n"
    assert read_file(write(text)).rows[["age_to", "person_years"]].to_numpy().tolist() == [[5, 900.25]]
    with pytest.raises(InputError, match="column 'Month'"):
        read_file(write(text.replace("1, 7,", "1, 12,")))


def test_tidycensus_gives_populations_in_a_column_named_value(write):
    ages = ["All ages", "Age 0 to 4 years", "Age 85 years and older", "18 to 64 years", "Median age"]
    table = pd.DataFrame(
        {"GEOID": "01001", "NAME": "Autauga County, Alabama", "year": 2019, "SEX": "Both sexes"}, range(5)
    )
    found = read_file(write(csv(table.assign(AGEGROUP=ages, value=[900, 60, 20, 500, 38.5])))).rows
    assert found[["area", "age_from", "person_years"]].to_numpy().tolist() == [["01001", 0, 60], ["01001", 85, 20]]


@pytest.mark.parametrize(
    ("marker", "expected"), [("1-9", [1, 9]), ("1 to 4", [1, 4]), ("<5", [0, 4]), ("< 11", [0, 10]), ("≤15", [0, 15])]
)
def test_a_marker_that_states_its_range_is_that_range(write, marker, expected):
    assert counts(write, with_deaths(3, marker))[1][-3:-1] == expected


def test_suppressed_is_not_taken_as_under_ten_where_the_counts_shown_start_higher(write):
    table = pd.concat(rows(f"39{county:03d}", 3000 * county) for county in range(1, 100, 2))
    hidden = table.assign(deaths=table["deaths"].astype(object).mask(table["deaths"] < 20, "Suppressed"))
    with pytest.raises(InputError, match="such as '<20'"):
        read_file(write(csv(hidden)))
    assert read_file(write(csv(suppressed(table)))).rows.query("least < most")["most"].max() == 9


def test_rows_dropped_for_having_no_deaths_are_not_taken_as_unknown(write):
    table = pd.concat(rows(f"39{county:03d}", 3000 * county) for county in range(1, 30, 2))
    path = write(csv(table[table["deaths"] > 0]))
    with pytest.raises(InputError, match="shows no zero"):
        read_file(path)
    assert sorted(read_file(path, "zero").rows["most"]) == sorted(table["deaths"])


@pytest.mark.slow
def test_a_blank_count_is_called_blank(write):
    with pytest.raises(InputError, match="line 11: The deaths cell is blank"):
        direct_life_tables(read_dataset([write(with_deaths(11, ""))]))
    assert counts(write, with_deaths(3, ""), absent="zero")[1][-3:-1] == [0, 0]
    assert counts(write, with_deaths(3, ""), absent="hidden")[1][-3:-1] == [0, 9]
    assert len(counts(write, with_deaths(3, ""), absent="unknown")) == 18


@pytest.mark.slow
@pytest.mark.parametrize("county", ["Unknown", "01999"])
def test_a_few_deaths_of_unknown_county_are_left_out_and_their_number_is_not_given(write, county):
    content = csv(CLEAN) + f"{county},2019,85+,7,\n"
    assert counts(write, content) == counts(write, csv(CLEAN))
    (note,) = map(str, read_file(write(content)).notes)
    assert "unknown sex or county" in note and "7" not in note


@pytest.mark.slow
def test_a_table_may_have_rows_for_other_races(write):
    table, _ = direct_life_tables(read_dataset([write(csv(rows(race="White"), rows(race="Other")))]))
    assert set(table["group"]) == {"white", "other"}


@pytest.mark.slow
def test_totals_for_all_ages_do_not_vanish(write):
    def notes(excess):
        return read_dataset(
            [write(csv(CLEAN) + f"01001,2019,All ages,{CLEAN['deaths'].sum() + excess},400000\n")]
        ).notes

    assert "deaths.csv: Its totals for all ages are not used; only the rows by age are." in map(str, notes(0))
    assert notes(7) == notes(0)
    with pytest.raises(InputError, match=r"line 21: .* over 1% above the rows by age"):
        notes(150)
    assert "Rows of totals are not used" in read_file(write(csv(CLEAN) + "Total,,,9999,\n")).notes[0].text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", ["Doña", "Doña’s €", "Á"])
def test_one_accent_in_a_short_file_survives(write, encoding, name):
    assert read_file(write(f"area,age,deaths\n{name},0,12\n".encode(encoding))).rows["name"].tolist() == [name]


@pytest.mark.slow
def test_every_file_in_a_folder_is_read_or_named(write, tmp_path):
    for name, area in [("a.csv", "39001"), ("no extension", "39003"), ("deaths.2019", "39005"), ("copy.csv", "39001")]:
        write(csv(rows(area)), name)
    write(zipped({"inner": csv(rows("39007"))}), "packed")
    for name in ["report.pdf", ".hidden.csv", "README"]:
        write("Nothing to count", name)
    (tmp_path / "older").mkdir()
    dataset = read_dataset([tmp_path])
    assert set(dataset.counts["area"]) == {"39001", "39003", "39005", "39007"}
    assert all(
        name in " ".join(map(str, dataset.notes))
        for name in ["report.pdf", ".hidden.csv", "README", "older/", "copy.csv"]
    )
    write(b"\0\1\2", "deaths.sas7bdat")
    with pytest.raises(InputError, match=r"deaths.sas7bdat: It is not a text table"):
        read_files([tmp_path])


@pytest.mark.parametrize(
    ("deaths", "population", "answer"),
    [
        ("intercensal-2010s-deaths.csv", "cc-est2020int-alldata-01.csv", [77.96]),
        ("intercensal-2000s-deaths.csv", "co-est00int-alldata-01.csv", [77.94]),
        ("vintage-2020-deaths.csv", "CC-EST2020-ALLDATA-01.csv", [77.96]),
        ("age-unit-deaths.csv", "list-population.csv", [76.53]),
        ("county-and-residence-county.csv", "two-counties-population.csv", [76.53, 76.53]),
        ("occurrence-in-a-column.csv", None, "by place of occurrence"),
        ("ages-share-their-ends.csv", None, [77.94]),
        ("seerstat-export.txt", None, [77.94]),
        ("tidycensus-deaths.csv", "tidycensus-population.csv", [77.96]),
        ("long-geoid.csv", None, [77.94]),
        ("marker-1-9.csv", None, [77.36, 78.21]),
        ("unknown-county-rows.csv", None, [77.94]),
        ("wonder-as-guided.csv", None, "no population"),
    ],
)
def test_the_public_cases_give_their_answers(cli, shared, deaths, population, answer):
    folder = shared / "cases/from-other-tools"
    result = cli(
        "lifetable", folder / deaths, *["--population", folder / str(population)] * bool(population), "--rule", "chiang"
    )
    if isinstance(answer, str):
        assert result.code != 0 and answer in " ".join(result.err.split())
        return
    at_birth = result.table.query("age == 0 and sex == 'b'")
    found = at_birth["ex"].dropna().tolist() or at_birth[["ex_least", "ex_most"]].iloc[0].tolist()
    assert found == pytest.approx(answer, abs=0.006)
    assert at_birth["fips"].iloc[0] == "01001"
