import gzip
from datetime import datetime

import pandas as pd
import pytest

from estimation import InputError, read_dataset
from estimation.core.strata import OPEN, Band
from estimation.inputs.reader import read_file
from estimation.inputs.rows.source import KEY, bands_of
from estimation.inputs.text.ages import parse_age
from tests.samples import BANDS, csv, rows, suppressed, wonder, workbook, zipped

CLEAN = csv(rows("01001", sex="female"))
YOUNG = [
    "States: Franklin County, OH (39049)",
    "Five-Year Age Groups: < 1 year; 1-4 years; 5-9",
    "years",
    "Year/Month: 2017; 2018",
]


def essentials(path):
    return read_file(path).rows.sort_values("age_from", ignore_index=True)[[*KEY, "least", "most", "person_years"]]


def ranges(path, **options):
    return read_file(path, **options).rows.sort_values(["area", "age_from"])[["least", "most"]].to_numpy().tolist()


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(CLEAN.encode()),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", "\t"),
        CLEAN.upper(),
        CLEAN.replace("01001", "1001.0"),
        CLEAN.replace("01001,2019", '"1,001","2,019"'),
        CLEAN.replace("01001", "AUTAUGA").replace("fips", "County of Residence"),
        CLEAN.replace("2019", "2019 (Provisional)").replace("deaths", "Total Deaths"),
        CLEAN.replace("\n", ",All causes\n").replace("All causes", "cause", 1),
        "Resident deaths from all causes, COVID-19 included, January to December\n" + CLEAN,
        pytest.param(zipped({"in/deaths.csv": CLEAN, "__MACOSX/._deaths.csv": "", "readme.pdf": ""}), id="zip"),
        "Deaths by age\n\n" + CLEAN.replace("\n", "\n,,,,,\n") + "Source: the health department\n",
        CLEAN + "01001,2019,Total,,9999,400000\n",
        CLEAN.replace(",1-4,", ",4-Jan,").replace(",5-9,", ",5/9/2024,").replace(",10-14,", ",Oct-14,"),
        CLEAN.replace(",25000", ',"25,000"'),
        CLEAN.replace(",", ";").replace(";25000", ";25.000"),
        csv(rows("01001", sex="F").sort_values("age")),
        csv(rows("01001", sex="female").assign(age=[band.start for band in BANDS])),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(write, content):
    pd.testing.assert_frame_equal(essentials(write(content, "variant.csv")), essentials(write(CLEAN)))


@pytest.mark.parametrize(
    ("label", "band"),
    [
        ("< 1 year", (0, 1)),
        ("01-04 years", (1, 5)),
        ("85 and over", (85, OPEN)),
        ("100+ years", (100, OPEN)),
        ("14-May", (5, 15)),
        ("7 years", (7, 8)),
        ("Under 5", (0, 5)),
    ],
)
def test_age_labels(label, band):
    assert parse_age(label) == band


def test_first_ages_alone_do_not_hide_a_missing_band(write):
    table = rows().assign(age=[band.start for band in BANDS]).query("age != 40")
    assert bands_of(read_file(write(csv(table))).rows) == [band for band in BANDS if band != Band(40, 45)]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (",30,5000", ",masked,5000", ["line 2", "'masked'", "Suppressed"]),
        (",30,5000", ",-30,5000", ["line 2", "'-30'"]),
        (",30,5000", ",30.5,5000", ["line 2", "whole number"]),
        (",30,5000", ",30,5.000", ["line 2", "thousands or decimals"]),
        (",30,5000", ",30,5,000", ["line 2", "7 cells"]),
        (",30,5000", ",30", ["line 2", "fewer cells"]),
        (",1-4,", ",toddlers,", ["line 3", "'toddlers'"]),
        ("01001,2019,5-9", "01001,19,5-9", ["line 4", "not a year"]),
        (",30,5000", ',30,"5000', ["line 2", "quotation mark"]),
        ("population", "deaths", ["Two columns"]),
        (CLEAN, "", ["empty"]),
        (CLEAN, "PK\x03\x04", ["workbook"]),
    ],
)
def test_bad_input_is_refused_by_file_line_and_cause(write, old, new, words):
    with pytest.raises(InputError) as refusal:
        read_file(write(CLEAN.replace(old, new)))
    assert all(word in str(refusal.value) for word in ["deaths.csv", *words])


