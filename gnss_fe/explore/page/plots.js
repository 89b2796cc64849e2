// Which plots there are, and their key.

import { Chart, LOOKS } from "./chart.js";
import { find, make } from "./dom.js";

/** @type {Map<string, Chart>} */
let charts = new Map();
/** @type {Layers | undefined} */
let shown;

/** @param {Layers} layers */
export function showPlots(layers) {
  if (layers === shown) return;
  shown = layers;
  const earlier = charts;
  charts = new Map(layers.now.plots.map((plot) => [plot.key, earlier.get(plot.key) ?? new Chart(plot)]));
  if ([...charts.keys()].join() !== [...earlier.keys()].join()) {
    for (const [key, chart] of earlier) if (!charts.has(key)) chart.destroy();
    find("plots", HTMLElement).replaceChildren(...[...charts.values()].map((chart) => chart.element));
  }
  for (const now of layers.now.plots) {
    const [start, overlay] = [layers.start, layers.overlay].map((it) => it?.plots.find((plot) => plot.key === now.key));
    charts.get(now.key)?.show({ now, start, overlay });
  }
  showKey(layers);
}

/** @param {Layers} layers */
function showKey({ now, start, overlay }) {
  const entry = (/** @type {keyof Layers} */ layer, /** @type {string} */ text) => {
    const line = make("i");
    line.style.borderTop = `3px ${LOOKS[layer].dash ? "dashed" : "solid"} ${LOOKS[layer].stroke}`;
    return make("span", {}, line, text);
  };
  const at = (/** @type {Preview} */ preview) => `at ${preview.temperature_c} °C`;
  find("key", HTMLElement).replaceChildren(
    entry("now", `${now.design}, nominal, ${at(now)}`),
    entry("start", `as in the file, ${at(start)}`),
    overlay ? entry("overlay", overlay.design) : "",
  );
}
