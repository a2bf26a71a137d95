// Paints a whole map as one Bokeh glyph. explorer/render/screen_glyph.py describes its properties.
(() => {
  const {Glyph, GlyphView} = Bokeh.require("models/glyphs/glyph");
  const {Selection} = Bokeh.require("models/selections/selection");
  const {Indices} = Bokeh.require("core/types");
  const METERS_A_STEP = 10;
  const [FILLED, AROUND, BORDER, CLEAR, DOTTED] = [1, 2, 4, 8, 16];
  // A corner this near to the last one cannot be seen. Most of a small map's are.
  const FINEST_PIXELS = 0.6;
  const SIZES_KEPT = 4;
  // The lines of each pattern's tile, whose side is 1.
  const HATCHES = {
    "/": [[-0.25, 1, 0.25, 0], [0.25, 1, 0.75, 0], [0.75, 1, 1.25, 0]],
    "\\": [[-0.25, 0, 0.25, 1], [0.25, 0, 0.75, 1], [0.75, 0, 1.25, 1]],
    "x": [[0, 0, 1, 1], [0, 1, 1, 0]],
    "-": [[0, 0.5, 1, 0.5]],
    "|": [[0.5, 0, 0.5, 1]],
  };

  // Undoes `packed` in explorer/render/screen_outlines.py. A ring is x, y, x, y and so on, in meters.
  function unpacked(steps) {
    const shapes = [];
    let [at, x, y] = [0, 0, 0];
    while (at < steps.length) {
      const shape = {rings: [], left: Infinity, right: -Infinity, bottom: Infinity, top: -Infinity};
      for (let rings = steps[at++]; rings > 0; rings--) {
        const ring = new Array(2 * steps[at++]);
        for (let i = 0; i < ring.length; i += 2) {
          ring[i] = x += METERS_A_STEP * steps[at++];
          ring[i + 1] = y += METERS_A_STEP * steps[at++];
          if (x < shape.left) shape.left = x;
          if (x > shape.right) shape.right = x;
          if (y < shape.bottom) shape.bottom = y;
          if (y > shape.top) shape.top = y;
        }
        shape.rings.push(ring);
      }
      shapes.push(shape);
    }
    return shapes;
  }

  const known = new WeakMap();
  function outlinesIn({data: {steps}}) {
    if (!known.has(steps)) known.set(steps, {shapes: unpacked(steps), pathsBySize: new Map()});
    return known.get(steps);
  }

  function pathOf({rings}, {a, b, c, d, e, f}) {
    const path = new Path2D();
    const finest = FINEST_PIXELS / devicePixelRatio;
    for (const ring of rings) {
      let lastX = NaN, lastY = NaN;
      for (let i = 0; i < ring.length; i += 2) {
        const x = a * ring[i] + c * ring[i + 1] + e, y = b * ring[i] + d * ring[i + 1] + f;
        if (Math.abs(x - lastX) < finest && Math.abs(y - lastY) < finest) continue;
        i ? path.lineTo(x, y) : path.moveTo(x, y);
        lastX = x;
        lastY = y;
      }
      path.closePath();
    }
    return path;
  }

  // Gives each shape's path on screen. They are kept for the next colors, and for other maps of the same size.
  function pathsIn(source, toScreen) {
    const {shapes, pathsBySize} = outlinesIn(source);
    const size = String(toScreen);
    if (!pathsBySize.has(size)) pathsBySize.set(size, new Array(shapes.length));
    if (pathsBySize.size > SIZES_KEPT) pathsBySize.delete(pathsBySize.keys().next().value);
    const paths = pathsBySize.get(size);
    return {count: shapes.length, at: index => paths[index] ??= pathOf(shapes[index], toScreen)};
  }

  function holds({rings, left, right, bottom, top}, x, y) {
    if (x < left || x > right || y < bottom || y > top) return false;
    let isInside = false;
    for (const ring of rings) {
      for (let i = 0, j = ring.length - 2; i < ring.length; j = i, i += 2) {
        const along = (y - ring[i + 1]) / (ring[j + 1] - ring[i + 1]);
        if (ring[i + 1] > y != ring[j + 1] > y && x < ring[i] + along * (ring[j] - ring[i])) isInside = !isInside;
      }
    }
    return isInside;
  }

  function hatching(ctx, {fill, pattern, ink, scale}) {
    const tile = Object.assign(document.createElement("canvas"), {width: scale, height: scale}).getContext("2d");
    tile.fillStyle = fill;
    tile.fillRect(0, 0, scale, scale);
    for (const [fromX, fromY, toX, toY] of HATCHES[pattern]) {
      tile.moveTo(fromX * scale, fromY * scale);
      tile.lineTo(toX * scale, toY * scale);
    }
    Object.assign(tile, {strokeStyle: ink, lineWidth: 0.5, lineCap: "square"}).stroke();
    return ctx.createPattern(tile.canvas, "repeat");
  }

  class AreasView extends GlyphView {
    connect_signals() {
      super.connect_signals();
      for (const source of ["values", "regions", "marked", "turn"]) {
        this.connect(this.model[source].change, () => this.request_paint());
      }
    }

    index_data() {}
    mask_data() { return new Indices(this.data_size); }
    bounds() { return {x0: NaN, x1: NaN, y0: NaN, y1: NaN}; }
    get bbox() { return undefined; }

    // From meters to pixels, with north turned up.
    get toScreen() {
      const {xscale, yscale} = this.renderer;
      const [left, top, far] = [xscale.compute(0), yscale.compute(0), 1e6];
      const matrix = new DOMMatrix([(xscale.compute(far) - left) / far, 0, 0, (yscale.compute(far) - top) / far, left, top]);
      return matrix.rotate(-this.model.turn.data.angle[0] * 180 / Math.PI);
    }

    _hit_point({sx, sy}) {
      const {x, y} = this.toScreen.inverse().transformPoint({x: sx, y: sy});
      const {layers} = this.model.values.data;
      const {shapes} = outlinesIn(this.model.outlines);
      const index = shapes.findIndex((shape, index) => layers[index] & (FILLED | AROUND) && holds(shape, x, y));
      return new Selection({indices: index < 0 ? [] : [index]});
    }

    _paint(ctx) {
      // With a selection, Bokeh asks one copy of the glyph for what is selected, and another for the rest.
      if (this === this.renderer.selection_glyph) return;
      // Those copies share its sources, but keep the look that it first had.
      const {look, values: {data: {layers, shade, mask}}} = this.renderer.model.glyph;
      if (!look || !layers.some(Boolean)) return;
      const {toScreen} = this;
      const paths = pathsIn(this.model.outlines, toScreen);
      const each = (layer, draw) => layers.forEach((bits, index) => bits & layer && draw(paths.at(index), index));
      const pen = (color, width) => Object.assign(ctx, {strokeStyle: color, lineWidth: width, lineJoin: "bevel"});
      const outline = (layer, ...ink) => pen(...ink) && each(layer, path => ctx.stroke(path));
      const outlineAll = (source, ...ink) => {
        const {count, at} = pathsIn(source, toScreen);
        pen(...ink);
        for (let index = 0; index < count; index++) ctx.stroke(at(index));
      };
      const paint = (layer, isChosen, fill, ...ink) => {
        pen(...ink).fillStyle = fill;
        each(layer, (path, index) => {
          if (!isChosen(index)) return;
          ctx.fill(path, "evenodd");
          ctx.stroke(path);
        });
      };

      paint(FILLED, index => Number.isNaN(shade[index]) && mask[index] < 0, look.blank, look.blank, 0.5);
      look.fills.forEach((fill, step) => paint(FILLED, index => shade[index] == step, fill, look.edges[step], 0.5));
      paint(AROUND, () => true, "white", ...look.around);
      look.hatches.forEach((hatch, reason) => {
        if (mask.includes(reason)) paint(FILLED, index => mask[index] == reason, hatching(ctx, hatch), ...look.masked);
      });
      outlineAll(this.model.regions, ...look.regions);
      outline(BORDER, ...look.pale);
      outline(CLEAR, ...look.clear);
      outline(BORDER, ...look.borders);
      pen("white", 0.5).fillStyle = look.dots[0];
      const points = this.renderer.model.data_source.data;
      each(DOTTED, (_, index) => {
        const {x, y} = toScreen.transformPoint({x: points.x[index], y: points.y[index]});
        ctx.beginPath();
        ctx.arc(x, y, look.dots[1] / 2, 0, 2 * Math.PI);
        ctx.fill();
        ctx.stroke();
      });
      outlineAll(this.model.marked, ...look.halo);
      outlineAll(this.model.marked, ...look.picked);
    }
  }

  class Areas extends Glyph {
    static __module__ = "explorer.render.screen_glyph";
    static __name__ = "Areas";
    static {
      this.prototype.default_view = AreasView;
      const names = ["outlines", "values", "regions", "marked", "turn", "look"];
      this.define(({Any}) => Object.fromEntries(names.map(name => [name, [Any, null]])));
    }
  }
  Bokeh.require("base").register_models([Areas]);
})();
