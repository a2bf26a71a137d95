"""The methods, assumptions and sources at the end of a state's report."""

import re
from collections.abc import Iterator

from estimation.core.errors import counted
from explorer.reports.document import Block, Text
from explorer.reports.facts import Facts
from explorer.text import wording
from explorer.text.templates import render


def _each_kind_once(assumptions: list[str]) -> list[str]:
    """A dozen files often make the same assumption, each about its own number of rows."""
    kinds: dict[str, list[str]] = {}
    for line in assumptions:
        kinds.setdefault(re.sub(r"^[^:]*\.\w{2,4}( and \d+ more)?: |(?<=out )[\d,]+", "", line), []).append(line)
    lines = [
        first + f" Likewise for {counted(len(rest), 'other file')}." * bool(rest) for first, *rest in kinds.values()
    ]
    return lines or ["None were needed."]


def methods(facts: Facts) -> Iterator[Block]:
    model, by_race = facts.level.runs[0].info.settings.model, facts.gap is not None
    for line in render("report_methods", model=model, by_race=by_race, has_change=facts.change is not None).split(
        "\n\n"
    ):
        line = " ".join(line.split())
        if line:
            style = "heading" if line.startswith("# ") else "bullet" if line.startswith("- ") else "body"
            yield Text(line.removeprefix("# ").removeprefix("- "), style)  # type: ignore[arg-type]
    for run in facts.runs:
        yield Text(f"Assumptions: {wording.run_label(run)}", "heading")
        yield from (Text(line, "note") for line in _each_kind_once(list(map(str, run.info.assumptions))))
    yield Text("Sources and citations", "heading")
    for citation in dict.fromkeys(
        f"{'Deaths: ' * (key == 'source')}{text}" for run in facts.runs for key, text in run.info.citations.items()
    ):
        yield Text(citation, "note")
    yield Text("Ages: Arriaga, Demography (1984). False discoveries: Benjamini and Hochberg (1995).", "note")
