"""Final rates into a run's rows: life tables for units, states and the nation, each with its flags."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from estimation.adjustment.adjuster import Adjuster
from estimation.core.flags import flag_text
from estimation.core.options import Rule
from estimation.core.progress import Progress
from estimation.core.strata import STANDARD_AGES
from estimation.core.threads import in_threads
from estimation.geography.areas import NATION, level_of, names
from estimation.lifetables.growth import open_band_growth
from estimation.lifetables.pooling import pooled_over, with_both_sexes
from estimation.pipeline.direct_runs import DirectRates, summarise_direct
from estimation.pipeline.doubts import GROUP_QUARTERS_SHARE, doubts_about_data, doubts_about_people
from estimation.pipeline.summary import summarise
from estimation.preparation.grid import Prepared
from estimation.preparation.reference import trait
from estimation.store.run_writer import RunWriter

_ENOUGH_WITH_ROWS = 0.9


def write_results(
    adjuster: Adjuster | DirectRates,
    rule: Rule,
    run_flags: list[str],
    writer: RunWriter,
    notes: list[str],
    progress: Progress,
) -> None:
    prepared = adjuster.prepared
    places, periods = prepared.main.places, prepared.main.axes.periods
    wholes = _whole_areas(prepared, notes)
    writer.add_areas(_areas(prepared, wholes))
    units, (_, groups, sexes, _) = sum(map(len, places.blocks.values())), prepared.main.axes.shape
    strata = units * len(periods) * (groups + (groups > 1)) * (sexes + (sexes > 1))
    direct = isinstance(adjuster, DirectRates)
    if direct:
        writer.keep_few_ages()
    else:
        writer.plan_draws(strata * len(STANDARD_AGES), adjuster.draws)
    steps = len(periods) * len(places.blocks)

    def summarised(index: int, are_units: bool, block: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset, list[str]]:
        """With its own notes, since threads finish in any order."""
        block, own_notes = with_both_sexes(block), list[str]()
        growth = partial(open_band_growth, rule, STANDARD_AGES[-1], periods[index], notes=own_notes)
        if direct:
            multiplier = max(float(grid.cells["multiplier"].max()) for grid in prepared.grids.values())
            return block, summarise_direct(block, rule, growth, multiplier, are_units), own_notes
        return block, summarise(block, rule, growth), own_notes

    def write(index: int, are_units: bool, block: xr.Dataset, summary: xr.Dataset, own_notes: list[str]) -> None:
        notes.extend(note for note in dict.fromkeys(own_notes) if note not in notes)
        doubts = doubts_about_people(summary) | (_unit_doubts(prepared, summary, index) if are_units else {})
        if direct:  # Nothing is borrowed, and what has no rows has no estimate.
            doubts = {name: raised for name, raised in doubts.items() if name not in ("borrowed", "no-rows")}
        if "aian" in summary["group"]:
            outside = _outside_service_areas(prepared, index).sel(area=summary["area"])
            doubts["misreported-race"] = outside & (summary["group"] == "aian")
        table = xr.Dataset(doubts).to_dataframe(["area", "group"]).assign(**dict.fromkeys(run_flags, True))
        writer.add(periods[index], summary, block["rates"], flag_text(table))

    def of_parent(index: int, own: tuple[str, xr.Dataset]) -> tuple[tuple, list[xr.Dataset]]:
        parent, block = own
        return summarised(index, True, block), [pooled_over(block, "area", parent)] if parent in wholes else []

    for index in range(len(periods)):
        progress("Life tables", index * len(places.blocks), steps)
        parents = []
        for done, (of_units, whole) in enumerate(in_threads(partial(of_parent, index), adjuster.blocks(index)), 1):
            write(index, True, *of_units)
            parents += whole
            progress("Life tables", index * len(places.blocks) + done, steps)
        if parents:
            together = xr.concat(parents, "area")
            if NATION in wholes and places.level == "county":
                together = xr.concat([together, pooled_over(together, "area", NATION)], "area")
            write(index, False, *summarised(index, False, together))


def _whole_areas(prepared: Prepared, notes: list[str]) -> list[str]:
    """The states, and the nation, of which enough has rows to speak for the whole."""
    places, cells = prepared.main.places, prepared.main.cells
    if places.level == "state":
        return [NATION] * places.is_national
    inner = ["period", "group", "sex", "age"]
    people, has_rows = cells["person_years"].sum(inner).to_numpy(), cells["observed"].any(inner).to_numpy()
    whole = [
        state
        for state, areas in places.blocks.items()
        if people[areas] @ has_rows[areas] >= _ENOUGH_WITH_ROWS * people[areas].sum()
    ]
    if partial_states := [names()[state] for state in places.states if state not in whole]:
        notes.append(
            f"There is no estimate for {', '.join(partial_states)} as a whole: too many counties have no rows."
        )
    return whole + [NATION] * (places.is_national and not partial_states)


def _areas(prepared: Prepared, wholes: list[str]) -> pd.DataFrame:
    places = prepared.main.places
    units = [places.codes[area] for areas in places.blocks.values() for area in areas]
    unit_of = {area: area for area in wholes}
    for unit in units:
        unit_of |= dict.fromkeys(places.units.members[unit] if places.level == "county" else [unit], unit)
    return pd.DataFrame(
        [(area, names()[area], level_of(area), unit) for area, unit in unit_of.items()],
        columns=["area", "name", "level", "unit"],
    )


def _unit_doubts(prepared: Prepared, summary: xr.Dataset, period: int) -> dict[str, xr.DataArray]:
    places, axes = prepared.main.places, prepared.main.axes
    columns = ["observed", "shown", "filled", "person_years"]
    parts = [
        grid.cells[columns].isel(period=period, drop=True).sel(area=summary["area"]) for grid in prepared.grids.values()
    ]
    if "all" in summary["group"] and prepared.everyone is None:
        weights = parts[0]["person_years"] + 1e-9
        total = (parts[0] * weights).sum("group") / weights.sum("group")
        parts.insert(0, total.assign(observed=total["observed"] > 0).expand_dims(group=["all"]))
    by_part = [xr.Dataset(doubts_about_data(part, summary)) for part in parts]
    doubts = dict(xr.concat(by_part, "group").data_vars)
    if places.level == "county":
        in_quarters = trait("group_quarters", places, axes.periods[period]).round(2) >= GROUP_QUARTERS_SHARE
        merged = np.array([len(places.units.members[unit]) > 1 for unit in places.codes])
        for name, values in {"group-quarters": in_quarters, "merged": merged}.items():
            doubts[name] = xr.DataArray(values, {"area": places.codes}).sel(area=summary["area"])
    return {str(name): values for name, values in doubts.items()}


def _outside_service_areas(prepared: Prepared, period: int) -> xr.DataArray:
    """For units, states and the nation: whether most AIAN people live outside the Indian Health Service's areas."""
    places, people = prepared.main.places, prepared.main.cells["person_years"].isel(period=period).sel(group="aian")
    people = people.sum(["sex", "age"]).to_numpy() + 1e-9
    inside = trait("aian_dense", places, prepared.main.axes.periods[period], "aian")
    shares = dict(zip(places.codes, inside, strict=True))
    shares |= {parent: np.average(inside[areas], weights=people[areas]) for parent, areas in places.blocks.items()}
    # The ratios are national, so the nation's figure is sound.
    shares[NATION] = 1
    return xr.DataArray(np.array(list(shares.values())) < 0.5, {"area": list(shares)})
