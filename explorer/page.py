"""The app's page: controls, the map, and the clicked area."""

import io
from typing import Any

import panel as pn

from estimation.resources import ROOT
from estimation.store.store import Store
from explorer import panels
from explorer.maps.description import describe_map
from explorer.maps.printed import FORMATS, map_file
from explorer.maps.screen import ScreenMap
from explorer.state import ViewState
from explorer.wording import hidden_sentence

TITLE = "Life Atlas"
_STYLES = (ROOT / "assets" / "app.css").read_text()
_WIDE: dict[str, Any] = {"sizing_mode": "stretch_width"}


def _text(html: str = "", **options: Any) -> pn.pane.HTML:
    return pn.pane.HTML(html, stylesheets=[_STYLES], **_WIDE, **options)


def build_page() -> pn.Column:
    """Called anew for each visitor."""
    state = ViewState(Store())
    screen = ScreenMap(on_pick=lambda area: setattr(state, "area", area))
    heading, legend, about, details = _text(), _text(), _text(), _text()
    hidden = _text(css_classes=["hidden-share"], margin=(0, 10))

    def show_area(*_: Any) -> None:
        details.object = panels.area_details(state.store, state.answer, state.area)

    @pn.io.hold()
    def show_answer(*_: Any) -> None:
        description = describe_map(state.answer)
        screen.show(description)
        heading.object = panels.heading(description, state.answer, state.notice)
        legend.object, about.object = panels.legend(description), panels.about(description, state.answer)
        hidden.object = f'<p role="status">{hidden_sentence(state.answer)}</p>'
        show_area()

    show_answer()
    state.param.watch(show_answer, "answer")
    state.param.watch(show_area, "area")
    controls = pn.Column(
        *_pickers(state),
        _text("<h3>Mask unreliable estimates</h3>", margin=(16, 10, 0, 10)),
        *_mask_sliders(state),
        hidden,
        _save_button(state),
        width=270,
    )
    centre = pn.Column(
        heading,
        pn.pane.Bokeh(screen.figure, sizing_mode="scale_width"),
        legend,
        about,
        **_WIDE,
        styles={"flex": "1 1 560px", "max-width": "1250px"},
    )
    side = pn.Column(details, **_WIDE, styles={"flex": "0 0 350px"})
    return pn.Column(
        _text(
            f"<header><h1>{TITLE}</h1>How long people live in each US county, and how sure we can be</header>", margin=0
        ),
        pn.Row(controls, pn.FlexBox(centre, side, **_WIDE), **_WIDE, margin=10),
        **_WIDE,
    )


def _pickers(state: ViewState) -> list[pn.widgets.Select]:
    source = pn.widgets.Select(label="Period and place", groups=state.sources(), value=state.source, **_WIDE)
    source.link(state, value="source", bidirectional=True)
    labels = {"group": "Race and ethnicity", "sex": "Sex", "age": "Age"}
    return [
        source,
        *(pn.widgets.Select.from_param(state.param[field], label=label, **_WIDE) for field, label in labels.items()),
    ]


def _mask_sliders(state: ViewState) -> list[pn.widgets.Widget]:
    people = pn.widgets.EditableIntSlider(
        label="Fewest people",
        start=0,
        end=25_000,
        step=500,
        fixed_start=0,
        value=state.min_population,
        css_classes=["min-population"],
        **_WIDE,
    )
    width = pn.widgets.EditableFloatSlider(
        label="Widest interval (years)",
        start=0.5,
        end=20,
        step=0.5,
        fixed_start=0.1,
        format="0[.]0",
        value=state.max_width,
        css_classes=["max-width"],
        **_WIDE,
    )

    def apply(*_: Any) -> None:
        # An emptied box has no value.
        if people.value is not None and width.value is not None:
            state.param.update(min_population=people.value, max_width=width.value)

    for slider in (people, width):
        slider.param.watch(apply, "value")
    return [people, width]


def _save_button(state: ViewState) -> pn.Row:
    kind = pn.widgets.Select(label="Format", options={name.upper(): name for name in FORMATS}, width=80)

    def content() -> io.BytesIO:
        view = state.answer.view
        parts = ["simulated"] * state.answer.simulated + [
            "life-expectancy",
            view.period,
            view.group,
            view.sex,
            f"age-{view.age}",
        ]
        button.filename = f"{'-'.join(map(str, parts))}.{kind.value}"
        return io.BytesIO(map_file(state.answer, kind.value))

    button = pn.widgets.FileDownload(
        callback=content, filename="map.png", label="Save this map", stylesheets=[_STYLES], align="end", **_WIDE
    )
    return pn.Row(kind, button, **_WIDE, margin=(10, 0))
