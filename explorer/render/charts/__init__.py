"""Charts, drawn by HoloViews.

`marks` lists what there is to draw, and `elements` hands it to HoloViews for either of its backends. `interactive` adds
the pointer's tools for the screen, and `on_sheet` places the chart among its words for print.
"""
