"""A fit that the worker begins while its form is still open. Nothing is stored unless the fit is then asked for."""

from pathlib import Path

from estimation.core.options import FitOptions
from estimation.core.progress import Progress
from estimation.pipeline.fitting import Fitted, fit_counts
from estimation.pipeline.laying_out import LaidOut, LayoutOptions, lay_out
from estimation.store.store import Store

_begun: dict[tuple[FitOptions, tuple[Path, ...]], Fitted] = {}
_laid_out: dict[tuple[LayoutOptions, tuple[Path, ...]], LaidOut] = {}


def _key(store: Store, dataset: str, options: FitOptions) -> tuple[FitOptions, tuple[Path, ...]]:
    """A fit depends on its dataset, and on the runs that its priors may come from. No file ever changes."""
    return options, (*_file_of(store, dataset), *(run.path for run in store.runs().values()))


def _file_of(store: Store, dataset: str) -> tuple[Path, ...]:
    return tuple(stored.path for name, stored in store.datasets().items() if name == dataset)


def _counts(store: Store, dataset: str, options: LayoutOptions, progress: Progress) -> LaidOut:
    """One state's counts are kept, since the next fit is likely to be of them too, with another setting."""
    key = options, _file_of(store, dataset)
    if key in _laid_out:
        return _laid_out[key]
    _laid_out.clear()
    counts = lay_out(store.dataset(dataset), options, progress)
    if len(options.states) == 1 and not options.merge:
        _laid_out[key] = counts
    return counts


def begin(store: Store, dataset: str, options: FitOptions, progress: Progress) -> None:
    """Fit, and keep the result in place of any earlier one."""
    key = _key(store, dataset, options)
    if key not in _begun:
        forget()
        counts = _counts(store, dataset, LayoutOptions.of(options), progress)
        _begun[key] = fit_counts(store, counts, options, progress)


def fitted(store: Store, dataset: str, options: FitOptions, progress: Progress) -> Fitted:
    """Take the fit that was begun, if it is this very one, and else make it now."""
    begin(store, dataset, options, progress)
    _, result = _begun.popitem()
    return result


def forget() -> None:
    _begun.clear()