def test_the_query_comes_from_the_footer(write):
    body = [
        ("39049", "< 1 year", 14, 900),
        ("39049", "1-4 years", "Suppressed", "Not Applicable"),
        ("39049", "5-9 years", 0, 800),
    ]
    found = read_file(write(wonder(body, *YOUNG, "Sex: Male"))).rows
    assert found[["least", "most"]].to_numpy().tolist() == [[14, 14], [1, 9], [0, 0]]
    assert found[["first_year", "last_year", "sex"]].drop_duplicates().to_numpy().tolist() == [[2017, 2018, "male"]]
    assert found["person_years"].isna().tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"zeros": False}, [[0, 9], [0, 9], [0, 9]]),
        ({"dataset": "Compressed Mortality, 1999-2016"}, [[0, 9]]),
        ({"hidden": False}, [[1, 9], [1, 9], [1, 9]]),
        (
            {
                "after": [
                    "1. Due to suppression constraints rows that are zero, suppressed or a total will",
                    "not be available.",
                ]
            },
            [[0, 9]] * 3,
        ),
    ],
)
def test_what_hidden_and_absent_rows_stand_for(write, options, expected):
    assert ranges(write(wonder([("39049", "< 1 year", "Suppressed", 900)], *YOUNG, **options))) == expected


def test_counties_that_the_query_covers_are_absent_not_unknown(write):
    export = wonder(
        [("10003", "< 1 year", 14, 900)],
        "States: Delaware (10)",
        "Five-Year Age Groups: < 1 year",
        zeros=False,
        hidden=False,
    )
    assert ranges(write(export)) == [[0, 9], [14, 14], [0, 9]]


def test_absent_rows_of_plain_tables(write):
    gappy = "fips,year,age,deaths\n39001,2019,0,12\n39001,2019,1-4,15\n39003,2019,0,11\n"
    assert len(ranges(write(gappy))) == 3
    assert ranges(write(gappy), absent="hidden")[-1] == [0, 9]
    assert ranges(write(gappy.replace("fips", "PopCode")))[-1] == [0, 0]
    assert ranges(write(gappy.replace("fips", "County Code")))[-1] == [0, 9]


@pytest.mark.parametrize(
    "setting",
    [
        "ICD-10 Codes: I00-I99 (Circulatory)",
        "Place of Death: Hospice facility",
        "Year/Month: Jan., 2019; Feb., 2019",
        "Year/Month: 2015; 2019",
        "Occurrence States: Ohio (39)",
        "Year/Month: 2023; 2024 (provisional and partial)",
    ],
)
def test_a_part_of_the_deaths_is_never_taken_for_all(write, setting):
    with pytest.raises(InputError, match="does not hold all deaths"):
        read_dataset([write(wonder([("39049", "< 1 year", 14, 900)], setting))])


def test_race_and_origin_become_groups(write):
    people = [
        ("White", "Hispanic"),
        ("Black", "Hispanic"),
        ("Black", "Not Hispanic"),
        ("Black", "Not Stated"),
        ("Black", "All"),
    ]
    text = "fips,year,age,race,origin,deaths\n" + "".join(
        f"39049,2019,0,{race},{origin},20\n" for race, origin in people
    )
    assert read_file(write(text)).rows["group"].tolist() == ["latino", "latino", "black", "unknown", "black-any-origin"]


def test_bridged_and_single_races_are_not_mixed(write):
    files = [write(csv(rows(race=race)), f"{race}.csv") for race in ("api", "asian")]
    with pytest.raises(InputError, match="bridged races"):
        read_dataset(files)


def test_repeats_count_once_and_conflicts_are_refused(write):
    first = write(CLEAN, "first.csv")
    assert len(read_dataset([first, first, write(CLEAN + "\n", "again.csv")]).counts) == 19
    with pytest.raises(InputError, match=r"other.csv, line 2: .* differ from those in .*first.csv, line 2"):
        read_dataset([first, write(CLEAN.replace(",30,", ",31,"), "other.csv")])


