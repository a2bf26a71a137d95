"""Commands about counts: looking at files, and getting them into the store."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from estimation.analysis.direct_tables import direct_life_tables
from estimation.core.errors import InputError, counted
from estimation.geography.areas import names
from estimation.inputs.causes_guide import USUAL_YEARS, causes_guide
from estimation.inputs.conventions.covers import parse_covers
from estimation.inputs.groups_guide import groups_guide
from estimation.inputs.guide import YEARS, wonder_guide
from estimation.inputs.layouts.regions import read_regions
from estimation.inputs.update_guide import update_guide
from estimation.pipeline import simulation
from estimation.pipeline.check import check_files
from estimation.pipeline.download import (
    HOST,
    MIRROR_VARIABLE,
    TERMS_OF_USE,
    YEARLY,
    YEARLY_BY_GROUP,
    catalog,
    public_dataset,
)
from estimation.pipeline.reading import read_dataset
from estimation.preparation.grid import prepare
from estimation.store.store import DOWNLOADS
from explorer.cli.common import (
    AbsentRows,
    Populations,
    Replace,
    RuleOption,
    Seed,
    open_store,
    print_table,
    progress_bars,
    split_states,
)
from explorer.cli.terminal import StoreFolder, note

_LATEST_YEARS = f"{YEARS.last - 4}-{YEARS.last}"
Files = Annotated[list[Path], typer.Argument(help="CDC WONDER exports, tables or lists of deaths, or folders.")]
NewDataset = Annotated[str, typer.Argument(help="A name for the dataset.")]
AcceptShortfall = Annotated[
    bool,
    typer.Option(
        "--accept-shortfall",
        help="Confirm that the deaths are complete, though far fewer than expected. The results carry a warning.",
    ),
]
FileCovers = Annotated[
    list[str] | None,
    typer.Option(
        "--covers",
        help="What a file with no footer covers, as county.txt:years=2000-2002,ages=25-64,sex=female or "
        "states.csv:origin=non-Hispanic. Repeatable.",
    ),
]
KeepPopulations = Annotated[
    bool, typer.Option("--keep-populations", help="Do not close populations before 2021 on the 2020 Census.")
]
Onto = Annotated[
    str | None,
    typer.Option(help=f"A stored dataset, such as {YEARLY}, whose rows for the same states join the files'."),
]


def check(
    files: Files,
    population: Populations = None,
    absent: AbsentRows = None,
    accept_shortfall: AcceptShortfall = False,
    covers: FileCovers = None,
    onto: Onto = None,
    store: StoreFolder = None,
) -> None:
    """Say what each file holds, and what a fit would still need."""
    earlier = open_store(store).dataset(onto) if onto else None
    print(check_files(files, population or [], absent, accept_shortfall, parse_covers(covers or []), earlier))


def guide(
    state: Annotated[str | None, typer.Argument(help="Such as OH, or OH,KY. Leave it out with --regions.")] = None,
    years: Annotated[
        str | None, typer.Argument(help=f"Default: {_LATEST_YEARS}, or {USUAL_YEARS} with --causes.")
    ] = None,
    regions: Annotated[
        Path | None, typer.Option(help="Cover these regions' counties: a file with the columns fips and region.")
    ] = None,
    by_group: Annotated[bool, typer.Option("--by-group/--all-groups", help="By race and ethnicity.")] = True,
    by_year: Annotated[bool, typer.Option("--by-year", help="Each year apart, not pooled.")] = False,
    update: Annotated[
        bool, typer.Option("--update", help=f"Only the few that bring {YEARLY} up to this year, for all groups.")
    ] = False,
    add_groups: Annotated[
        bool, typer.Option("--add-groups", help="Only those that add race and ethnicity to a fit of each year.")
    ] = False,
    causes: Annotated[bool, typer.Option("--causes", help="Only those for the leading causes of death.")] = False,
) -> None:
    """Say which CDC WONDER queries to make."""
    if causes and (update or add_groups):
        raise InputError(
            "Deaths by cause have queries of their own.", "Give --causes without --update or --add-groups."
        )
    if regions:
        if years or (state and not state[:4].isdigit()):
            raise InputError("The regions say which states are needed.", "Leave out the state, and give only years.")
        years = state
        state = _states_to_cover(regions)
    if not state:
        raise InputError("No place is named.", "Give a state, such as OH, or --regions FILE.")
    if causes:
        print(causes_guide(state, years or str(USUAL_YEARS)))
        return
    years = years or _LATEST_YEARS
    if not (update or add_groups):
        print(wonder_guide(state, years, by_group, by_year))
    if update:
        print(update_guide(state, years, YEARLY))
    if add_groups:
        print(*groups_guide(state, years, YEARLY_BY_GROUP), sep="\n")
    if regions:
        print("Load and fit all the files together. Then give --run and --regions to `table`, `series` or `figure`.")


def _states_to_cover(file: Path) -> str:
    """Print which states each region needs, and why, and return them all with commas between."""
    needed: set[str] = set()
    for name, counties in read_regions(file):
        by_state = Counter(county[:2] for county in counties)
        needed |= by_state.keys()
        parts = [f"{counted(count, 'county', 'counties')} in {names()[code]}" for code, count in by_state.items()]
        print(f"{name}: {', '.join(parts)}.")
    print("The queries cover each state whole, since a county's estimate draws on its neighbors and its state's total.")
    return ",".join(needed)


def lifetable(
    files: Files,
    population: Populations = None,
    rule: RuleOption = "graduated",
    absent: AbsentRows = None,
    accept_shortfall: AcceptShortfall = False,
    covers: FileCovers = None,
    keep_populations: KeepPopulations = False,
) -> None:
    """Print life tables straight from the counts, with no model."""
    counts = read_dataset(
        files, population or [], absent, accept_shortfall, parse_covers(covers or []), keep_populations
    )
    table, notes = direct_life_tables(counts, rule)
    note(*notes)
    print_table(table, "%.10g")


def load(
    dataset: NewDataset,
    files: Files,
    population: Populations = None,
    absent: AbsentRows = None,
    accept_shortfall: AcceptShortfall = False,
    covers: FileCovers = None,
    keep_populations: KeepPopulations = False,
    onto: Onto = None,
    replace: Replace = False,
    store: StoreFolder = None,
) -> None:
    """Put files or folders into the store as a dataset."""
    earlier = open_store(store).dataset(onto) if onto else None
    counts = read_dataset(
        files, population or [], absent, accept_shortfall, parse_covers(covers or []), keep_populations, earlier
    )
    open_store(store).save_dataset(dataset, counts, replace)
    rows = len(counts.deaths) + (0 if counts.group_margins is None else len(counts.group_margins))
    note(
        *map(str, counts.notes), f"Loaded {dataset}: {counted(rows, 'row')} from {counted(len(counts.files), 'file')}."
    )
    try:
        prepare(counts)
    except InputError as error:
        note(f"It cannot be fitted yet. {error} Then load all the files again with --replace.")
    else:
        note(f"Next: life-atlas fit {dataset}")


def download(
    datasets: Annotated[list[str] | None, typer.Argument(help="Which to get. Default: all.")] = None,
    local: Annotated[Path | None, typer.Option("--from", help="Read them from this folder, with no network.")] = None,
    mirror: Annotated[str | None, typer.Option(help=f"Default: ${MIRROR_VARIABLE}, else {HOST}.")] = None,
    replace: Replace = False,
    store: StoreFolder = None,
) -> None:
    """Get the public death counts behind the bundled atlas, so that you can refit them."""
    target = open_store(store)
    names = datasets or list(catalog()["dataset"].unique())
    note(TERMS_OF_USE)
    with progress_bars() as progress:
        for name in names:
            counts = public_dataset(name, target.folder / DOWNLOADS, local, mirror, progress)
            target.save_dataset(name, counts, replace)
            del counts  # The next needs the memory.
    note(f"Loaded {', '.join(names)}.", f"Next: life-atlas fit {names[-1]}")


def simulate(
    dataset: NewDataset,
    states: Annotated[str, typer.Option(help="Such as OH,PA; or all.")] = "OH",
    years: str = "2000-2019",
    seed: Seed = 0,
    replace: Replace = False,
    store: StoreFolder = None,
) -> None:
    """Make practice data by county, year and group, with a known truth."""
    counts = simulation.simulate(split_states(states), years, seed)
    open_store(store).save_dataset(dataset, counts, replace)
    note(
        *map(str, counts.notes),
        f"Saved {dataset}: {counted(len(counts.counts), 'row')}.",
        f"Next: life-atlas fit {dataset}",
    )


def group(
    state: Annotated[str, typer.Argument(help="Such as NE.")],
    smallest: Annotated[int, typer.Option(min=1, help="The fewest people that a group should ever have.")] = 10_000,
) -> None:
    """Suggest which small counties to estimate together. Edit the table, and give it to `fit --merge`."""
    from estimation.preparation.grouping import suggest_groups

    print_table(suggest_groups(state, smallest))
