"""The Laplace engine beside NUTS on the same model and counts: agreement, and time."""

import time

from common import arguments, counts, scratch_store, unmasked

from estimation import FitOptions, fit

settings = arguments(__doc__, state="OH", draws=2000)
with scratch_store() as store:
    store.save_dataset("counts", counts("counties-2019-2023", settings.sources))
    for method in ("laplace", "nuts"):
        started = time.monotonic()
        run = fit(store, "counts", method, FitOptions((settings.state,), method=method, draws=settings.draws))
        (record,) = run.about["fits"].values()
        diagnostics = {key: value for key, value in record["diagnostics"].items() if key != "hyperparameter_sd"}
        print(
            f"{method}: {time.monotonic() - started:.0f} s, {diagnostics}; {run.about['assumptions'][-1]}", flush=True
        )
    print("sex,mean absolute difference,largest difference,mean ratio of widths,smallest,largest")
    for sex in ("both", "female", "male"):
        laplace, nuts = (unmasked(store, run=method, sex=sex) for method in ("laplace", "nuts"))
        gap, ratio = (laplace["estimate"] - nuts["estimate"]).abs(), laplace["width"] / nuts["width"]
        print(sex, *(f"{x:.3f}" for x in (gap.mean(), gap.max(), ratio.mean(), ratio.min(), ratio.max())), sep=",")
