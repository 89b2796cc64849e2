// The verdict, the limits with their margins, and the notes.

import { find, make } from "./dom.js";

/**
 * @param {Layers} layers
 * @param {boolean} isStale Whether a later change, or the file, was not valid.
 */
export function showVerdict({ now, start }, isStale) {
  const { verdict, figures, limits, notes } = now;
  const status = find("status", HTMLElement);
  const leftOut = start.judged_temperatures_c.filter((each) => !now.judged_temperatures_c.includes(each));
  const caveat = leftOut.length
    ? `The file's ${leftOut.join(", ")} °C ${leftOut[1] === undefined ? "is" : "are"} left out.`
    : "";
  const detail = [verdict.detail, caveat, isStale && "These are the last valid figures and plots."]
    .filter(Boolean)
    .join(" ");
  const tone = caveat && verdict.tone !== "bad" ? "doubt" : verdict.tone;
  const content = make(
    "div",
    { class: isStale ? "stale" : tone },
    make("strong", {}, `${verdict.text}. `),
    ...figures.map(({ title, text, tone }) => make("span", {}, `${title}: `, make("b", { class: tone }, text), " ")),
    make("small", {}, detail),
  );
  // A screen reader would read the same verdict out again.
  if (!content.isEqualNode(status.firstChild)) status.replaceChildren(content);
  find("limits", HTMLElement).replaceChildren(...limits.map(row));
  find("notes", HTMLElement).replaceChildren(...notes.map(({ text, tone }) => make("li", { class: tone }, text)));
}

/** @param {Limit} limit */
function row({ title, subject, text, allowed, margin, tone }) {
  // The words say what the colour does.
  const outcome = { bad: "missed", doubt: "not sure" }[/** @type {string} */ (tone)] ?? (margin && "met");
  return make(
    "tr",
    { class: tone },
    make("th", { scope: "row" }, title, make("small", {}, subject)),
    make("td", {}, text, make("small", {}, allowed || "no limit")),
    make("td", {}, margin, make("small", {}, outcome)),
  );
}
