"""Where the bundled files are, in a checkout or in an installed wheel."""

from pathlib import Path

_TOP = Path(__file__).resolve().parents[2]
# A wheel keeps these inside the other package, so that it installs no package named `data`.
ROOT = _TOP if (_TOP / "data" / "geography").is_dir() else _TOP / "explorer" / "bundled"
DATA = ROOT / "data"
STORE_VARIABLE = "LIFE_ATLAS_STORE"
