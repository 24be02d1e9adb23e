// Draws each chart of the page, and keeps the time axes on one range.
"use strict";

const HOUR = 3600e3;
const FONT = { family: '"Segoe UI", Helvetica, Arial, sans-serif', size: 12, color: "#1c2733" };
const AXIS = { gridcolor: "#e6eaef", zerolinecolor: "#b9c3ce" };
const TEMPLATE = {
  layout: {
    font: FONT,
    hovermode: "closest",
    hoverlabel: { bgcolor: "#fff", bordercolor: "#5b6876", font: FONT, align: "left" },
    margin: { l: 70, r: 20, t: 24, b: 44 },
    xaxis: AXIS,
    yaxis: AXIS,
  },
};
const CONFIG = { responsive: true, displaylogo: false, showTips: false, doubleClick: "reset", modeBarButtons: [["toImage"]] };

const charts = [...document.querySelectorAll(".chart")];
const timed = charts.filter((chart) => chart.classList.contains("timed"));
const figureOf = new Map(charts.map((chart) => [chart, chart.firstElementChild.figure]));

// Plant time has no zone. Reading it as UTC keeps the reader's zone and its daylight saving out of the sums.
const toMs = (text) => Date.parse(text.replace(" ", "T") + (text.length > 10 ? "" : "T00") + (text.length > 13 ? "Z" : ":00Z"));
const toText = (ms) => new Date(ms).toISOString().slice(0, -1).replace("T", " ");
const horizon = timed.length ? figureOf.get(timed[0]).layout.xaxis.range.map(toMs) : [];
let view = horizon;
const viewOf = new Map(); // the view that each chart was last drawn for
let refreshing = false;

function timeAxis() {
  const hours = (view[1] - view[0]) / HOUR;
  const days = hours / 24;
  const ticks =
    days > 3.5
      ? { dtick: (days > 40 ? 7 * Math.ceil(days / 140) : Math.ceil(days / 20)) * 24 * HOUR, tickformat: "%a %-d\n%b" }
      : { dtick: ([0.25, 0.5, 1, 2, 3].find((step) => hours / step <= 16) ?? 6) * HOUR, tickformat: "%H:%M\n%a %-d %b" };
  return { range: view.map(toText), ...ticks };
}

function zoomTo(start, end) {
  const width = Math.min(Math.max(end - start, HOUR / 2), horizon[1] - horizon[0]);
  const first = Math.min(Math.max((start + end - width) / 2, horizon[0]), horizon[1] - width);
  view = [first, first + width];
  showView();
  refresh();
}

function showView() {
  const style = { weekday: "short", day: "numeric", month: "short", hour: "2-digit", minute: "2-digit", timeZone: "UTC" };
  for (const output of document.querySelectorAll("nav output")) {
    output.textContent = view.map((ms) => new Date(ms).toLocaleString("en-GB", style).replaceAll(",", "")).join(" – ");
  }
}

async function draw(chart) {
  const { data, layout } = figureOf.get(chart);
  const isTimed = timed.includes(chart);
  if (isTimed) Object.assign(layout.xaxis, timeAxis());
  await Plotly.newPlot(chart, data, { template: TEMPLATE, ...layout }, isTimed ? { ...CONFIG, doubleClick: false } : CONFIG);
  if (!isTimed) return;
  chart.on("plotly_doubleclick", () => zoomTo(...horizon));
  // A drag reports each end by itself; zoomTo sets the whole range, and so does not come back here.
  chart.on("plotly_relayout", (change) => {
    if ("xaxis.range[0]" in change || "xaxis.range[1]" in change) zoomTo(...chart.layout.xaxis.range.map(toMs));
  });
}

function isStale(chart) {
  if (chart.closest("details:not([open])")) return false;
  return !viewOf.has(chart) || (timed.includes(chart) && viewOf.get(chart) !== view);
}

function isOnScreen(chart) {
  const { top, bottom } = chart.getBoundingClientRect();
  return bottom > 0 && top < innerHeight;
}

// One chart at a time and those on screen first, so that a long page answers at once.
async function refresh() {
  if (refreshing) return;
  refreshing = true;
  delete document.body.dataset.drawn;
  for (let stale; (stale = charts.filter(isStale)).length; ) {
    const chart = stale.find(isOnScreen) ?? stale[0];
    const isDrawn = viewOf.has(chart);
    viewOf.set(chart, view);
    const change = Object.entries(isDrawn ? timeAxis() : {}).map(([key, value]) => [`xaxis.${key}`, value]);
    await (isDrawn ? Plotly.relayout(chart, Object.fromEntries(change)) : draw(chart));
    await new Promise((resume) => setTimeout(resume));
  }
  refreshing = false;
  document.body.dataset.drawn = "yes";
}

document.addEventListener("click", ({ target }) => {
  const { hours, shift, from, to, print: part } = target.dataset;
  const width = view[1] - view[0];
  if (hours) zoomTo(view[0], view[0] + hours * HOUR);
  if (shift) zoomTo(view[0] + shift * width, view[1] + shift * width);
  if (from) {
    zoomTo(horizon[0] + from * HOUR, horizon[0] + to * HOUR);
    timed[0].closest("section").scrollIntoView();
  }
  if (part) {
    target.closest(part).classList.add("printing");
    print();
  }
});
// Tickets and days print whether or not they are open on the screen.
let openedToPrint = [];
addEventListener("beforeprint", () => {
  openedToPrint = document.querySelectorAll(".sheet:not([open])");
  for (const sheet of openedToPrint) sheet.open = true;
});
addEventListener("afterprint", () => {
  for (const sheet of openedToPrint) sheet.open = false;
  document.querySelector(".printing")?.classList.remove("printing");
});
document.addEventListener("toggle", refresh, true);
showView();
refresh();
