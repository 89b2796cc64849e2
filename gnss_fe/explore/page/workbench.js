// The page's state, and each way to change it. It knows nothing of the DOM.
//
// Changes are steps that run one at a time, so that a late answer cannot overwrite a newer one. The yield and the
// tuning take longer: they run beside the steps, and a new step calls them off.

import * as api from "./api.js";
import { changeOf, recalled, remember, stillValid, withChanges, without } from "./setting.js";

const REST_MS = 150;

/** @typedef {{run: () => Promise<void>, path?: string}} Step */

export class Workbench {
  /** The last one that was valid. @type {Setting} */
  setting = recalled();
  /** @type {Layers | undefined} */
  layers;
  /** Why the last change was refused, and the parameter that it was of. @type {{message: string, path?: string}} */
  problem = { message: "" };
  /** @type {Setting[]} */
  history = [];
  /** What the last tuning found, or which changes a new file made void. */
  news = "";
  isBusy = false;

  /** @type {Step[]} */
  #waiting = [];
  /** @type {AbortController | undefined} */
  #resting;
  /** @type {AbortController | undefined} */
  #tuning;
  /** The changes of one gesture are undone together. @type {unknown} */
  #gesture;
  #onChange;

  /** @param {() => void} onChange */
  constructor(onChange) {
    this.#onChange = onChange;
  }

  get isTuning() {
    return this.#tuning?.signal.aborted === false;
  }

  /** @param {string} path */
  isWaiting(path) {
    return this.#waiting.some((step) => step.path === path);
  }

  /**
   * @param {string} path
   * @param {string | undefined} text Without it, the value is the file's again.
   * @param {object} gesture
   */
  set(path, text, gesture = {}) {
    this.#waiting = this.#waiting.filter((step) => step.path !== path);
    const run = async () => {
      const { setting, layers } = this;
      const restored = without(setting, (change) => change === changeOf(setting, path));
      if (text === undefined || !layers) return this.#go(restored, gesture);
      await this.#go(withChanges(setting, { [path]: text }, layers.start), gesture);
      // Back at the file's temperature, all those that it lists are judged again.
      const isBack = path === "temperature" && this.layers?.now.temperature_c === layers.start.temperature_c;
      if (isBack) await this.#go(restored, gesture);
    };
    this.#change({ run, path });
  }

  /** @param {string} design */
  choose(design) {
    this.#change({ run: () => this.#go({ ...this.setting, design }) });
  }

  /** The other designs keep their changes. */
  reset() {
    const run = () =>
      this.#go(without(this.setting, ({ design }) => (design ?? this.setting.design) === this.setting.design));
    this.#change({ run });
  }

  /** After a value that was refused, it takes back only that. */
  undo() {
    const run = async () => {
      const earlier = this.problem.path === undefined && this.history.pop();
      this.#gesture = undefined;
      if (earlier) await this.#show(earlier);
    };
    this.#change({ run });
  }

  /** Forget a value that was refused. */
  dismiss() {
    const run = async () => {
      this.problem = { message: "" };
    };
    this.#enqueue({ run });
  }

  /** @param {string} design None, if it is empty. */
  layOver(design) {
    const run = async () => {
      const { layers } = this;
      if (layers) this.layers = { ...layers, overlay: await overlayFor(design, this.setting) };
    };
    this.#enqueue({ run });
  }

