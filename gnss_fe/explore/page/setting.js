// A setting: the design that is shown, and the user's changes to any design. It is replaced, and never altered.

/**
 * The change that holds for a parameter of the design that is shown.
 * @param {Setting} setting
 * @param {string} path
 */
export function changeOf({ design, changes }, path) {
  return changes.find((change) => change.path === path && (change.design ?? design) === design);
}

/**
 * @param {Setting} setting
 * @param {(change: Change) => boolean} isDropped
 * @returns {Setting}
 */
export function without(setting, isDropped) {
  return { ...setting, changes: setting.changes.filter((change) => !isDropped(change)) };
}

/**
 * @param {Setting} setting
 * @param {Values} values
 * @param {Preview} start The design as the file has it.
 * @returns {Setting}
 */
export function withChanges(setting, values, start) {
  const added = start.parameters
    .filter(({ path }) => Object.hasOwn(values, path))
    .map(({ path, stage, text }) => ({
      design: stage === null ? null : setting.design,
      path,
      value: values[path],
      was: text,
    }));
  const replaced = added.map(({ path }) => changeOf(setting, path));
  return { ...setting, changes: [...setting.changes.filter((change) => !replaced.includes(change)), ...added] };
}

/**
 * Without the changes to values that are no longer in the file as they were.
 * @param {Setting} setting
 * @param {Preview[]} starts The designs as the file has them now.
 */
export function stillValid(setting, starts) {
  return without(setting, ({ design, path, was }) => {
    const start = starts.find((each) => each.design === (design ?? each.design));
    return start?.parameters.find((each) => each.path === path)?.text !== was;
  });
}

/**
 * For a reload of this tab. The address holds the token, and so tells one run of the command from the next.
 * @param {Setting} setting
 */
export function remember(setting) {
  sessionStorage.setItem(location.pathname, JSON.stringify(setting));
}

/** @returns {Setting} */
export function recalled() {
  return JSON.parse(sessionStorage.getItem(location.pathname) ?? "null") ?? { design: "", changes: [] };
}
