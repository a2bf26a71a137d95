"""The readers of regions, published figures, flows, causes, births, ratios and covariates."""

import pytest

from estimation import InputError, read_dataset
from estimation.adjustment.place_ratios import read_place_ratios
from estimation.core.strata import Period
from estimation.geography.areas import counties
from estimation.inputs.causes import ALL_CAUSES, read_causes
from estimation.inputs.layouts.covariates import read_covariates
from estimation.inputs.layouts.published import read_published
from estimation.inputs.layouts.regions import read_regions
from estimation.trends.migration import read_flows
from tests.samples import csv, rows


def covariates(path):
    found, _ = read_covariates(path, [Period(2003, 2005), Period(2015, 2017)], ["11"])
    return {name: values[counties().index.get_loc("11001")].tolist() for name, values in found.items()}


def births(path):
    (path.parent / "all.csv").write_text(csv(rows("10001")))
    return read_dataset([path.parent / "all.csv"], [path])


def test_regions_by_name_and_in_any_case(write):
    text = "County,State,Public Health Region\nFranklin,OH,Central\nLicking County,Ohio,CENTRAL\n"
    assert read_regions(write(text)) == (("Central", ("39049", "39089")),)


def test_published_figures_with_decimal_commas(write):
    found = read_published(write("State FIPS;County FIPS;Life Expectancy\n1;1;75,125\n1;3;78\nSource: a survey\n"))
    assert found["Life Expectancy"].to_dict() == {"01001": 75.125, "01003": 78}


def test_covariates_as_spreadsheets_save_them(write):
    text = 'GEOID,Year,Change,Income,Remarks\n"11,001",2004,(1.5),"41,250",checked\n11001,2016,-2%,"43,000",\n'
    assert covariates(write(text)) == {"own_change": [-1.5, -2], "own_income": [41_250, 43_000]}


def test_all_causes_may_be_rows_of_the_same_file(write):
    found = read_causes([write(csv(rows(cause="All causes"), rows(level=0.2, cause="Cancer")))])
    assert found.groupby("cause")["least"].sum()[ALL_CAUSES] == rows()["deaths"].sum()


@pytest.mark.parametrize(
    ("read", "text", "words"),
    [
        (read_regions, "fips,zone\n39049,A\n39035,B\n", "not clear what column 'zone' holds"),
        (read_regions, "county,region\nCuyahoga,A\nFranklin,A\n", "line 3: 'Franklin' could be any of"),
        (read_published, "fips,e0\n1001,about 75\n", "line 2: .*'about 75' is neither"),
        (read_published, "fips,e0\n1001,75\n1003,76\n1005,77\n1001,79\n", "line 2: .* several rows for county 01001"),
        (read_flows, "origin,destination,people\n1001,1001,9\n1001,1001,8\n", "line 3: An earlier row has the same"),
        (read_place_ratios, "group,facet,level,ratio,se\naian,overall,all,1.3,25\n", "line 2: A standard error of 25"),
        (covariates, "fips,year,x\n11001,2004,1\n11001,2004,2\n", "line 2: .* several values for county 11001"),
        (covariates, "fips,year,x,X\n11001,2004,1,2\n", "Two columns are named"),
        (births, "fips,year,births\n10001,2019,40\n10001,2019,41\n", "two different counts of births"),
        (lambda path: read_causes([path]), "fips,age,cause,deaths\n1001,0,,12\n", "line 2: Column 'cause' is blank"),
    ],
)
def test_what_could_be_read_two_ways_is_refused(write, read, text, words):
    with pytest.raises(InputError, match=words):
        read(write(text))