  /**
   * The file has been read, or read again. The user's changes stay, unless the file has changed the same values.
   * @param {FileState} file
   */
  follow(file) {
    const run = async () => {
      const known = (/** @type {string | null | undefined} */ name) => file.designs.find((design) => design === name);
      const design = known(this.setting.design) ?? known(file.first_design) ?? file.designs[0];
      const wanted = { ...this.setting, design };
      const named = [wanted, ...this.history].flatMap(({ changes }) => changes.flatMap((it) => known(it.design) ?? []));
      const starts = await Promise.all(
        [...new Set([design, ...named])].map((design) => api.nominal({ design, changes: [] })),
      );
      const kept = stillValid(wanted, starts);
      this.history = this.history.filter((each) => known(each.design)).map((each) => stillValid(each, starts));
      this.setting = { design, changes: [] };
      const overlay = await overlayFor(known(this.layers?.overlay?.design) ?? "", this.setting);
      this.layers = { now: starts[0], start: starts[0], overlay };
      await this.#show(kept).catch((error) => {
        throw new Error(`Your changes do not fit the new file, and were dropped: ${api.messageOf(error)}`);
      });
      const dropped = wanted.changes.filter((change) => !kept.changes.includes(change)).map(({ path }) => path);
      if (dropped.length) this.news = `The file has changed ${dropped.join(", ")}, so your change there was dropped.`;
    };
    this.#change({ run });
  }

  /** @param {{vary: Record<string, string>, series: string | null}} options */
  tune(options) {
    const start = async () => {
      this.#tuning = new AbortController();
      this.news = "";
      void this.#awaitTuning(api.tune(this.setting, options, this.#tuning.signal), this.#tuning.signal);
    };
    this.#enqueue({ run: start });
  }

  stopTuning() {
    this.news = this.isTuning ? "The tuning was stopped." : "";
    this.#tuning?.abort();
    this.#onChange();
  }

  /** The setting, once the changes that were made before have been tried. @returns {Promise<Setting>} */
  settled() {
    return new Promise((resolve) => this.#enqueue({ run: async () => resolve(this.setting) }));
  }

  /**
   * @param {Promise<Tuned>} answer
   * @param {AbortSignal} signal
   */
  async #awaitTuning(answer, signal) {
    const found = await answer.catch((error) => ({ values: {}, conclusions: [api.messageOf(error)] }));
    const run = async () => {
      // Asked only now, as a change that was waiting ahead of this step calls the tuning off too.
      if (signal.aborted || !this.layers) return;
      this.#tuning?.abort();
      this.problem = { message: "" };
      await this.#go(withChanges(this.setting, found.values, this.layers.start));
      this.news = found.conclusions.join(" ");
    };
    this.#enqueue({ run });
  }

  /** @param {Step} step */
  #change(step) {
    const run = async () => {
      this.news = this.isTuning ? "The tuning was stopped, as a value changed." : "";
      this.#tuning?.abort();
      await step.run();
      this.problem = { message: "" };
    };
    this.#enqueue({ ...step, run });
  }

  /** @param {Step} step */
  #enqueue(step) {
    this.#resting?.abort();
    this.#waiting.push(step);
    if (!this.isBusy) void this.#work();
  }

  async #work() {
    this.isBusy = true;
    for (let step = this.#waiting.shift(); step; step = this.#waiting.shift()) {
      await step.run().catch((error) => {
        this.problem = { message: api.messageOf(error), path: step.path };
      });
      this.isBusy = this.#waiting.length > 0;
      this.#onChange();
    }
    this.#resting = new AbortController();
    void this.#afterRest(this.#resting.signal);
  }

  /** @param {AbortSignal} signal */
  async #afterRest(signal) {
    await new Promise((resolve) => setTimeout(resolve, REST_MS));
    if (signal.aborted || !this.layers) return;
    const found = await api.withYield(this.setting, signal).catch(api.messageOf);
    if (signal.aborted) return;
    if (typeof found === "string") this.problem = { message: found };
    else this.layers = { ...this.layers, now: found };
    this.#onChange();
  }

  /**
   * Show another setting, such that it can be undone.
   * @param {Setting} setting
   * @param {object} gesture
   */
  async #go(setting, gesture = {}) {
    const before = this.setting;
    if (isSame(setting, before)) return;
    await this.#show(setting);
    if (gesture !== this.#gesture) this.history.push(before);
    this.#gesture = gesture;
  }

  /** @param {Setting} setting */
  async #show(setting) {
    const now = await api.nominal(setting);
    let { start, overlay } = this.layers ?? {};
    if (!start || start.design !== setting.design) start = await api.nominal({ ...setting, changes: [] });
    const ofOthers = (/** @type {Setting} */ each) => without(each, ({ design }) => design === setting.design);
    if (overlay && !isSame(ofOthers(setting), ofOthers(this.setting)))
      overlay = await overlayFor(overlay.design, setting);
    this.setting = setting;
    remember(setting);
    this.layers = { now, start, overlay };
  }
}

/**
 * @param {object} one
 * @param {object} other
 */
function isSame(one, other) {
  return JSON.stringify(one) === JSON.stringify(other);
}

/**
 * @param {string} design
 * @param {Setting} setting
 */
async function overlayFor(design, setting) {
  return design && design !== setting.design ? api.nominal({ ...setting, design }) : undefined;
}
