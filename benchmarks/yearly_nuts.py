"""The yearly model's Laplace approximation beside NUTS, in one small state."""

import time

import numpy as np
from common import arguments, counts
from yearly_fits import fit_states

from estimation import FitOptions
from estimation.core.strata import Period
from estimation.pipeline.download import YEARLY

settings = arguments(__doc__, state="RI", years="2019-2023", draws=1000)
years = Period.parse(settings.years)
dataset = counts(YEARLY, settings.sources).within(years)
fits = []
for options in (FitOptions(method=method, draws=settings.draws) for method in ("laplace", "nuts")):
    started = time.monotonic()
    fits.append(fit_states(dataset, dataset.deaths, settings.state, options))
    print(f"{options.method}: {time.monotonic() - started:.0f} s, converged: {fits[-1].converged}")
for key, fit in fits[-1].drawn.fits.items():
    print(key.level, fit.diagnostics.highest_r_hat, fit.diagnostics.fewest_effective_draws)  # type: ignore[union-attr]

# (method, year, county, draw)
by_year = np.array([[fit.life_expectancy(Period(year, year))[1] for year in years.years] for fit in fits])
questions = {
    "a year": by_year,
    "the span": np.array([fit.life_expectancy(years)[1] for fit in fits]),
    "the change": by_year[:, -1] - by_year[:, 0],
}
for question, (laplace, nuts) in questions.items():
    distance = abs(laplace.mean(axis=-1) - nuts.mean(axis=-1))
    ratio = laplace.std(axis=-1) / nuts.std(axis=-1)
    print(
        f"{question}: {distance.mean():.3f} years apart (at most {distance.max():.3f}), "
        f"{ratio.mean():.2f} times as wide ({ratio.min():.2f} to {ratio.max():.2f})"
    )
