"""The settings of a fit."""

from dataclasses import asdict

import pytest

from estimation import FitOptions, InputError


@pytest.mark.parametrize(
    "settings",
    [
        {"model": "joint", "preset": "published"},
        {"preset": "usmdb"},
        {"model": "direct", "smoothing": 2},
        {"covariates": ("smoking",)},
        {"smoothing": 0},
    ],
)
def test_settings_that_cannot_apply_are_refused(settings):
    with pytest.raises(InputError):
        FitOptions(**settings)


def test_the_app_and_the_api_give_usmdb_chiangs_table():
    """The app sends its worker the fields of the options."""
    assert asdict(FitOptions(model="joint", preset="usmdb"))["rule"] == "chiang"
