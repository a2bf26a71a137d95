"""What stands beside and under Explore's figure: the picked area, the settings, the ways to save, and the table."""

from dataclasses import replace

from explorer.app.area_card import AreaCard
from explorer.app.controls import MoreSettings
from explorer.app.export_button import ExportButton
from explorer.app.region_builder import RegionBuilder, RegionEditor
from explorer.app.report_button import ReportButton
from explorer.app.state import ViewState
from explorer.app.table import ViewTable
from explorer.app.widgets import SaveMenu
from explorer.figures.kinds import KINDS, Figure
from explorer.figures.maps.frames import frames_of


class Details:
    def __init__(self, state: ViewState) -> None:
        self.table = ViewTable(state)
        self.save = SaveMenu(lambda: frames_of(state.store, state.answer, KINDS[state.kind]))
        self._card = AreaCard(state)
        self._figures: list[Figure] = []
        self.side = [
            RegionEditor(state).layout,
            self._card.layout,
            RegionBuilder(state).layout,
            MoreSettings(state).layout,
            ReportButton(state).layout,
            ExportButton(state).layout,
        ]

    def show(self, figure: Figure) -> None:
        self._figures = [replace(figure, table=self.table.show(figure.table))]
        self._show_card()

    def show_area(self) -> None:
        self._show_card()
        self.table.mark()

    def _show_card(self) -> None:
        self._card.show()
        self.save.offer([*self._figures, *self._card.charts])

    def clear(self) -> None:
        self.table.clear()
        self._card.clear()
