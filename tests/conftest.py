import gc
import os
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

from estimation import FitOptions, Store, fit, read_dataset
from estimation.core.resources import STORE_VARIABLE
from estimation.engine.compiling import QUICK
from estimation.store.store import ATLAS, ATLAS_VARIABLE
from explorer.cli import main
from tests import coded_causes, coded_groups, coded_run, samples
from tests.built_once import built_once, newly_changed
from tests.small_atlas import build as build_small_atlas

_NOT_QUICK = {"small_atlas", "hawaii", "coded_atlas", "coded_atlas_by_group", "shared"}

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """Workers and their subprocesses share compiled code. Set JAX_COMPILATION_CACHE_DIR to keep it between runs."""
    if not hasattr(config, "workerinput"):
        folder = tempfile.TemporaryDirectory()
        config.add_cleanup(folder.cleanup)
        os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", folder.name)
        os.environ["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0"
        # Two workers fill the cores already, and dense checks compile many small operations that run once.
        quick = " ".join(f"--{name}={str(value).lower()}" for name, value in QUICK.items())
        os.environ.update(OPENBLAS_NUM_THREADS="1", XLA_FLAGS=quick)


def pytest_collection_finish():
    """Pages make many objects, and each full collection would look through all the libraries' too."""
    gc.freeze()
    gc.set_threshold(20_000)


def pytest_itemcollected(item):
    """A test is quick unless it is marked slow, or needs a fit or the public data."""
    if not item.get_closest_marker("slow") and not _NOT_QUICK & set(item.fixturenames):
        item.add_marker("quick")


def pytest_collection_modifyitems(items):
    """Order the files so that no worker waits long for another.

    The browser tests take longest, so they start first. One file then builds the small atlas, and the other files that
    need it go last.
    """
    items.sort(key=lambda item: item.path.name != "test_browser.py")
    needing_it = list(dict.fromkeys(item.path for item in items if "small_atlas" in item.fixturenames))
    items.sort(key=lambda item: (item.path in needing_it[1:], item.path not in needing_it[:1]))


@pytest.fixture(scope="session", autouse=True)
def _away_from_the_users_folders(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(STORE_VARIABLE, str(tmp_path_factory.mktemp("empty-store")))
        patch.delenv(ATLAS_VARIABLE, raising=False)
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(autouse=True)
def _shared_fixtures_are_only_read():
    yield
    assert not newly_changed(), "This test wrote into a fixture that others share. It should work on a copy."


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).parents[2] / "shared"
    samples.require((folder / "data").is_dir(), "the public data in ../shared are absent")
    return folder


@pytest.fixture
def write(tmp_path):
    def write(content, name="deaths.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def cli(capsys):
    """Runs `life-atlas` in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([os.fspath(x) if isinstance(x, Path) else str(x) for x in arguments])
        return samples.Result(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def old_store(tmp_path):
    """Simulated data for DC, as the first release stored them. Never make the archive again."""
    shutil.unpack_archive(Path(__file__).with_name("store-format-1.zip"), tmp_path / "old")
    return Store(tmp_path / "old")


@pytest.fixture(scope="session")
def _hawaii_as_built(tmp_path_factory):
    def build(folder):
        (folder / "deaths.csv").write_text(samples.hawaii())
        store = Store(folder, atlas=ATLAS)
        store.save_dataset("hawaii", read_dataset([folder / "deaths.csv"]))
        fit(store, "hawaii", "islands", FitOptions(rule="chiang", draws=1000))

    return built_once(tmp_path_factory, "hawaii", build)


@pytest.fixture
def hawaii(_hawaii_as_built, tmp_path_factory):
    """The test's own copy of a store with invented Hawaiian counts, and their run, `islands`.

    Kauai has no rows; Maui and Kalawao adjoin. Its priors are centered on the bundled atlas.
    """
    return Store(shutil.copytree(_hawaii_as_built, tmp_path_factory.mktemp("hawaii") / "store"))


@pytest.fixture(scope="session")
def _small_atlas_as_built(tmp_path_factory):
    return built_once(tmp_path_factory, "small-atlas", build_small_atlas)


@pytest.fixture(scope="module")
def small_atlas(_small_atlas_as_built):
    """Every new `Store`, here and in any subprocess, sees the atlas of `tests.small_atlas` in place of the bundled one.

    It lasts to the end of the module, so ask for it for all: `pytestmark = pytest.mark.usefixtures("small_atlas")`.
    Its value is the folder of the counts behind the atlas, for `dataset_in`.
    """
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(ATLAS_VARIABLE, str(_small_atlas_as_built / "atlas"))
        yield _small_atlas_as_built


@pytest.fixture(scope="session")
def coded_atlas(tmp_path_factory):
    """A folder with the invented yearly run of `tests.coded_run`, for `Store(atlas=...)`."""
    return built_once(tmp_path_factory, "coded-atlas", coded_run.write)


@pytest.fixture(scope="session")
def coded_atlas_by_group(tmp_path_factory):
    """The same run, with the five groups of `tests.coded_groups`."""
    return built_once(tmp_path_factory, "coded-atlas-by-group", coded_groups.write)


@pytest.fixture(scope="session")
def coded_atlas_with_causes(tmp_path_factory, coded_atlas_by_group):
    """The same run and groups, with the causes of `tests.coded_causes`."""
    return built_once(tmp_path_factory, "coded-causes", lambda folder: coded_causes.write(folder, coded_atlas_by_group))
