// The one set of decisions that all day types share. The browser keeps it through a reload and a new run.
import { findRetiming } from "./data.js";
import { readDecisions, saveDecisions } from "./decision_file.js";
import { byKey, withSameEdits } from "./decisions.js";
import { UndoHistory } from "./history.js";
import { recall, remember, storageKey } from "./memory.js";
import { draftOf } from "./shift_draft.js";

class DecisionStore {
  /** @type {Map<string, () => void>} What to draw after each edit, by the name of the part of the page. */
  views = new Map();
  message = "";
  isRemembered = true;

  constructor() {
    this.inForce = byKey(findRetiming().decisions);
    /** The rows as some file has them: the last one saved or loaded, or else the config's. */
    this.filed = this.inForce;
    this.history = new UndoHistory(this.#remembered() ?? { rows: this.inForce, makesUndecided: true });
    this.draft = draftOf(this.history.present);
    // Two tabs of one report would else overwrite each other.
    addEventListener("storage", (event) => {
      const theirs = event.key === storageKey("decisions") && this.#remembered();
      if (!theirs) return;
      this.history.set(theirs);
      this.say("These decisions were changed in another tab.");
    });
    addEventListener("beforeunload", (event) => !this.isRemembered && this.hasUnsaved && event.preventDefault());
  }

  get rows() {
    return this.history.present.rows;
  }

  get hasUnsaved() {
    return JSON.stringify([...this.rows]) !== JSON.stringify([...this.filed]);
  }

  /** @type {(edit: Partial<Decisions>, message?: string, isSameStep?: boolean) => void} */
  set(edit, message = "", isSameStep = false) {
    this.history.set({ ...this.history.present, ...edit }, isSameStep);
    this.#changed(message);
  }

  /** @param {"undo" | "redo"} step */
  travel(step) {
    this.history[step]();
    this.#changed("");
  }

  save() {
    saveDecisions(this.rows, this.draft);
    this.filed = this.rows;
    this.#changed("Saved decisions.csv, with every day type.");
  }

  /** @param {File} file */
  async load(file) {
    try {
      const loaded = readDecisions(await file.arrayBuffer());
      this.filed = loaded.rows;
      this.set(loaded, `Loaded ${file.name}. Undo brings back what was here.`);
    } catch (error) {
      this.say(`${file.name} was not loaded: ${error instanceof Error ? error.message : error}.`);
    }
  }

  /** @param {string} message */
  #changed(message) {
    const [inForce, filed, rows] = [this.inForce, this.filed, this.rows].map((each) => [...each]);
    this.isRemembered = remember("decisions", { ...this.history.present, inForce, filed, rows });
    this.say(message);
  }

  /** @param {string} message What the page then shows, with the decisions as they are. */
  say(message) {
    this.message = message;
    this.draft = draftOf(this.history.present);
    for (const show of this.views.values()) show();
  }

  /**
   * What the browser kept. If the run has read other decisions since, those stand, with the edits that were never saved.
   * @returns {Decisions | undefined}
   */
  #remembered() {
    const kept = recall("decisions");
    if (!kept) return undefined;
    const [filed, rows] = [new Map(kept.filed), new Map(kept.rows)];
    if (JSON.stringify(kept.inForce) !== JSON.stringify([...this.inForce]))
      return { rows: withSameEdits(this.inForce, filed, rows), makesUndecided: true };
    this.filed = filed;
    return { rows, makesUndecided: kept.makesUndecided };
  }
}

/** @type {DecisionStore | undefined} */
let store;

export function decisionStore() {
  store ??= new DecisionStore();
  return store;
}
