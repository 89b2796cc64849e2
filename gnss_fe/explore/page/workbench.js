// The page's state, and each way to change it. It knows nothing of the DOM.
//
// Changes are steps that run one at a time, so that a late answer cannot overwrite a newer one. The yield and the
// tuning take longer: they run beside the steps, and a new step calls them off.

import * as api from "./api.js";

const REST_MS = 150;

/** @typedef {{run: () => Promise<void>, path?: string}} Step */

export class Workbench {
  /** The last one that was valid. @type {Setting} */
  setting = { design: "", values: {} };
  /** @type {Layers | undefined} */
  layers;
  /** Why the last change was refused, and the parameter that it was of. @type {{message: string, path?: string}} */
  problem = { message: "" };
  /** @type {Setting[]} */
  history = [];
  /** What the last tuning found. */
  tuned = "";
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
    const run = () => {
      const { [path]: _, ...others } = this.setting.values;
      return this.#go({ ...this.setting, values: text === undefined ? others : { ...others, [path]: text } }, gesture);
    };
    this.#change({ run, path });
  }

  /** @param {string} design */
  choose(design) {
    this.#change({ run: () => this.#go({ design, values: {} }) });
  }

  reset() {
    this.#change({ run: () => this.#go({ ...this.setting, values: {} }) });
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
      if (layers) this.layers = { ...layers, overlay: await overlayFor(design, this.setting, layers.now) };
    };
    this.#enqueue({ run });
  }

  /**
   * The file has been read, or read again. The user's changes stay, unless the file has changed the same values.
   * @param {FileState} file
   */
  follow(file) {
    const run = async () => {
      const known = (/** @type {string | undefined} */ name) => file.designs.find((design) => design === name);
      const design = known(this.setting.design) ?? known(file.first_design) ?? file.designs[0];
      const before = this.layers?.start;
      const start = await api.nominal({ design, values: {} });
      const merged = (/** @type {Setting} */ setting) => ({ design, values: untouched(setting, before, start) });
      const overlay = known(this.layers?.overlay?.design) ?? "";
      const wanted = merged(this.setting);
      this.history = this.history.filter((each) => each.design === design).map(merged);
      this.setting = { design, values: {} };
      this.layers = { now: start, start, overlay: await overlayFor(overlay, this.setting, start) };
      await this.#show(wanted).catch((error) => {
        throw new Error(`Your changes do not fit the new file, and were dropped: ${api.messageOf(error)}`);
      });
    };
    this.#change({ run });
  }

  /** @param {{vary: Record<string, string>, series: string | null}} options */
  tune(options) {
    const start = async () => {
      this.#tuning = new AbortController();
      this.tuned = "";
      void this.#awaitTuning(api.tune(this.setting, options, this.#tuning.signal), this.#tuning.signal);
    };
    this.#enqueue({ run: start });
  }

  stopTuning() {
    this.tuned = this.isTuning ? "The tuning was stopped." : "";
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
    if (signal.aborted) return;
    const run = async () => {
      await this.#go({ ...this.setting, values: { ...this.setting.values, ...found.values } });
      this.tuned = found.conclusions.join(" ");
    };
    this.#change({ run });
  }

  /** @param {Step} step */
  #change(step) {
    const run = async () => {
      this.tuned = this.isTuning ? "The tuning was stopped, as a value changed." : "";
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
    if (start?.design !== setting.design) start = await api.nominal({ ...setting, values: {} });
    if (overlay && (overlay.design === now.design || !isSame(shared(setting, now), shared(this.setting, now)))) {
      overlay = await overlayFor(overlay.design, setting, now);
    }
    this.setting = setting;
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
 * The values that belong to no stage: the receiver's and the temperature, which are those of every design.
 * @param {Setting} setting
 * @param {Preview} preview
 * @returns {Values}
 */
function shared(setting, preview) {
  const paths = preview.parameters.filter((each) => each.stage === null).map((each) => each.path);
  return Object.fromEntries(Object.entries(setting.values).filter(([path]) => paths.includes(path)));
}

/**
 * @param {string} design
 * @param {Setting} setting
 * @param {Preview} now
 */
async function overlayFor(design, setting, now) {
  return design && design !== now.design ? api.nominal({ design, values: shared(setting, now) }) : undefined;
}

/**
 * A setting's values, without those that are no longer in the file as they were.
 * @param {Setting} setting
 * @param {Preview | undefined} before
 * @param {Preview} after
 * @returns {Values}
 */
function untouched(setting, before, after) {
  const isKept = (/** @type {string} */ path) => {
    const [was, is] = [before, after].map((file) => file?.parameters.find((each) => each.path === path)?.text);
    return is !== undefined && is === was;
  };
  return setting.design === after.design
    ? Object.fromEntries(Object.entries(setting.values).filter(([path]) => isKept(path)))
    : {};
}
