// The map of a retiming, drawn from the feed's own positions. A chart's units are kilometres east and north.
import { DATA, draw, INK, marks, PROPOSED, scatter, stroke, TODAY } from "./charts.js";
import { all, one } from "./dom.js";

/**
 * @typedef {{x: number, y: number, text: string}} Mark
 * @typedef {{x: number, y: number, width: number, height: number}} View
 */

const KM_PER_DEGREE = 111.2;
const MARGIN_PX = 22;
const CLOSEST_KM = 0.4;
const CLOSE_UP_KM = 2.5;
const FEW_STOPS = 100; // among which there is room for larger marks
const MENDED = "#007a5a";
const DISC_PX = 9; // the radius of a numbered disc

/** @param {JourneyMap} map */
function projection(map) {
  const [latitude, longitude] = map.stops[0].position;
  const eastward = KM_PER_DEGREE * Math.cos((latitude * Math.PI) / 180);
  /** @param {Position} position */
  return ([north, east]) => ({
    x: (((east - longitude + 540) % 360) - 180) * eastward,
    y: (north - latitude) * KM_PER_DEGREE,
  });
}

/** @type {(points: {x: number, y: number}[]) => View} */
function around(points) {
  const [[west, east], [south, north]] = [points.map(({ x }) => x), points.map(({ y }) => y)].map((values) => [
    values.reduce((a, b) => Math.min(a, b)),
    values.reduce((a, b) => Math.max(a, b)),
  ]);
  const [width, height] = [east - west, north - south].map((km) => Math.max(km, CLOSEST_KM));
  return { x: (west + east) / 2, y: (south + north) / 2, width, height };
}

/** @type {(view: View, chart: {width: number, height: number}) => number} */
const kmPerPx = (view, { width, height }) =>
  Math.max(view.width / (width - 2 * MARGIN_PX), view.height / (height - 2 * MARGIN_PX));

/**
 * @param {JourneyMap} map
 * @param {ReturnType<typeof projection>} place
 */
function datasets(map, place) {
  const scale = (innerWidth < 760 ? 0.7 : 1) * (map.stops.length < FEW_STOPS ? 2 : 1);
  const stops = map.stops.map(({ position, text, savedMin, effect }) => ({
    ...place(position),
    effect,
    radius: scale * Math.min(1.5 + 1.5 * Math.sqrt(Math.abs(savedMin)), 7) + (effect < 0 ? 2 : 0),
    text,
  }));
  /** @type {(label: string, effect: number, colour: string, style: string, more: object) => ReturnType<typeof marks>} */
  const stopMarks = (label, effect, colour, style, more) => {
    const own = stops.filter((stop) => stop.effect === effect);
    return marks(label, own, colour, style, { pointRadius: own.map(({ radius }) => radius), borderWidth: 0, ...more });
  };
  /** @param {MapNote[]} notes */
  const placed = (notes) => notes.map(({ position, text }) => ({ ...place(position), text }));
  const routes = DATA.routeLines.flatMap((path) => [...path.map(place), { x: NaN, y: NaN }]);
  const hollow = { backgroundColor: "#0000", borderWidth: 1.5, pointRadius: 5.5 * scale };
  return [
    marks("Lost", placed(map.lost), INK, "crossRot", { ...hollow, order: 1 }),
    marks("Mended", placed(map.mended), MENDED, "rectRot", { ...hollow, order: 2 }),
    stopMarks("Loses", -1, TODAY, "triangle", { rotation: 180, order: 3 }),
    stopMarks("Gains", 1, `${PROPOSED}80`, "circle", { order: 4 }),
    stopMarks("Little change", 0, "#7b8594", "circle", { pointRadius: 1.5, order: 5 }),
    stroke("Routes", routes, "#c3cad4", { borderWidth: 1.5, borderJoinStyle: "round", order: 6 }),
  ];
}

/**
 * Writes the best changes' numbers, then as many names as have room. Each stands beside its place.
 * @param {CanvasRenderingContext2D} context
 * @param {{x: number, y: number, text: string, isNumber: boolean}[]} labels in pixels, by importance
 * @param {number} widthPx
 */
function drawLabels(context, labels, widthPx) {
  /** @type {{left: number, right: number, y: number}[]} */
  const taken = [];
  for (const { x, y, text, isNumber } of labels.filter(({ x }) => x >= 0 && x <= widthPx)) {
    const length = isNumber ? 2 * DISC_PX : context.measureText(text).width;
    const spots = [-1, 1, -2, 2, -3, 3].flatMap((row) =>
      [x + 12, x - 12 - length].map((left) => ({ left, right: left + length, y: y + row * 19 - Math.sign(row) * 5 })),
    );
    const isFree = (/** @type {typeof taken[number]} */ spot) =>
      spot.left >= 0 &&
      spot.right <= widthPx &&
      taken.every((other) => other.right < spot.left || other.left > spot.right || Math.abs(other.y - spot.y) > 17);
    const spot = spots.slice(0, isNumber ? undefined : 4).find(isFree);
    if (!spot) continue;
    taken.push(spot);
    const middle = spot.left + length / 2;
    const nearEnd = isNumber ? middle : spot.left > x ? spot.left : spot.right;
    Object.assign(context, { fillStyle: INK, strokeStyle: INK, lineWidth: 1 });
    context.stroke(new Path2D(`M${x},${y} L${nearEnd},${spot.y}`));
    Object.assign(context, { strokeStyle: "#fff", lineWidth: 3 });
    if (isNumber) {
      context.beginPath();
      context.arc(middle, spot.y, DISC_PX, 0, 2 * Math.PI);
      context.fill();
      context.fillStyle = "#fff";
    } else context.strokeText(text, middle, spot.y);
    context.fillText(text, middle, spot.y);
  }
}

