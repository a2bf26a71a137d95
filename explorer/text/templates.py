"""Text from `assets/templates/`."""

from functools import cache
from typing import Any

import jinja2

from estimation.core.resources import ROOT
from explorer.text import wording
from explorer.text.remedies import for_the_page


@cache
def _templates() -> jinja2.Environment:
    loader = jinja2.FileSystemLoader(ROOT / "assets" / "templates")
    return jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)


def render(template: str, **values: Any) -> str:
    """Fill a template. Names from users reach the page only through templates, which escape them."""
    return _templates().get_template(f"{template}.html").render(wording=wording, on_page=for_the_page, **values)
