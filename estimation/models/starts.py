"""Where the search for the county model's hyperparameters begins: near where national fits end, to save steps."""

from collections.abc import Mapping

import numpy as np
import numpyro.distributions as dist
from scipy.special import expit

from estimation.core.strata import bridged

# By the end of the name; the first match counts. A mapping is by group.
_STARTS: dict[str, float | list[float] | dict[str, float]] = {
    "county.area_rho": -2.5,
    "county.log_sd": -3.3,
    "county_by_age.log_sd": -1.3,
    "county_by_age.group_log_sd": {"white": -1.6, "black": -1.0, "aian": -0.7, "api": -1.3, "latino": -1.1, "all": -1},
    "county_by_age.age_log_ratio": [-0.5, 0.4, -0.3, -0.6],
    "county_by_age.age_rho": 0.5,
    "county_by_group.log_sd": {"white": -3.9, "black": -3.9, "aian": -1.3, "api": -2.8, "latino": -2.4, "all": -2},
    "age_residual.age_log_ratio": [1.3, -0.8],
    "county_by_year.area_rho": -0.5,
    "county_by_year.log_sd": -4.4,
    "county_trend.area_rho": 2.4,
    "county_trend.log_sd": -3.3,
    "slopes_by_group.log_sd": -2.5,
    "common_schedule.log_sd": 0.2,
    "common_schedule.age_rho": 2.3,
    "schedule.log_sd": -2.3,
    "schedule.age_rho": 4.0,
    "schedule.period_rho": 6.0,
    "group_correlation": 0.25,
    "sex_correlation": 1.5,
    "log_sd": -3.0,
    "area_rho": 4.3,
    "period_rho": 3.0,
}


def starting_values(
    hyperpriors: Mapping[str, dist.Distribution], groups: list[str], knots: Mapping[str, int]
) -> dict[str, np.ndarray]:
    """`knots` has the number of each term's coefficients along time."""
    start = {}
    for name, prior in hyperpriors.items():
        value = next((value for ending, value in _STARTS.items() if name.endswith(ending)), 0)
        value = [value[bridged(group)] for group in groups] if isinstance(value, dict) else value
        start[name] = np.resize(np.asarray(value, float), prior.shape())
    if "common_schedule.log_sd" not in start:
        # Whichever term holds the age curve varies far more than the rest.
        start["schedule.log_sd"] = np.asarray(-0.3)
    for name in start:
        term = name.partition(".")[0]
        if name.endswith("log_sd") and f"{term}.period_rho" in start:
            # Linking periods inflates the variance of their mean, which is what fits of one period measured.
            start[name] = np.asarray(start[name] + np.log(knots[term] * expit(-start[f"{term}.period_rho"])) / 2)
    return start
