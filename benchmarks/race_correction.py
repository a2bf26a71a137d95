"""The nation by group in 1999-2016, as bundled and refitted with no correction for misreported race."""

from common import arguments, counts, scratch_store, unmasked

from estimation import FitOptions, fit

settings = arguments(__doc__, draws=50)
with scratch_store() as store:
    store.save_dataset("counts", counts("counties-1999-2016", settings.sources))
    run = fit(store, "counts", "uncorrected", FitOptions(draws=settings.draws, race_correction=False))
    print("group,corrected,uncorrected")
    for group in run.about["groups"]:
        both = [
            unmasked(store, run=name, group=group, level="nation") for name in ("atlas-counties-1999-2016", run.name)
        ]
        print(group, *(f"{table['estimate'].item():.2f}" for table in both), sep=",")
