// One day type and one line are on show, and only their charts and editor exist, so a large region opens as fast as a small one.
import { DATA, draw, LINE_CHARTS, regionChart, spans } from "./charts.js";
import { drawConnections } from "./connections.js";
import { all, one } from "./dom.js";
import { openChangeButtons } from "./editor/change_buttons.js";
import { score } from "./editor/data.js";
import { openLineEditor } from "./editor/line_controls.js";
import { openPrices } from "./editor/prices.js";
import { openTripEditor } from "./editor/trip_editor.js";
import { drawMap } from "./map.js";
import { serviceChart } from "./service_chart.js";

/** @type {HTMLElement | undefined} */
let shownLine;

/** @param {HTMLElement} article */
function drawLine(article) {
  const line = DATA.lines[Number(article.dataset.line)];
  const chooser = article.querySelector("[data-choose-span]");
  const choices = chooser ? spans(line) : [];
  const busiest = choices.findIndex((span) => span.isBusiest);
  if (chooser instanceof HTMLSelectElement) {
    chooser.replaceChildren(...choices.map((span) => new Option(span.label)));
    chooser.selectedIndex = busiest;
    chooser.onchange = () =>
      draw(one('[data-chart="cumulative"]', article), LINE_CHARTS.cumulative(line, choices[chooser.selectedIndex]));
  }
  for (const canvas of all("canvas", article))
    draw(canvas, LINE_CHARTS[canvas.dataset.chart ?? ""](line, choices[busiest]));
  openPrices(article, line);
  openLineEditor(article, line);
}

/** @param {HTMLElement} day */
function revealDay(day) {
  for (const chart of Object.values(Chart.instances)) chart.destroy();
  for (const each of all("[data-day]")) each.hidden = each !== day;
  for (const button of all("[data-show-day]"))
    button.setAttribute("aria-pressed", String(button.dataset.showDay === day.dataset.day));
  drawConnections(day);
  drawMap(day);
  for (const holder of all("[data-trip-editor]", day)) openTripEditor(holder);
}

/** @param {HTMLElement} article */
function showLine(article) {
  const day = one(`[data-day]:has(#${article.id})`);
  if (shownLine) shownLine.hidden = true;
  shownLine = article;
  article.hidden = false;
  revealDay(day);
  one("[data-choose-line]", day, HTMLSelectElement).value = article.dataset.line ?? "";
  for (const canvas of all('[data-chart="region"]', day))
    draw(canvas, regionChart(DATA.regions[Number(day.dataset.day)]));
  for (const canvas of all('[data-chart="service"]', day))
    draw(canvas, serviceChart(DATA.services[Number(day.dataset.day)]));
  drawLine(article);
}

/** @param {string | undefined} number */
function showDay(number) {
  const articles = all(`[data-day="${number}"] .line`);
  if (articles.length) showLine(articles.find((each) => each.dataset.name === shownLine?.dataset.name) ?? articles[0]);
  else revealDay(one(`[data-day="${number}"]`));
}

/** @param {string} hash */
function followLink(hash) {
  const article = /^#line-\d+$/.test(hash) && document.getElementById(hash.slice(1));
  if (!article) return;
  showLine(article);
  article.closest("section")?.scrollIntoView();
}

for (const button of all("[data-show-day]")) button.onclick = () => showDay(button.dataset.showDay);
for (const chooser of document.querySelectorAll("select")) {
  if (chooser.matches("[data-choose-line]")) chooser.onchange = () => showLine(one(`#line-${chooser.value}`));
}
for (const link of all('a[href^="#line-"]')) link.onclick = () => followLink(link.getAttribute("href") ?? "");
for (const button of all("[data-print]")) {
  button.onclick = () => {
    document.body.dataset.printing = button.dataset.print;
    print();
  };
}
addEventListener("beforeprint", () => {
  // For browsers whose styles cannot unfold them.
  const folded = all("details:not([open])");
  for (const each of folded) each.toggleAttribute("open");
  addEventListener("afterprint", () => folded.map((each) => each.removeAttribute("open")), { once: true });
});
addEventListener("afterprint", () => delete document.body.dataset.printing);
addEventListener("hashchange", () => followLink(location.hash));

for (const section of all("#changes")) openChangeButtons(section);
Object.assign(window, { sop: { score } });
for (const day of all("[data-day]:not([hidden])")) showDay(day.dataset.day);
followLink(location.hash);
