// Opens a line's editor, and ties the pointer, the keys and the buttons to its actions.
import { all, fillFrom, one } from "../dom.js";
import { findMeetings, findTerminal } from "./data.js";
import { editedDrafts, recallDrafts, rememberDrafts } from "./drafts.js";
import { historyKey } from "./history.js";
import { LineEditor } from "./line_editor.js";

const LEAST_DRAG_PX = 3; // a click that wobbles moves nothing

/** @param {number} timeS */
const wholeMinute = (timeS) => 60 * Math.round(timeS / 60);

/** @param {Event} event */
const handleOf = (event) => (event.target instanceof Element ? event.target.closest(".departure") : null);

/** @type {(article: HTMLElement, charts: LineCharts) => void} */
export function openLineEditor(article, charts) {
  const [terminalId, lineId, dayType] = charts.key;
  const terminal = findTerminal(terminalId, dayType);
  const line = terminal?.lines.find((each) => each.id === lineId);
  for (const each of all("[data-line-editor]")) each.replaceChildren();
  if (!terminal || !line) return;
  fillFrom(one("[data-line-editor]", article), "line-editor");
  const editor = new LineEditor(one(".editor", article), terminal, line, findMeetings(dayType, terminalId));
  editor.strip.drawDay(line, charts);
  editor.show();
  if (editor.history.present === editor.history.recalled)
    editor.say("This is your draft from an earlier visit, and not the proposal.", true);
  listenToButtons(editor);
  listenToKeys(editor);
  listenToPointer(editor);
  for (const button of all("[data-moves]", article)) {
    button.onclick = () => {
      editor.startFromToday(charts.moves.slice(0, Number(button.dataset.moves)));
      editor.root.scrollIntoView();
      revealSelected(editor, true);
    };
  }
}

/** @type {(editor: LineEditor, withFocus: boolean) => void} */
function revealSelected(editor, withFocus) {
  if (editor.selected) editor.strip.reveal(editor.selected.id, withFocus);
  else if (withFocus) one('[name="added"]', editor.root).focus();
}

/** @param {LineEditor} editor */
function listenToButtons(editor) {
  const [time, added] = ["time", "added"].map((name) => one(`[name="${name}"]`, editor.root, HTMLInputElement));
  /** @type {(field: HTMLInputElement, act: (timeS: number) => void) => void} */
  const withTime = (field, act) => {
    const timeS = editor.typedTime(field);
    if (timeS !== undefined) act(timeS);
  };
  const addTyped = () =>
    withTime(added, (timeS) => {
      editor.add(timeS);
      added.value = "";
    });
  /** @type {Record<string, () => void>} */
  const actions = {
    today: () => editor.startFromToday(),
    proposal: () => editor.startFromProposal(),
    undo: () => editor.travel("undo"),
    redo: () => editor.travel("redo"),
    earlier: () => editor.moveBy(-1),
    later: () => editor.moveBy(1),
    pin: () => editor.togglePin(),
    remove: () => editor.remove(),
    add: () => (added.value.trim() ? addTyped() : editor.add()),
    save: () => editor.save(),
  };
  /** @param {() => void} action */
  const run = (action) => {
    action();
    revealSelected(editor, false);
  };
  for (const [name, action] of Object.entries(actions))
    one(`[data-action="${name}"]`, editor.root).onclick = () => run(action);
  time.onchange = () => run(() => withTime(time, (timeS) => editor.moveTo(timeS)));
  added.addEventListener("keydown", (event) => event.key === "Enter" && run(actions.add));
}

/** @param {LineEditor} editor */
function listenToKeys(editor) {
  editor.root.addEventListener("keydown", (event) => {
    const step = historyKey(event);
    const isOnHandle = Boolean(handleOf(event));
    const strideMin = event.shiftKey ? 5 : 1;
    /** @type {Record<string, (() => void) | undefined>} */
    const actions = {
      arrowleft: () => editor.moveBy(-strideMin),
      arrowright: () => editor.moveBy(strideMin),
      arrowup: () => editor.selectNeighbour(-1),
      arrowdown: () => editor.selectNeighbour(1),
      pageup: () => editor.selectNeighbour(-10),
      pagedown: () => editor.selectNeighbour(10),
      home: () => editor.selectNeighbour(-Infinity),
      end: () => editor.selectNeighbour(Infinity),
      delete: () => editor.remove(),
      backspace: () => editor.remove(),
      a: () => editor.add(),
      p: () => editor.togglePin(),
    };
    const isPlain = isOnHandle && !(event.ctrlKey || event.metaKey || event.altKey);
    const action = step ? () => editor.travel(step) : isPlain && actions[event.key.toLowerCase()];
    if (!action) return;
    event.preventDefault();
    action();
    revealSelected(editor, isOnHandle);
  });
}

/** @param {LineEditor} editor */
function listenToPointer(editor) {
  const { strip } = editor;
  strip.track.ondblclick = (event) => {
    if (handleOf(event)) return;
    editor.add(wholeMinute(strip.timeAt(event.clientX)));
    revealSelected(editor, true);
  };
  strip.track.onpointerdown = (down) => {
    const handle = handleOf(down);
    if (!(handle instanceof HTMLElement) || down.button) return;
    const choose = () => {
      handle.focus({ preventScroll: true }); // first, so that a time that is being typed goes to its own departure
      editor.select(Number(handle.dataset.id));
    };
    // A finger that moves is scrolling, and the browser then cancels the pointer. Only a tap chooses.
    handle.onpointerup = down.pointerType === "touch" ? choose : null;
    if (down.pointerType === "touch") return;
    choose();
    const offsetS = (editor.selected?.timeS ?? 0) - strip.timeAt(down.clientX);
    let hasMoved = false;
    handle.setPointerCapture(down.pointerId);
    handle.onpointermove = ({ clientX }) => {
      if (!hasMoved && Math.abs(clientX - down.clientX) < LEAST_DRAG_PX) return;
      if (editor.moveTo(wholeMinute(strip.timeAt(clientX) + offsetS), hasMoved)) hasMoved = true;
    };
    handle.onlostpointercapture = () => {
      handle.onpointermove = null;
      revealSelected(editor, true);
    };
  };
}

recallDrafts();
addEventListener("beforeunload", (event) => {
  const isUnsaved = editedDrafts().some(({ history }) => history.present !== history.saved);
  if (isUnsaved && !rememberDrafts()) event.preventDefault();
});
