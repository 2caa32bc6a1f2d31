// What the browser keeps of the planner's edits. Every run of a workspace shares it, and it is sent nowhere.
const OF_REPORT = `${document.title} ${location.pathname.replace(/\/runs\/[^/]+\//, "/published/")}`;

/** @param {string} name */
export const storageKey = (name) => `sop ${name} ${OF_REPORT}`;

/**
 * Returns whether the browser took it, which it may refuse.
 * @type {(name: string, value: unknown) => boolean}
 */
export function remember(name, value) {
  try {
    localStorage.setItem(storageKey(name), JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

/**
 * What was remembered under a name, or null.
 * @param {string} name
 */
export function recall(name) {
  try {
    return JSON.parse(localStorage.getItem(storageKey(name)) ?? "null");
  } catch {
    return null;
  }
}
