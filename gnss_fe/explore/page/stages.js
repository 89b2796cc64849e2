// The design's stages: as a chain, and as groups of controls.

import { Control } from "./control.js";
import { find, make, setText } from "./dom.js";

export class Stages {
  #bench;
  /** The preview that the controls were made for. @type {Preview | undefined} */
  #start;
  /** By path. @type {Map<string, Control>} */
  #controls = new Map();

  /** @param {import("./workbench.js").Workbench} bench */
  constructor(bench) {
    this.#bench = bench;
  }

  /** The bounds of the parameters that are ticked, by path. */
  get toTune() {
    return Object.fromEntries([...this.#controls.values()].flatMap((control) => control.toTune));
  }

  /** @param {Layers} layers */
  show({ now, start }) {
    if (start !== this.#start) this.#build(start);
    const byPath = new Map(now.parameters.map((each) => [each.path, each]));
    for (const [path, control] of this.#controls) control.show(byPath.get(path));
    for (const stage of flattened(now.chain)) setText(find(`chip-${stage.stage}`, HTMLElement), stage.label);
  }

  /** @param {Preview} start */
  #build(start) {
    const earlier = start.design === this.#start?.design ? this.#controls : new Map();
    this.#start = start;
    this.#controls = new Map(start.parameters.map((each, n) => [each.path, new Control(this.#bench, each, `p${n}`)]));
    for (const [path, control] of this.#controls) control.toTune = earlier.get(path)?.toTune ?? [];

    const group = (/** @type {number | null} */ stage, /** @type {(Node | string)[]} */ ...title) => {
      const own = start.parameters.filter((each) => each.stage === stage);
      const controls = own.map((each) => this.#controls.get(each.path)?.element ?? "");
      const content = own.length ? controls : [make("small", {}, "It has no number to vary.")];
      return make("fieldset", { id: `stage-${stage}`, tabindex: "-1" }, make("legend", {}, ...title), ...content);
    };
    const groups = flattened(start.chain).map((each) =>
      group(each.stage, each.prefix, " ", make("small", {}, each.type)),
    );
    find("parameters", HTMLElement).replaceChildren(...groups, group(null, "Receiver and temperature"));
    find("chain", HTMLElement).replaceChildren(chain(start.chain));
  }
}

/**
 * With those inside branches.
 * @param {Stage[]} stages
 * @returns {Stage[]}
 */
function flattened(stages) {
  return stages.flatMap((stage) => [stage, ...flattened(stage.branches.flat())]);
}

/**
 * @param {Stage[]} stages
 * @returns {HTMLElement}
 */
function chain(stages) {
  const link = (/** @type {Stage} */ stage) => {
    const chip = make("button", { id: `chip-${stage.stage}`, type: "button", title: `${stage.prefix}, ${stage.type}` });
    chip.addEventListener("click", () => {
      const group = find(`stage-${stage.stage}`, HTMLElement);
      group.scrollIntoView({ block: "start" });
      group.focus({ preventScroll: true });
    });
    const branches = stage.branches.length ? [make("div", { class: "branches" }, ...stage.branches.map(chain))] : [];
    return make("li", {}, chip, ...branches);
  };
  return make("ol", {}, ...stages.map(link));
}