/** @type {(context: CanvasRenderingContext2D, km: number, bottomPx: number) => void} */
function drawScale(context, km, bottomPx) {
  const power = 10 ** Math.floor(Math.log10(100 * km));
  const roundKm = power * ([5, 2].find((factor) => factor * power <= 100 * km) ?? 1);
  context.fillStyle = INK;
  context.fillRect(12, bottomPx - 12, roundKm / km, 2);
  context.fillText(
    roundKm < 1 ? `${Math.round(1000 * roundKm)} m` : `${roundKm} km`,
    12 + roundKm / km / 2,
    bottomPx - 22,
  );
}

/**
 * Keeps a kilometre the same length both ways at any size, and draws what Chart.js has no marks for.
 * @param {() => View} view
 * @param {(Mark & {isNumber: boolean})[]} labels
 */
const mapPlugin = (view, labels) => ({
  id: "map",
  /** @type {(chart: typeof Chart, about: {scale: {id: "x" | "y", min: number, max: number}}) => void} */
  afterDataLimits(chart, { scale }) {
    const halfKm = (kmPerPx(view(), chart) * (scale.id === "x" ? chart.width : chart.height)) / 2;
    [scale.min, scale.max] = [view()[scale.id] - halfKm, view()[scale.id] + halfKm];
  },
  /** @param {typeof Chart} chart */
  afterDatasetsDraw(chart) {
    const { ctx, scales } = chart;
    ctx.save();
    Object.assign(ctx, { font: `11px ${Chart.defaults.font.family}`, textAlign: "center", textBaseline: "middle" });
    ctx.lineJoin = "round";
    const inPixels = labels.map((each) => ({
      ...each,
      x: scales.x.getPixelForValue(each.x),
      y: scales.y.getPixelForValue(each.y),
    }));
    drawLabels(ctx, inPixels, chart.width);
    drawScale(ctx, kmPerPx(view(), chart), chart.height);
    ctx.restore();
  },
});

/**
 * Draws a day type's map, if it has one, and lets the reader zoom and drag it.
 * @param {HTMLElement} day
 */
export function drawMap(day) {
  const [canvas] = all('[data-chart="map"]', day);
  if (!canvas) return;
  const map = DATA.maps[canvas.dataset.dayType ?? ""];
  const place = projection(map);
  const whole = around(map.stops.filter(({ isOurs }) => isOurs).map(({ position }) => place(position)));
  let view = whole;
  const labels = [
    ...map.best.map(({ position, text }) => ({ ...place(position), text, isNumber: true })),
    ...map.names.map(({ position, text }) => ({ ...place(position), text, isNumber: false })),
  ];
  const hidden = () => ({ type: "linear", display: false, bounds: "data" });
  const config = scatter(datasets(map, place), { x: hidden(), y: hidden() }, (/** @type {Mark} */ { text }) => text);
  Object.assign(config.options, { layout: { autoPadding: false }, interaction: { mode: "point", intersect: true } });
  Object.assign(config.options.plugins, { legend: { display: false } });
  for (const each of config.data.datasets) each.pointHitRadius = each.showLine ? 0 : 4;
  draw(canvas, { ...config, plugins: [mapPlugin(() => view, labels)] });
  const chart = Chart.getChart(canvas);

  /** @param {View} wanted */
  function show(wanted) {
    view = wanted.width >= whole.width && wanted.height >= whole.height ? whole : wanted;
    canvas.classList.toggle("zoomed", view !== whole);
    chart.update("none");
  }
  /** @type {(factor: number, centre?: {x: number, y: number}) => void} */
  function zoom(factor, centre = view) {
    if (Math.max(view.width, view.height) * factor < CLOSEST_KM) return;
    show({ x: centre.x, y: centre.y, width: view.width * factor, height: view.height * factor });
  }
  show(whole);
  one('[data-map="in"]', day).onclick = () => zoom(1 / 2);
  one('[data-map="out"]', day).onclick = () => zoom(2);
  one('[data-map="whole"]', day).onclick = () => show(whole);
  canvas.ondblclick = ({ offsetX, offsetY }) =>
    zoom(1 / 2, { x: chart.scales.x.getValueForPixel(offsetX), y: chart.scales.y.getValueForPixel(offsetY) });
  canvas.onpointerdown = (start) => {
    const [from, km] = [view, kmPerPx(view, chart)];
    canvas.onpointermove = ({ buttons, clientX, clientY }) => {
      if (!buttons) canvas.onpointermove = null;
      else if (from !== whole)
        show({ ...from, x: from.x - km * (clientX - start.clientX), y: from.y + km * (clientY - start.clientY) });
    };
  };
  for (const link of all("[data-show-change]", day)) {
    const change = map.best.find(({ text }) => text === link.dataset.showChange);
    link.onclick = () => change && show({ ...place(change.position), width: CLOSE_UP_KM, height: CLOSE_UP_KM });
  }
}
