"""What belongs beside any use of an answer."""

from estimation.analysis.resolve import Resolved
from estimation.core.errors import WARNING
from estimation.core.flags import FLAGS
from estimation.core.strata import Period
from estimation.store.info import RunInfo

_PANDEMIC = Period(2020, 2022)
DIRECT = (
    "These are direct estimates, with no smoothing, calibration or race correction. One is also masked as too "
    "uncertain where hidden counts leave it in doubt by over half a year, or where it could give away a count "
    "under ten."
)
_SMOOTHED = f"{WARNING}The smoothing was set by hand, so the intervals may hold the truth less than 95% of the time."


def notes_for(resolved: Resolved) -> list[str]:
    infos = [run.info for run in resolved.runs]
    notes = [FLAGS["simulated"]] if infos[0].simulated else []
    if not all(info.converged for info in infos):
        notes.append(FLAGS["unconverged"])
    notes += [str(note) for info in infos for note in info.assumptions if note.is_warning]
    notes += [_SMOOTHED] * any(info.settings.smoothing != 1 for info in infos)
    notes += [DIRECT] * any(info.is_direct for info in infos)
    for label in dict.fromkeys(offer.period for _, offer in resolved.sides):
        if Period.parse(label).overlaps(_PANDEMIC) and not infos[0].simulated:
            notes.append(f"{label.replace('-', '–')} includes the COVID-19 pandemic.")
    notes += _predicted_ages(resolved)
    if len(infos) > 1:
        by_race = any(offer.group != "all" for _, offer in resolved.sides)
        later, earlier = (_traits(info, by_race) for info in infos)
        differences = [
            f"{what} ({earlier[what]}, then {later[what]})" for what in later if later[what] != earlier[what]
        ]
        if differences:
            notes.append(f"The two periods come from separate fits, which also differ in {'; '.join(differences)}.")
    return notes


def _predicted_ages(resolved: Resolved) -> list[str]:
    view = resolved.view
    if view.level != "county" or view.outcome != "life-expectancy":
        return []
    ages_in = {offer.period: offer.run.info.predicted_ages for _, offer in resolved.sides}
    return [
        f"County death rates {'under age 5' if 1 in ages else 'for infants'} in {period.replace('-', '–')} are "
        "predicted, not recorded."
        for period, ages in ages_in.items()
        if ages and view.age <= max(ages)
    ]


def _traits(info: RunInfo, by_race: bool) -> dict[str, str]:
    """What, besides time, could move an estimate from one run to another."""
    settings = info.settings
    traits = {
        "age bands": str(info.age_bands),
        "life-table rule": settings.rule,
        "model": f"{settings.model} {settings.preset}",
        "sexes": "apart" if len(info.sexes) > 1 else "together",
    }
    corrected = "on" if info.race_corrected else "off"
    return traits | (
        {"race definition": info.race_scheme or "not stated", "race correction": corrected} if by_race else {}
    )
