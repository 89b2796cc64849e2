// One parameter: its slider, its text box, and its bounds for tuning.

import { make, setText } from "./dom.js";
import { changeOf } from "./setting.js";

/** @typedef {import("./workbench.js").Workbench} Workbench */

export class Control {
  #bench;
  #start;
  #slider;
  #box;
  #restore;
  #tick;
  #bounds;
  #message;
  /** What the slider covers, which moves if a value is typed beyond it. */
  #range;
  #gesture = {};

  /**
   * @param {Workbench} bench
   * @param {Parameter} start As the file has it.
   * @param {string} id
   */
  constructor(bench, start, id) {
    const { path } = start;
    this.#bench = bench;
    this.#start = start;
    this.#range = start;
    const named = { "aria-label": path, "aria-describedby": `${id}-message` };
    const typed = { type: "text", spellcheck: "false", autocomplete: "off" };
    this.#slider = make("input", { type: "range", ...named });
    this.#box = make("input", { id, ...typed, ...named });
    this.#restore = make(
      "button",
      { type: "button", "aria-label": `Restore ${path}`, title: `Back to ${start.text}` },
      "↺",
    );
    this.#tick = make("input", { type: "checkbox", "aria-label": `Tune ${path}`, title: "Tune this one" });
    this.#bounds = make("input", { ...typed, "aria-describedby": `${id}-key` });
    this.#message = make("p", { id: `${id}-message`, role: "alert" });
    // The limits must hold at every temperature, so that is nothing to choose.
    const tick = path === "temperature" ? make("span") : this.#tick;
    const words = start.key.split(/(?<=[._])/).flatMap((word) => [word, make("wbr")]);
    const key = make("label", { id: `${id}-key`, for: id, title: path }, ...words);
    const bounds = make("label", { class: "bounds" }, "Tune between", this.#bounds);
    this.element = make(
      "div",
      { class: "control" },
      tick,
      key,
      this.#slider,
      this.#box,
      this.#restore,
      bounds,
      this.#message,
    );
    this.#cover(start);
    this.#listen(path);
  }

  /** Its path and its bounds, if it is ticked. @returns {[string, string][]} */
  get toTune() {
    return this.#tick.checked ? [[this.#start.path, this.#bounds.value]] : [];
  }

  /** @param {[string, string][]} toTune That of an earlier control. */
  set toTune(toTune) {
    for (const [, bounds] of toTune) {
      this.#tick.checked = true;
      this.#bounds.value = bounds;
    }
  }

  /** @param {Parameter | undefined} now None, if other values have left it with nothing to act on. */
  show(now) {
    const { path } = this.#start;
    const { problem, setting } = this.#bench;
    const message = problem.path === path ? problem.message.replace(`'${path}': `, "") : "";
    setText(this.#message, message);
    this.#box.ariaInvalid = message ? "true" : null;
    this.#slider.disabled = this.#box.disabled = !now;
    this.element.classList.toggle("changed", now?.text !== this.#start.text);
    this.element.classList.toggle("set", Boolean(changeOf(setting, path) || message));
    if (!now || message || this.#bench.isWaiting(path)) return;
    if (now.value < this.#range.low || now.value > this.#range.high) {
      this.#cover(now.value === this.#start.value ? this.#start : now);
    }
    const position = now.choices.length ? now.choices.indexOf(now.value) : now.value;
    if (this.#slider.valueAsNumber !== position) this.#slider.valueAsNumber = position;
    if (this.#slider.ariaValueText !== now.text) this.#slider.ariaValueText = now.text;
    if (!this.#isTyping && this.#box.value !== now.text) this.#box.value = now.text;
  }

  /** Whether the box holds text that is not yet entered. It then looks so, and keeps the text. */
  get #isTyping() {
    return this.#box.classList.contains("typing");
  }

  set #isTyping(isTyping) {
    this.#box.classList.toggle("typing", isTyping);
  }

  /** @param {Parameter} range */
  #cover(range) {
    const { low, high, step, choices } = range;
    this.#range = range;
    const [min, max] = choices.length ? [0, choices.length - 1] : [low, high];
    Object.assign(this.#slider, { min, max, step });
    if (!this.#tick.checked) this.#bounds.value = range.bounds;
  }

  /** @param {string} path */
  #listen(path) {
    for (const event of ["pointerdown", "focus"]) {
      this.#slider.addEventListener(event, () => {
        this.#gesture = {};
      });
    }
    this.#slider.addEventListener("input", () => {
      const position = this.#slider.valueAsNumber;
      this.#box.value = `${this.#range.choices[position] ?? position} ${this.#range.unit}`.trim();
      this.#bench.set(path, this.#box.value, this.#gesture);
    });
    this.#box.addEventListener("input", () => {
      this.#isTyping = true;
    });
    const commit = () => {
      if (!this.#isTyping) return;
      this.#isTyping = false;
      if (this.#box.value.trim()) this.#bench.set(path, this.#box.value);
      else this.#bench.dismiss();
    };
    for (const event of ["change", "blur"]) this.#box.addEventListener(event, commit);
    this.#box.addEventListener("keydown", ({ key }) => {
      if (key === "Enter") commit();
      if (key !== "Escape") return;
      this.#isTyping = false;
      this.#bench.dismiss();
    });
    this.#restore.addEventListener("click", () => {
      this.#bench.set(path, undefined);
      this.#slider.focus();
    });
  }
}
