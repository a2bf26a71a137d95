"""Writes a report's files, and the manifest from which they can be made again."""

import json
import shutil
import tempfile
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from estimation.analysis.view import View
from estimation.errors import InputError
from estimation.geography.areas import names
from estimation.progress import Progress, silent
from estimation.store.files import slug
from estimation.store.store import Store
from explorer.exports.files import figure_file
from explorer.maps.description import one_map
from explorer.reports.county import fact_sheet
from explorer.reports.facts import Facts
from explorer.reports.pdf import pdf_file
from explorer.reports.state import state_report
from explorer.reports.word import docx_file

MANIFEST = "manifest.json"


def write_report(store: Store, view: View, folder: Path, progress: Progress = silent) -> list[Path]:
    """The state's report as PDF and DOCX, its figures as CSV, a PDF for each county, and the manifest."""
    facts, written = Facts.of(store, view), []
    areas, prefix = facts.level.table["area"], "simulated-" * facts.level.simulated

    def write(name: str, content: bytes) -> None:
        path = folder / name
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        except OSError as error:
            raise InputError(f"It cannot be written ({error.strerror}).", "Choose another folder.", str(path)) from None
        written.append(path)

    progress("The state's report", 0, 1)
    write(MANIFEST, json.dumps(_manifest(facts), indent=2).encode())
    report, maps = state_report(facts), one_map(store, facts.level)
    write(f"{prefix}report.pdf", pdf_file(report))
    write(f"{prefix}report.docx", docx_file(report))
    write(f"{prefix}counties.csv", figure_file(maps, "csv"))
    progress("The state's report", 1, 1)
    for done, area in enumerate(areas, start=1):
        name = f"counties/{prefix}{area}-{slug(names()[area]).lower()}.pdf"
        write(name, pdf_file(fact_sheet(facts, maps, area), one_page=True))
        progress("Fact sheets", done, len(areas))
    return written


def write_archive(store: Store, view: dict[str, Any], archive: Path, progress: Progress) -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_report(store, View(**view), Path(folder), progress)
        shutil.make_archive(str(archive.with_suffix("")), "zip", folder)


def _manifest(facts: Facts) -> dict[str, Any]:
    view = replace(facts.level.view, regions=facts.asked.regions)
    if facts.change:
        view = replace(view, measure="change", since=facts.change.view.since, since_run=facts.change.view.since_run)
    return {
        "life_atlas": version("life-atlas"),
        "view": asdict(view),
        "runs": {run.name: _identity(run.about) for run in facts.runs},
    }


def _identity(about: dict[str, Any]) -> dict[str, Any]:
    return {key: about[key] for key in ("fingerprint", "created", "settings")}


def view_in_manifest(store: Store, path: Path) -> View:
    """Refused if a run is not the one that the report was made from: the numbers would differ."""
    try:
        manifest = json.loads(path.read_text())
        view, runs = View(**manifest["view"]), dict(manifest["runs"])
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            "It cannot be read as a report's manifest.", f"Give the {MANIFEST} of a report.", str(path)
        ) from None
    for name, identity in runs.items():
        if name not in store.runs() or _identity(store.run(name).about) != identity:
            raise InputError(
                f"The run {name} is missing, or has been made again since the report.",
                f"Use the store and the version ({manifest.get('life_atlas')}) that made it, or make a new report.",
                str(path),
            )
    return view
