"""Messages are written for the command line, with its flags, paths and terms. The page has other words."""

import re
from functools import lru_cache

ABSENT_LABEL = "A plain table's blanks and missing rows"
COVERS_LABEL = "What files with no footer cover"
TAKE_OUT = "To take a file out, press the × beside its name."
DROP_ANOTHER = "Then drop the file in again: it takes this one's place."

# In order: a later pattern may be a part of an earlier one.
_ON_THE_PAGE: dict[str, str] = {
    r"Give the deaths first, and population files with --population\.": "Add a file of deaths.",
    r"with --absent zero, --absent hidden or --absent unknown": f"under “{ABSENT_LABEL}”",
    r"give --absent zero or --absent hidden": f"say so under “{ABSENT_LABEL}”",
    r"with --covers (.+?:\w+=\S+?)(?=\.(?: |$))": rf"with the line \1 under “{COVERS_LABEL}”",
    r"--covers": f"“{COVERS_LABEL}”",
    r"with --population(?: FILE)?": "in the box above, beside the deaths",
    r" \(--accept-shortfall\)": " with the button below",
    r"; load the files with --keep-populations to match it": "",
    r"`life-atlas guide [^`]*` lists": "Step 1, with both boxes checked, lists",
    r"To estimate deaths by cause, run `life-atlas causes FILES`\.": "Check the files by cause on their own.",
    r"See `life-atlas guide --causes`": "See step 1, with “Causes of death” checked",
    r"Put the exports in a folder, such as exports/, and run:\s+life-atlas causes exports/": "",
    r"Export them as `life-atlas guide --causes` says": "Export them as step 1 says, with “Causes of death” checked",
    r"load with --absent zero": f"say so under “{ABSENT_LABEL}”",
    r"with `life-atlas check`": "with “Check these files”, on the Your data tab",
    r"remove it with `life-atlas remove [^`]*` and": "remove it on the Refit tab, and",
    r"use `life-atlas load` for files of your own": "drop files of your own on the Your data tab",
    r"Check that the folder can be written to .* --store\.": "Ask whoever hosts this app to check its disk.",
    r"Make room, ask for fewer draws, .* disk\.": "Ask whoever hosts this app to make room on its disk.",
    r"Unpack it and give the folder, or save the table as CSV": "Unpack it and drop in the table, as CSV or .xlsx",
    r"Name one with --state": "Choose one under “States”",
    r", or add --replace| Or give a local copy with --from\.": "",
    r" For the nation alone, use `life-atlas lifetable`\.": "",
    r" For a code that stands for several counties, list them in a file for --merge\.": "",
    r"Use a model, or fit with --merge": "Refit with a model",
    r"and run it again": "and try again",
    r"Run it again": "Try again",
    # To a visitor, a run is a fit, and its draws are samples.
    r"\bThe run .+? has (no|only)\b": r"These data have \1",
    r"\b(The|This|A direct|[Nn]o|One|a|the|two|These|Choose|Compare) run(s?)\b": r"\1 fit\2",
    r"\b(The|binomial|or|\d+) draws\b": r"\1 samples",
}
_FOLDER = re.compile(r"^(?:[A-Za-z]:)?[/\\][^:]*[/\\]")
_OF_THE_COMMAND_LINE = re.compile(r"(?<![\w-])--[a-z]{2}|life-atlas [a-z]")
_BETWEEN_SENTENCES = re.compile(r"(?<=\.)(?= [A-Z])")


@lru_cache(512)
def reworded(message: str) -> str:
    for pattern, replacement in _ON_THE_PAGE.items():
        message = re.sub(pattern, replacement, message)
    return message


def for_the_page(message: str) -> str:
    """Name a file without its folder, and leave out any remedy that only the command line offers."""
    first, *others = _BETWEEN_SENTENCES.split(reworded(_FOLDER.sub("", message)))
    return first + "".join(sentence for sentence in others if not _OF_THE_COMMAND_LINE.search(sentence))
