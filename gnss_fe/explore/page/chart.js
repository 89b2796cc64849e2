// One plot: its curves, its zoom, and the values under the pointer.

import { make } from "./dom.js";
import { drawMarks, FONT } from "./marks.js";

/** In the order in which they are drawn. @type {Record<keyof Layers, {stroke: string, width: number, dash?: number[]}>} */
export const LOOKS = {
  start: { stroke: "#aab4bf", width: 1.5 },
  overlay: { stroke: "#d55e00", width: 1.5, dash: [6, 3] },
  now: { stroke: "#0072b2", width: 2 },
};

const ORDER = /** @type {(keyof Layers)[]} */ (Object.keys(LOOKS));
const AXIS = { font: FONT, stroke: "#56636f", gap: 2, grid: { stroke: "#e9edf1", width: 1 }, ticks: { show: false } };
const LEAST_DRAG_PX = 6;

export class Chart {
  /** @type {PlotLayers} */
  #layers;
  /** @type {{x?: Ends, y?: Ends}} */
  #zoom = {};
  #title = make("figcaption");
  #readout = make("p", { class: "readout" });
  #plot;
  #sizes;

  /** @param {Plot} plot */
  constructor(plot) {
    this.#layers = { now: plot };
    const area = make("div", { class: "area" });
    const attributes = { tabindex: "0", "data-key": plot.key, "aria-describedby": "plot-hint" };
    this.element = make("figure", attributes, this.#title, area, this.#readout);
    this.#plot = new uPlot(this.#options(plot), undefined, area);
    this.#sizes = new ResizeObserver(() => this.#plot.setSize({ width: area.clientWidth, height: area.clientHeight }));
    this.#sizes.observe(area);
    this.element.addEventListener("dblclick", () => this.#zoomTo({}));
    this.element.addEventListener("keydown", (event) => this.#onKey(event));
    this.element.addEventListener("blur", () => this.#plot.setCursor({ left: -10, top: -10 }));
  }

  destroy() {
    this.#sizes.disconnect();
    this.#plot.destroy();
  }

  /** @param {PlotLayers} layers */
  show(layers) {
    const { title, y_unit, x_unit, ys } = layers.now;
    this.#layers = layers;
    const units = make("small", {}, x_unit ? `${y_unit} against ${x_unit}` : y_unit);
    this.#title.replaceChildren(`${title} `, units, this.#zoom.x || this.#zoom.y ? make("mark", {}, "zoomed") : "");
    // Each curve has frequencies of its own. One that is absent borrows an x, and has no y there.
    const absent = [[layers.now.x[0]], ...ys.map(() => [null])];
    const tables = ORDER.map((name) => (layers[name] ? [layers[name].x, ...layers[name].ys] : absent));
    this.#plot.setData(uPlot.join(/** @type {uPlot.AlignedData[]} */ (tables)));
  }

  /**
   * @param {Plot} plot
   * @returns {uPlot.Options}
   */
  #options({ ys, has_points, y_range }) {
    const named = (/** @type {uPlot} */ _, /** @type {number[]} */ ticks) =>
      ticks.map((x) => (this.#layers.now.x_names.length ? (this.#layers.now.x_names[x] ?? "") : plain(x)));
    const series = ORDER.flatMap((name) => {
      const points = { show: has_points, size: 5, fill: LOOKS[name].stroke };
      return ys.map(() => ({ ...LOOKS[name], points, ...(this.#layers.now.x_names.length && { paths: () => null }) }));
    });
    return {
      width: 300,
      height: 150,
      padding: [6, 14, 0, 0],
      pxAlign: false,
      legend: { show: false },
      cursor: { y: false, points: { show: false }, drag: { x: true, y: true, uni: 20, setScale: false } },
      scales: {
        x: { time: false, range: () => this.#xRange() },
        y: { range: () => this.#yRange(), dir: y_range && y_range[0] > y_range[1] ? -1 : 1 },
      },
      axes: [
        { ...AXIS, size: 22, gap: 6, values: named, ...(has_points && { incrs: [1, 2, 5], space: 24 }) },
        { ...AXIS, size: 46, space: 24, values: (_, ticks) => ticks.map(plain) },
      ],
      series: [{}, ...series],
      hooks: {
        drawAxes: [(plot) => drawMarks(plot, this.#layers, LOOKS.overlay.stroke)],
        setCursor: [() => this.#read()],
        setSelect: [() => this.#zoomToSelection()],
      },
    };
  }

  get #present() {
    return ORDER.flatMap((name) => this.#layers[name] ?? []);
  }

  /** @returns {Ends} */
  #xRange() {
    const { now, start = now } = this.#layers;
    const [low, high] = hull([now, start].flatMap(({ x }) => [x[0], x[x.length - 1]]));
    return this.#zoom.x ?? (this.#layers.now.has_points ? [low - 0.5, high + 0.5] : [low, high]);
  }

  /** Zoomed across, it fits what is left to see. @returns {Ends} */
  #yRange() {
    const { x: across, y: upright } = this.#zoom;
    if (upright) return upright;
    if (!across) return hull(this.#present.flatMap((plot) => plot.y_range ?? []));
    const isSeen = (/** @type {number} */ x) => across[0] <= x && x <= across[1];
    const seen = this.#present.flatMap(({ x, ys }) =>
      ys.flat().flatMap((y, n) => (isSeen(x[n % x.length]) ? (y ?? []) : [])),
    );
    const [low, high] = hull(seen);
    const margin = 0.08 * (high - low) || 0.01;
    return [low - margin, high + margin];
  }

  /** @param {{x?: Ends, y?: Ends}} zoom */
  #zoomTo(zoom) {
    this.#zoom = zoom;
    this.show(this.#layers);
  }

  #zoomToSelection() {
    const plot = this.#plot;
    const { left, top, width, height } = plot.select;
    const ends = (/** @type {"x" | "y"} */ axis, /** @type {number} */ from, /** @type {number} */ size) =>
      hull([plot.posToVal(from, axis), plot.posToVal(from + size, axis)]);
    plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
    if (Math.min(width, height) < LEAST_DRAG_PX) return;
    const isUpright = height < plot.over.clientHeight - 1;
    this.#zoomTo({ x: ends("x", left, width), y: isUpright ? ends("y", top, height) : undefined });
  }

  /** @param {KeyboardEvent} event */
  #onKey(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const plot = this.#plot;
    const [low, high] = this.#xRange();
    const left = plot.cursor.left ?? -1;
    const at = left < 0 ? (low + high) / 2 : plot.posToVal(left, "x");
    const side = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const factor = { "+": 0.5, "=": 0.5, "-": 2 }[event.key];
    if (side) {
      const step = this.#layers.now.has_points ? 1 : (high - low) / 50;
      plot.setCursor({ left: plot.valToPos(Math.min(Math.max(at + side * step, low), high), "x"), top: 10 });
    } else if (factor) {
      this.#zoomTo({ x: [at + factor * (low - at), at + factor * (high - at)] });
    } else if (event.key === "0" || event.key === "Escape") {
      this.#zoomTo({});
    } else {
      return;
    }
    event.preventDefault();
  }

  /** It reads a point that was worked out, and never between two. */
  #read() {
    const { now } = this.#layers;
    const left = this.#plot.cursor.left ?? -1;
    if (left < 0) return this.#readout.replaceChildren();
    const index = nearest(now.x, this.#plot.posToVal(left, "x"));
    const x = now.x[index];
    const where = now.x_names[index] ?? (now.has_points ? `${now.x_unit} ${x}` : `${x.toFixed(2)} ${now.x_unit}`);
    const values = [...ORDER].reverse().flatMap((name) => {
      const plot = this.#layers[name];
      if (!plot || x < plot.x[0] || x > plot.x[plot.x.length - 1]) return [];
      const texts = plot.ys.map((y) => y[nearest(plot.x, x)]?.toFixed(plot.y_unit === "m" ? 3 : 2) ?? "–");
      return make(
        "span",
        { class: name },
        ` ${name === "start" ? "file" : name} ${texts.join(" and ")} ${plot.y_unit}`,
      );
    });
    this.#readout.replaceChildren(where, ...values);
    this.#readout.classList.toggle("left", left > this.#plot.over.clientWidth / 2);
  }
}

/**
 * A tick's label, with no thousands separator whatever the locale.
 * @param {number} value
 */
function plain(value) {
  return String(Number(value.toPrecision(9)));
}

/**
 * @param {number[]} values
 * @returns {Ends}
 */
function hull(values) {
  return values.length ? [Math.min(...values), Math.max(...values)] : [0, 1];
}

/**
 * @param {number[]} values
 * @param {number} wanted
 */
function nearest(values, wanted) {
  return values.reduce((best, value, n) => (Math.abs(value - wanted) < Math.abs(values[best] - wanted) ? n : best), 0);
}
