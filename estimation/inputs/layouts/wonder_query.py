"""The query behind a CDC WONDER export, read from its footer."""

import re
from dataclasses import dataclass, field

from estimation.core.errors import InputError, shortened
from estimation.core.strata import SEXES, STANDARD_AGES, Band, bands_from
from estimation.geography.areas import NATION
from estimation.inputs.text.ages import parse_age
from estimation.inputs.text.columns import ROLE_OF, plain
from estimation.inputs.text.values import parse_origin, parse_race, parse_sex

_DISPLAY_ONLY = re.compile(
    r"title|dataset|queryparameters|groupby|show.*|calculate.*|rateoptions|standardpopulation|datatable"
)
_AGE_SCHEMES = {
    "fiveyearagegroups": (*STANDARD_AGES, 90, 95, 100),
    "tenyearagegroups": (0, 1, *range(5, 95, 10)),
    "singleyearages": tuple(range(101)),
    "agegroup": (0, 1, 5, 10, 15, 20, *range(25, 95, 10)),
}


@dataclass
class Query:
    """What was asked for. An empty list means no filter. `limits` say why these are not all deaths."""

    dataset: str = ""
    years: list[int] = field(default_factory=list)
    areas: list[str] = field(default_factory=list)
    ages: list[Band] = field(default_factory=list)
    age_scheme: list[Band] = field(default_factory=list)
    sexes: list[str] = field(default_factory=list)
    races: list[str] = field(default_factory=list)
    origins: list[str] = field(default_factory=list)
    shows_zeros: bool = False
    shows_suppressed: bool = False
    provisional: bool = False
    grouped_by: set[str] = field(default_factory=set)
    limits: list[str] = field(default_factory=list)

    def levels(self, role: str) -> list[str]:
        """The sexes, races or origins that the export gives rows of their own, as far as the query tells."""
        if role not in self.grouped_by:
            return []
        every = {"sex": list(SEXES), "race": [], "origin": ["latino", "not latino"]}
        return {"sex": self.sexes, "race": self.races, "origin": self.origins}[role] or every[role]


def read_query(footer: list[str], file: str) -> Query:
    if sum(line.startswith("Dataset:") for line in footer) > 1:
        raise InputError("It holds several exports, one after another.", "Give each as a file of its own.", file)
    settings = _settings(footer)
    if "Dataset" not in settings or not any(key.startswith("Show") for key in settings):
        raise InputError("Its WONDER footer is incomplete.", "Export it again, and keep the whole footer.", file)
    query = Query(dataset=settings["Dataset"])
    # When a result is too long WONDER drops these rows, whatever the settings say.
    dropped = "rows that are zero, suppressed or a total will not be available" in " ".join(footer)
    query.shows_zeros = settings.get("Show Zero Values", "").lower() == "true" and not dropped
    query.shows_suppressed = settings.get("Show Suppressed", "").lower() == "true" and not dropped
    for grouping in re.split(r"[;,] *", settings.get("Group By", "")):
        if plain(grouping) in _AGE_SCHEMES:
            query.age_scheme = bands_from(_AGE_SCHEMES[plain(grouping)])
        if plain(grouping) in ROLE_OF:
            query.grouped_by.add(ROLE_OF[plain(grouping)])
        elif "occurrence" in grouping.lower():
            query.limits.append(f"by place of occurrence, not of residence (grouped by {grouping})")
        elif grouping:
            query.limits.append(f"split by {grouping}")
    for key, value in settings.items():
        if _DISPLAY_ONLY.fullmatch(plain(key)) or re.fullmatch(r"All(, \d{4} to \d{4})?", value):
            continue
        try:
            _apply_filter(query, key, value)
        except InputError:
            query.limits.append(f"only {key}: {shortened(value)}")
    if not query.years and "year" not in query.grouped_by and re.search(r"through Last", query.dataset, re.IGNORECASE):
        query.limits.append("its years are pooled with the current one, which is not complete")
    if not query.years:
        span = re.search(r"(\d{4})-(\d{4})", query.dataset)
        query.years = list(range(int(span[1]), int(span[2]) + 1)) if span else []
    return query


def _settings(footer: list[str]) -> dict[str, str]:
    """The first block of the footer, with wrapped lines joined."""
    settings: dict[str, str] = {}
    key = ""
    for line in footer[1:]:
        if line == "---":
            break
        if setting := re.fullmatch(r"([A-Z0-9][\w /.+-]{1,60}):(?: (.*))?", line):
            key = setting[1]
            settings[key] = setting[2] or ""
        elif key and line:
            settings[key] += " " + line
    return settings


def _apply_filter(query: Query, key: str, value: str) -> None:
    items = [item.strip() for item in value.split(";")]
    role = "year" if plain(key) == "yearmonth" else ROLE_OF.get(plain(key))
    if role == "year" and all(re.fullmatch(r"\d{4}( \(provisional\))?", item) for item in items):
        query.years = sorted(int(item[:4]) for item in items)
        query.provisional = "provisional" in value
    elif role == "year" and "year" in query.grouped_by and all(re.match(r"\d{4}( |$)", item) for item in items):
        # The reader drops the rows of a year that is not complete.
        query.years = sorted(int(item[:4]) for item in items if "partial" not in item)
        query.provisional = True
    elif role == "state" and (codes := re.findall(r"\((\d{2}|\d{5})\)", value)):
        query.areas = codes
    elif role == "state" and value == "The United States":
        query.areas = [NATION]
    elif role == "age":
        query.ages = [parse_age(item) for item in items]
    elif role == "sex":
        query.sexes = [parse_sex(item) for item in items]
    elif role == "race":
        query.races = [parse_race(item) for item in items]
    elif role == "origin":
        query.origins = [parse_origin(item) for item in items]
    elif "occurrence" in key.lower():
        query.limits.append(f"by place of occurrence, not of residence ({key}: {shortened(value)})")
    elif role == "year":
        query.limits.append(f"only some months ({key}: {shortened(value)})")
    elif re.search(r"icd|cause", key, re.IGNORECASE):
        query.limits.append(f"one cause of death only, or a few ({key}: {shortened(value)})")
    else:
        query.limits.append(f"only {key}: {shortened(value)}")
