"""The commands that explain a change."""

import pytest

pytestmark = pytest.mark.usefixtures("small_atlas")


@pytest.mark.parametrize("view", ["--state MD", "--level state", "--by metro"])
def test_the_drivers_add_up_and_say_what_they_are(cli, view):
    result = cli("explain", "drivers", *view.split())
    table = result.table.set_index("area")
    parts = table.filter(regex=r"^from_(?!.*_(lower|upper)$)")
    assert parts.sum(axis=1, min_count=1).to_numpy() == pytest.approx(table["change"], abs=0.01, nan_ok=True)
    assert table["change"].isna().equals(table["mask"].notna())
    assert "not causes" in result.err
    assert "COVID-19" in result.err


@pytest.mark.parametrize(
    "command",
    [
        "classes",
        "inequality",
        "migration",
        "clusters --outcome working-age",
        "drivers --part poverty",
        "drivers --by state --weights equal",
    ],
)
def test_each_explanation_has_a_figure(cli, tmp_path, command):
    result = cli("explain", *command.split(), "--state", "MD", "-o", tmp_path / "figure.svg")
    assert len(result.table)
    assert "Maryland" in (tmp_path / "figure.svg").read_text()