def test_a_band_inside_another_counts_once(write):
    oldest = "01001,2019,85-89,female,700,\n01001,2019,90+,female,515,\n01001,2019,5-14,female,13,50000\n"
    assert bands_of(read_dataset([write(CLEAN + oldest)]).counts) == BANDS


def test_files_that_overlap_in_part_keep_the_shown_count_and_are_named(write):
    hidden = csv(suppressed(rows())).replace("39049,2019,<1", "39035,2019,<1")
    dataset = read_dataset([write(hidden, "hidden.csv"), write(csv(rows()[:4]), "shown.csv")])
    assert dataset.counts.query("area == '39049'")["most"].tolist() == rows()["deaths"].tolist()
    assert "Repeated rows count once (3 rows in shown.csv, hidden.csv, such as" in " ".join(map(str, dataset.notes))


@pytest.mark.parametrize(
    ("total", "parts"),
    [
        (rows(sex="f")[-1:].assign(age="80+"), "narrower ages"),
        (rows(sex="both"), "two sexes"),
        (rows(sex="f", year="2018-2019"), "single years"),
    ],
)
def test_a_total_that_is_not_the_sum_of_its_parts_is_refused(write, total, parts):
    with pytest.raises(InputError, match=rf"total.csv, line \d+: .* not the sum of the rows for its {parts}"):
        read_dataset([write(csv(rows(sex="f"), rows(sex="m"), rows(sex="f", year=2018), total), "total.csv")])


def test_counties_with_more_deaths_than_their_state_are_refused(write):
    with pytest.raises(InputError, match=r"line \d+: .* than that state's counties add up to"):
        read_dataset([write(csv(rows("39049"), rows("39035"), rows("39")))])


def test_census_files(write):
    text = "SUMLEV,STATE,COUNTY,YEAR,AGEGRP,TOT_POP,TOT_MALE,TOT_FEMALE\n" + "".join(
        f"050,39,049,{year},{group},30,10,20\n" for year in (1, 3) for group in (0, 1, 18)
    )
    found = read_file(write(text, "cc-est2023-alldata.csv")).rows.query("sex == 'male'")
    assert found[["area", "first_year", "age_from", "age_to", "person_years"]].to_numpy().tolist() == [
        ["39049", 2021, 0, 5, 10],
        ["39049", 2021, 85, OPEN, 10],
    ]


def test_points_in_a_census_file_are_not_taken_for_decimals(write):
    text = "SUMLEV;STATE;COUNTY;YEAR;AGE;TOT_POP;TOT_MALE;TOT_FEMALE\n50;39;49;2;0;3.300;1.100;2.200\n"
    assert read_file(write(text, "cc-est2024-syasex-39.csv")).rows["person_years"].tolist() == [2200, 1100]


def test_real_exports_add_up_to_wonders_own_totals(shared):
    counts = read_dataset([shared / "data/deaths/2019-2023-by-sex"]).counts.query("age_from >= 1")
    for _, rows_ in counts.groupby(["sex", "age_from"]):
        counties = rows_[rows_["area"].str.len() == 5]
        nation = rows_.query("area == 'US'")["least"].item()
        assert len(counties) == 3142
        assert counties["least"].sum() <= nation <= counties["most"].sum()


def test_only_the_real_exports_of_some_causes_are_limited(shared):
    limited = {
        path.name.split("_")[0] for path in (shared / "data/wonder-exports").iterdir() if read_file(path).restrictions
    }
    assert limited == {"cmf1968-1978", "mcd1999-2004", "ucd1999-2020", "ucd2018-2024"}


def test_some_counties_summed_by_state_are_not_the_state(write):
    export = wonder([("39", "< 1 year", 14, 900)], *YOUNG, group_by="State; Five-Year Age Groups")
    with pytest.raises(InputError, match="only some counties of a state"):
        read_dataset(write(export.replace('"County', '"State')))


