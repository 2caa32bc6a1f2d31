/**
 * A value with undo and redo. Each value is kept whole, so none may be changed in place.
 * @template T
 */
export class UndoHistory {
  /** @type {T[]} */ past = [];
  /** @type {T[]} */ future = [];
  /** @type {T | undefined} The value that an earlier visit to the page left. */ recalled;

  /** @param {T} first */
  constructor(first) {
    this.present = first;
    this.saved = first;
  }

  /**
   * @param {T} value
   * @param {boolean} [isSameStep] True for the later parts of one gesture, such as a drag, so that one undo takes it back.
   */
  set(value, isSameStep = false) {
    if (!isSameStep) this.past.push(this.present);
    this.present = value;
    this.future = [];
  }

  undo() {
    this.#step(this.past, this.future);
  }

  redo() {
    this.#step(this.future, this.past);
  }

  /** @type {(from: T[], to: T[]) => void} */
  #step(from, to) {
    const value = from.pop();
    if (value === undefined) return;
    to.push(this.present);
    this.present = value;
  }
}

/**
 * Which of undo and redo a key asks for. A text field keeps these keys for its own text.
 * @param {KeyboardEvent} event
 * @returns {"undo" | "redo" | undefined}
 */
export function historyKey(event) {
  const isTyping = event.target instanceof HTMLInputElement && event.target.type === "text";
  if (isTyping || !(event.ctrlKey || event.metaKey)) return undefined;
  const key = event.key.toLowerCase();
  if (key === "z") return event.shiftKey ? "redo" : "undo";
  return key === "y" ? "redo" : undefined;
}
