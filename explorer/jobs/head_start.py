"""A fit that the worker begins while its form is still open. Nothing is stored unless the fit is then asked for."""

from pathlib import Path

from estimation.core.options import FitOptions
from estimation.core.progress import Progress
from estimation.pipeline.fitting import Fitted, fit_dataset
from estimation.store.store import Store

_begun: dict[tuple[FitOptions, tuple[Path, ...]], Fitted] = {}


def _key(store: Store, dataset: str, options: FitOptions) -> tuple[FitOptions, tuple[Path, ...]]:
    """A fit depends on its dataset, and on the runs that its priors may come from. No file ever changes."""
    files = [stored for name, stored in store.datasets().items() if name == dataset] + list(store.runs().values())
    return options, tuple(file.path for file in files)


def begin(store: Store, dataset: str, options: FitOptions, progress: Progress) -> None:
    """Fit, and keep the result in place of any earlier one."""
    key = _key(store, dataset, options)
    if key not in _begun:
        forget()
        _begun[key] = fit_dataset(store, store.dataset(dataset), options, progress)


def fitted(store: Store, dataset: str, options: FitOptions, progress: Progress) -> Fitted:
    """Take the fit that was begun, if it is this very one, and else make it now."""
    begin(store, dataset, options, progress)
    _, result = _begun.popitem()
    return result


def forget() -> None:
    _begun.clear()
