"""The bundled reference tables: what makes each, in what order, and how it takes the place of the last."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from estimation.adjustment.published_ratios import RATIOS_FILE
from estimation.analysis.profiles import PROFILES_FILE
from estimation.bundling.cause_patterns import build_cause_patterns
from estimation.bundling.components import build_components
from estimation.bundling.county_series import build_series
from estimation.bundling.covariates import build_covariates
from estimation.bundling.drivers import build_drivers, build_merged_units
from estimation.bundling.groups.estimate import build_group_series
from estimation.bundling.growth import build_growth
from estimation.bundling.levels import build_levels
from estimation.bundling.misassigned import build_misassigned
from estimation.bundling.national import build_ratios, build_schedules, build_yearly_rates
from estimation.bundling.national_shares import build_death_shares
from estimation.bundling.populations import build_populations_by_group
from estimation.bundling.profiles import build_profiles
from estimation.bundling.public_counts import build_catalog
from estimation.bundling.race_bridge import build_race_bridge
from estimation.bundling.traits import build_traits
from estimation.core.progress import Progress, silent
from estimation.core.saving import save_files
from estimation.geography.areas import TRAITS_FILE
from estimation.geography.units import MISASSIGNED_FILE
from estimation.inputs.layouts.regions import MERGED_UNITS_FILE
from estimation.inputs.populations.bundled import BY_GROUP_FILE
from estimation.inputs.populations.group_file import GROUP_SERIES_FILE
from estimation.inputs.populations.series_file import SERIES_FILE
from estimation.lifetables.growth import GROWTH_FILE
from estimation.lifetables.schedules import SCHEDULES_FILE, YEARLY_RATES_FILE
from estimation.models.joint import COMPONENTS_FILE
from estimation.pipeline.download import CATALOG_FILE
from estimation.pipeline.shortfall.expected import LEVELS_FILE
from estimation.preparation.cause_patterns import CAUSE_PATTERNS_FILE
from estimation.preparation.driver_cells import DRIVERS_FILE
from estimation.preparation.national_groups import DEATH_SHARES_FILE, RACE_BRIDGE_FILE
from estimation.preparation.reference import COVARIATES_FILE

Maker = Callable[[Path, Path], None]
"""Takes the folder of sources, and the file to write."""

# Each may read those before it.
TABLES: Mapping[Path, Maker] = {
    CATALOG_FILE: build_catalog,
    GROWTH_FILE: build_growth,
    SCHEDULES_FILE: build_schedules,
    COMPONENTS_FILE: build_components,
    RATIOS_FILE: build_ratios,
    SERIES_FILE: build_series,
    YEARLY_RATES_FILE: build_yearly_rates,
    RACE_BRIDGE_FILE: build_race_bridge,
    DEATH_SHARES_FILE: build_death_shares,
    LEVELS_FILE: build_levels,
    BY_GROUP_FILE: build_populations_by_group,
    GROUP_SERIES_FILE: build_group_series,
    MISASSIGNED_FILE: build_misassigned,
    DRIVERS_FILE: build_drivers,
    COVARIATES_FILE: build_covariates,
    MERGED_UNITS_FILE: build_merged_units,
    TRAITS_FILE: build_traits,
    PROFILES_FILE: build_profiles,
    CAUSE_PATTERNS_FILE: build_cause_patterns,
}


def build_tables(sources: Path, tables: Mapping[Path, Maker], progress: Progress = silent) -> None:
    """Make each table again, in order."""
    for done, (target, make) in enumerate(tables.items()):
        progress("Tables", done, len(tables))
        with drafts_for(target.parent) as drafts:
            make(sources, drafts / target.name)
    progress("Tables", len(tables), len(tables))


@contextmanager
def drafts_for(folder: Path) -> Iterator[Path]:
    """Give an empty folder, whose files replace those in `folder` only once all are whole. So a kill loses none."""
    with TemporaryDirectory() as drafts:
        yield Path(drafts)
        save_files({folder / draft.name: draft.read_bytes() for draft in Path(drafts).iterdir()})
