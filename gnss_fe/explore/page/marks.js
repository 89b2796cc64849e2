// What lies under a plot's curves: the masks, the signals' carriers, and the sources of interference.

const FAMILY = 'system-ui, "Segoe UI", Roboto, "DejaVu Sans", sans-serif';
export const FONT = `11px ${FAMILY}`;

const INK = "#1f2933";

/**
 * @param {uPlot} chart
 * @param {PlotLayers} layers
 * @param {string} overlayColor
 */
export function drawMarks(chart, { now: plot, overlay }, overlayColor) {
  const { ctx, bbox } = chart;
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  ctx.font = `${10 * uPlot.pxRatio}px ${FAMILY}`;
  ctx.textAlign = "center";
  ctx.textBaseline = "bottom";
  drawMasks(chart, plot.masks, "#b3261e");
  // A rejection mask hangs from the amplifiers' gain, so another design may have its own.
  const others = overlay?.masks.filter(({ level }, n) => Math.abs(level - plot.masks[n]?.level) > 0.05) ?? [];
  drawMasks(chart, others, overlayColor);
  drawSignals(chart, plot);
  ctx.fillStyle = INK;
  for (const { name, x, y } of plot.sources) {
    const [left, top] = [chart.valToPos(x, "x", true), chart.valToPos(y, "y", true)];
    ctx.textBaseline = "middle";
    ctx.fillText("✕", left, top);
    ctx.fillText(name, left, top + 11 * uPlot.pxRatio);
  }
  ctx.restore();
}

/**
 * @param {uPlot} chart
 * @param {Plot["masks"]} masks
 * @param {string} color
 */
function drawMasks(chart, masks, color) {
  const { ctx, bbox, scales } = chart;
  for (const { x_range, level, side } of masks) {
    const [left, right] = x_range?.map((x) => chart.valToPos(x, "x", true)) ?? [bbox.left, bbox.left + bbox.width];
    const edge = side === "above" ? Math.max(scales.y.max ?? level, level) : Math.min(scales.y.min ?? level, level);
    const [near, far] = [level, edge].map((y) => chart.valToPos(y, "y", true));
    ctx.fillStyle = `${color}17`;
    ctx.fillRect(left, near, right - left, far - near);
    ctx.fillStyle = `${color}b0`;
    ctx.fillRect(left, Math.round(near), right - left, uPlot.pxRatio);
  }
}

/**
 * A tick at each carrier. Names that would collide go one above the other, as far as there is room.
 * @param {uPlot} chart
 * @param {Plot} plot
 */
function drawSignals(chart, { signals, key }) {
  const { ctx, bbox } = chart;
  const [px, bottom] = [uPlot.pxRatio, bbox.top + bbox.height];
  const rowEnds = key.startsWith("delay") ? [-Infinity, -Infinity, -Infinity] : [];
  for (const { name, x } of [...signals].sort((one, other) => one.x[0] - other.x[0])) {
    const lefts = x.map((each) => Math.round(chart.valToPos(each, "x", true)));
    ctx.fillStyle = "rgb(31 41 51 / 9%)";
    for (const left of lefts) ctx.fillRect(left, bbox.top, px, bbox.height);
    ctx.fillStyle = INK;
    for (const left of lefts) ctx.fillRect(left, bottom - 6 * px, px, 6 * px);
    const [middle, half] = [(lefts[0] + lefts[lefts.length - 1]) / 2, ctx.measureText(name).width / 2];
    const row = rowEnds.findIndex((end) => end < middle - half);
    if (row < 0) continue;
    rowEnds[row] = middle + half + 4 * px;
    ctx.fillText(name, middle, bottom - (7 + 11 * row) * px);
  }
}
