// The page's buttons and menus, joined to its state; and the watch on the file.

import * as api from "./api.js";
import { find, make, setOptions, setText } from "./dom.js";
import { showPlots } from "./plots.js";
import { changeOf } from "./setting.js";
import { Stages } from "./stages.js";
import { showVerdict } from "./verdict.js";
import { Workbench } from "./workbench.js";

const POLL_MS = 400;

const bench = new Workbench(show);
const stages = new Stages(bench);
const button = (/** @type {string} */ id) => find(id, HTMLButtonElement);
const menu = (/** @type {string} */ id) => find(id, HTMLSelectElement);

/** @type {FileState | undefined} */
let file;
let fileProblem = "";
let downloadProblem = "";

function show() {
  const { layers, problem, setting } = bench;
  const general = problem.path === undefined ? problem.message : "";
  setText(find("alert", HTMLElement), fileProblem || general || downloadProblem);
  find("status", HTMLElement).ariaBusy = String(bench.isBusy);
  if (!(layers && file)) return;

  const isStale = Boolean(fileProblem || problem.message);
  document.body.classList.toggle("stale", isStale);
  document.title = `${file.name} · gnss-fe`;
  setText(find("name", HTMLElement), file.name);
  stages.show(layers);
  showVerdict(layers, isStale);
  showPlots(layers);
  showTuning();

  const designs = file.designs.map((name) => /** @type {[string, string]} */ ([name, name]));
  const others = designs.filter(([name]) => name !== setting.design);
  if (!bench.isBusy) {
    setOptions(menu("design"), designs, setting.design);
    setOptions(menu("overlay"), [["none", ""], ...others], layers.overlay?.design ?? "");
  }
  menu("overlay").disabled = !others.length;
  button("undo").disabled = !bench.history.length && problem.path === undefined;
  button("reset").disabled =
    !layers.start.parameters.some(({ path }) => changeOf(setting, path)) && problem.path === undefined;
}

function showTuning() {
  const hasTicks = Object.keys(stages.toTune).length > 0;
  setText(button("tune"), bench.isTuning ? "Stop tuning" : "Tune these");
  button("tune").disabled = !(hasTicks || bench.isTuning);
  find("tune-hint", HTMLElement).hidden = hasTicks;
  find("tuning", HTMLElement).hidden = !bench.isTuning;
  setText(find("news", HTMLElement), bench.news);
}

/**
 * @param {HTMLButtonElement} source
 * @param {"yaml" | "html" | "pdf"} kind
 */
async function download(source, kind) {
  if (source.ariaBusy) return;
  source.ariaBusy = "true";
  downloadProblem = "";
  try {
    const href = URL.createObjectURL(await api.file(await bench.settled(), kind));
    // Never the input's own name, which the browser might offer to replace.
    make("a", { href, download: `${file?.file.replace(/\.[^.]*$/, "")}-explored.${kind}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  } catch (error) {
    downloadProblem = api.messageOf(error);
  }
  source.ariaBusy = null;
  show();
}

async function watchFile() {
  const [revision, problem] = [file?.revision, fileProblem];
  try {
    file = await api.fileState();
    fileProblem = file.problem;
    if (file.revision !== revision) bench.follow(file);
  } catch (error) {
    fileProblem = api.messageOf(error);
  }
  if (fileProblem !== problem) show();
  setTimeout(watchFile, POLL_MS);
}

menu("design").addEventListener("change", () => bench.choose(menu("design").value));
menu("overlay").addEventListener("change", () => bench.layOver(menu("overlay").value));
button("undo").addEventListener("click", () => bench.undo());
button("reset").addEventListener("click", () => bench.reset());
button("scenario").addEventListener("click", () => download(button("scenario"), "yaml"));
button("html").addEventListener("click", () => download(button("html"), "html"));
button("pdf").addEventListener("click", () => download(button("pdf"), "pdf"));
button("tune").addEventListener("click", () =>
  bench.isTuning ? bench.stopTuning() : bench.tune({ vary: stages.toTune, series: menu("series").value || null }),
);
find("parameters", HTMLElement).addEventListener("change", showTuning);
document.addEventListener("keydown", (event) => {
  // Text that is not yet entered has an undo of its own.
  const isInBox = event.target instanceof Element && event.target.matches(".typing, .bounds input");
  if ((event.ctrlKey || event.metaKey) && event.key === "z" && !isInBox) {
    event.preventDefault();
    bench.undo();
  }
});
void watchFile();