def test_joined_exports_and_two_populations_are_refused(write):
    with pytest.raises(InputError, match="several exports"):
        read_file(write(2 * wonder([("39049", "< 1 year", 14, 900)], *YOUNG)))
    with pytest.raises(InputError, match="two different populations"):
        read_dataset([write(CLEAN), write(CLEAN.replace(",5000", ",6000"), "revised.csv")])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Heart disease deaths, Ohio\n" + CLEAN, "one cause of death only, or a few, to judge by line 1"),
        ("Deaths, January-June 2019\n" + CLEAN, "only some months, to judge by line 1"),
        (CLEAN + "Note: by county of occurrence, 2019\n", "place of occurrence, not of residence, to judge by line 21"),
        (csv(rows(quarter=1)), "it has a column 'quarter'"),
        (csv(rows().rename(columns={"fips": "occurrence_fips"})), "by place of occurrence"),
        (
            wonder([("39049", "< 1 year", 14, 900)], dataset="Provisional Mortality, 2018 through Last Week"),
            "pooled with the current one",
        ),
    ],
)
def test_what_a_title_or_a_column_gives_away_is_never_taken_for_all_deaths(write, content, words):
    with pytest.raises(InputError, match=f"does not hold all deaths of residents: .*{words}"):
        read_dataset([write(content)])


def test_a_provisional_export_by_residence_is_read(write):
    export = wonder(
        [("10003", "< 1 year", 14, 900)], "Residence States: Delaware (10)", "Year/Month: 2023 (provisional)"
    )
    source = read_file(write(export))
    assert (source.restrictions, source.rows["first_year"].tolist()) == ((), [2023])
    assert "provisional" in " ".join(map(str, source.notes))


@pytest.mark.parametrize("rate", ["0.0", "Unreliable", "812.5"])
def test_counts_are_used_and_never_the_rate_column(write, rate):
    export = wonder([("39049", "< 1 year", 0, 900), ("39049", "1-4 years", 12, 900)], *YOUNG)
    assert ranges(write(export.replace("Unreliable", rate))) == [[0, 0], [12, 12]]


def test_rows_under_a_footer_are_not_lost(write):
    export = wonder([("39049", "< 1 year", 14, 900)], *YOUNG) + '\t"Other County"\t39035\t< 1 year\t20\t900\t\r\n'
    with pytest.raises(InputError, match="line 14: There are rows below the WONDER footer"):
        read_file(write(export))


@pytest.mark.parametrize(
    ("column", "labels", "areas"),
    [
        ("county", ["Dona Ana", "saint louis city, Missouri", "De Kalb Co., GA"], ["35013", "29510", "13089"]),
        ("county", ["Baltimore, MD", "Baltimore City, MD"], ["24005", "24510"]),
        ("county", ["Baltimore, MD", "Washington"], ["Baltimore, MD", "Washington"]),
        ("county", ["Adams", "Franklin", "Cuyahoga", "Lake"], ["39001", "39049", "39035", "39085"]),
        ("area", ["Los Angeles", "Cook County, IL"], ["Los Angeles", "17031"]),
        ("area", ["Utah", "Texas"], ["49", "48"]),
    ],
)
def test_a_name_becomes_a_code_only_if_it_means_one_county(write, column, labels, areas):
    table = pd.DataFrame({column: labels, "age": "85+", "deaths": 20})
    assert read_file(write(csv(table))).rows["area"].tolist() == areas


def test_a_workbook_is_read_from_its_one_sheet_of_counts(write):
    table = rows("01001", sex="female").astype({"age": object})
    table.loc[1:3, "age"] = [datetime(2024, 1, 4), datetime(2024, 5, 9), datetime(2014, 10, 1)]
    about = pd.DataFrame({"About": ["Deaths by age"]})
    assert essentials(write(workbook(about=about, deaths=table), "book.xlsx")).equals(essentials(write(CLEAN)))
    with pytest.raises(InputError, match=r"Several sheets hold tables \(women, men\)"):
        read_file(write(workbook(women=rows(), men=rows())))
