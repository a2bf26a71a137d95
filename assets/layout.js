// Bokeh lays out the whole page again, and paints its plots, for each part that is shown, hidden or added.
// One choice changes many parts, so here they share one layout.
(() => {
  const view = Bokeh.require("models/layouts/layout_dom").LayoutDOMView.prototype;
  const {invalidate_layout: layOut, compute_layout: compute} = view;
  const waiting = new Set();

  view.invalidate_layout = function () {
    if (this.is_managed || !this._layout_computed) return layOut.call(this);
    if (waiting.has(this)) return;
    waiting.add(this);
    setTimeout(() => {
      waiting.delete(this);
      layOut.call(this);
    });
  };

  view.compute_layout = function () {
    if (!waiting.has(this)) compute.call(this);
  };
})();
