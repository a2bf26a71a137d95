"""What an atlas keeps of national fits whose estimates it does not hold: enough to center a state's priors on."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from estimation.core.fits import LatentFit, ModelKey
from estimation.core.saving import save_files
from estimation.store.about import as_about, info_from
from estimation.store.info import Coverage, RunInfo

_FILE = "national-fits.json"


@dataclass(frozen=True, kw_only=True)
class NationalFit(Coverage):
    """The `fits` of each model to one `dataset`, whose files have this `fingerprint`."""

    dataset: str
    fingerprint: str
    fits: Mapping[ModelKey, LatentFit]

    @classmethod
    def of(cls, run: RunInfo) -> "NationalFit":
        return cls(
            states=run.states,
            periods=run.periods,
            groups=run.groups,
            simulated=run.simulated,
            dataset=run.dataset,
            fingerprint=run.fingerprint,
            fits=run.latent_fits,
        )


def read_national_fits(atlas: Path) -> list[NationalFit]:
    """Read those of the atlas in this folder. It may have none."""
    if not (atlas / _FILE).is_file():
        return []
    return [info_from(about, NationalFit) for about in json.loads((atlas / _FILE).read_bytes())]


def write_national_fits(atlas: Path, fits: Iterable[NationalFit]) -> None:
    """Add these, each in place of any earlier fit of its dataset."""
    by_dataset = {fit.dataset: fit for fit in [*read_national_fits(atlas), *fits]}
    lines = ",\n".join(json.dumps(as_about(by_dataset[name])) for name in sorted(by_dataset))
    save_files({atlas / _FILE: f"[\n{lines}\n]\n".encode()})
