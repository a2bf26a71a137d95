"""Run with `panel serve app.py`."""

from explorer.app.entrance import TITLE, build_page

build_page().servable(title=TITLE, location=False)
