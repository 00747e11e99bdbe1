// Keeps asking koopctl for live.json, and draws it. Text enters the page only as text nodes.

import { Chart, bulk, extent, format, locate, shows } from "./charts.js";

const REFRESH_MS = 250,
  PATIENCE_MS = 4000;
const OVER_TIME = { right: 62 }; // room for the heat map's colour scale

// Bits of a column's `statuses`, gravest first, with the colour that each gives it.
const TRIPPED = 1 << 4;
const STATUS_COLORS = [
  [TRIPPED, "red"],
  [(1 << 3) | (1 << 5), "orange"],
  [1 << 2, "blue"],
  [1 << 0, "green"],
  [~0, "axis"],
];

const byId = (id) => document.getElementById(id);
let latest = null,
  pointer = null;

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

// Leaves what is unchanged alone, so that it can be selected and copied.
function fill(parent, children) {
  children.forEach((child, i) => {
    const old = parent.children[i];
    if (!old) parent.append(child);
    else if (!old.isEqualNode(child)) old.replaceWith(child);
  });
  while (parent.children.length > children.length) parent.lastChild.remove();
}

function showState({ state, stale, alerts }) {
  if (byId("state").textContent !== state.text) byId("state").textContent = state.text;
  byId("state").className = `badge ${state.tone}`;
  document.title = `${state.text} · koopd`;
  document.body.classList.toggle("stale", stale);
  fill(
    byId("alerts"),
    alerts.map(({ tone, text }) => element("p", tone, text)),
  );
}

function showWords({ endpoint, facts, events }) {
  const clock = (time) => new Date(1000 * time).toLocaleTimeString("en-GB");
  byId("endpoint").textContent = endpoint;
  fill(
    byId("facts"),
    facts.map(({ label, tone, text }) =>
      element("div", "", element("dt", "", label), element("dd", tone, text)),
    ),
  );
  fill(
    byId("events"),
    events
      .map(({ time, tone, text }) => element("li", tone, element("time", "", clock(time)), text))
      .reverse(),
  );
}

function unpack(packed) {
  const text = atob(packed),
    bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Float64Array(bytes.buffer);
}

// Where the given sensors stand, in rising order. Without a model for them, their numbers have to do.
function places(sensors, status) {
  const known = sensors.length > 0 && status?.z?.length === sensors.at(-1) + 1;
  const rows = sensors
    .map((sensor, row) => ({ row, z: known ? status.z[sensor] : sensor + 1 }))
    .sort((a, b) => a.z - b.z);
  return { known, name: known ? "z" : "sensor", rows: rows.map(({ row }) => row), z: rows.map(({ z }) => z) };
}

// Calls paint(from, to, colour) for each stretch of time over which the status had one colour.
function eachStretch({ t, statuses }, paint) {
  const colors = Array.from(statuses, (bits) => STATUS_COLORS.find(([mask]) => bits & mask)?.[1] ?? "axis");
  for (let first = 0, i = 1; i <= colors.length; i++)
    if (colors[i] !== colors[first]) {
      paint(t[Math.max(first - 1, 0)], t[i - 1], colors[first]);
      first = i;
    }
}

function timeChart(id, timeline, yRange, options = {}) {
  const chart = new Chart(byId(id), extent([timeline.t]), yRange, {
    ...OVER_TIME,
    bottom: options.xName ? 36 : 20,
  }).axes(options);
  eachStretch(timeline, (from, to, name) => name === "red" && chart.stripe(from, to, name, 0.15));
  return chart;
}

function drawHeat({ timeline, status }) {
  const { known, name, rows, z } = places(timeline.sensors, status);
  const valueAt = (i, j) => timeline.x[i * rows.length + rows[j]];
  const chart = new Chart(byId("heat"), extent([timeline.t]), extent([z]), OVER_TIME).axes({
    yName: name,
    wholeY: !known,
  });
  const { range, clipped } = bulk(timeline.x);
  if (timeline.t.length) chart.heat(timeline.t, z, valueAt, range);
  byId("readout").textContent = clipped ? "a few readings lie far outside the colour scale" : "";
  if (!pointer || !timeline.t.length) return;
  const [t, position] = chart.at(...pointer),
    i = locate(timeline.t, t),
    below = locate(z, position);
  const j = z[below + 1] - position < position - z[below] ? below + 1 : below;
  byId("readout").textContent =
    `t = ${format(timeline.t[i], 7)}, ${name} = ${format(z[j])}: ${format(valueAt(i, j), 5)}`;
}

function drawRibbon({ timeline }) {
  const chart = new Chart(byId("ribbon"), extent([timeline.t]), [0, 1], { ...OVER_TIME, top: 2, bottom: 2 });
  eachStretch(timeline, (from, to, name) => chart.stripe(from, to, name));
}

function drawInput({ timeline, settings }) {
  const limits = [settings?.u_min, settings?.u_max];
  const chart = timeChart("input", timeline, extent([timeline.u_low, timeline.u_high, limits], 0.08));
  limits.forEach((limit) => chart.level(limit, "red"));
  chart.line(timeline.t, timeline.u_low, "blue", { others: timeline.u_high, held: true });
  byId("input-note").textContent = limits.some(shows)
    ? `limits: ${format(limits[0], 6)} and ${format(limits[1], 6)}`
    : "no limits are set";
}

// The whole decades that hold these logarithms, eight at most.
function decades(lists) {
  const [low, high] = extent(lists);
  return [Math.max(Math.floor(low), Math.ceil(high) - 8), Math.ceil(high)];
}

function drawResidual({ timeline, settings }) {
  const residual = timeline.residual.map(Math.log10),
    limit = Math.log10(settings?.residual_max);
  byId("residual-part").hidden = !residual.some(shows);
  const range = decades([residual, [limit]]),
    chart = timeChart("residual", timeline, range, { log: true });
  chart.level(limit, "red");
  chart.line(
    timeline.t,
    residual.map((value) => Math.max(value, range[0])),
    "blue",
  );
}

function drawTiming({ timeline }) {
  const [gap, step] = [timeline.gap, timeline.step].map((seconds) =>
    seconds.map((value) => Math.log10(1000 * value)),
  );
  const chart = timeChart("timing", timeline, decades([gap, step]), { log: true, xName: "the plant's time" });
  chart.line(timeline.t, gap, "orange");
  chart.line(timeline.t, step, "blue");
}

// The scale holds the last tenth of the timeline, so that it does not jump. A trip level shows once it is near.
function drawProfile({ timeline, status, settings }) {
  const readings = status?.sample?.x ?? [];
  const { name, rows, z } = places([...readings.keys()], status);
  const each = (values) => rows.map((row) => (Array.isArray(values) ? values[row] : values));
  const recent = Math.floor(0.9 * timeline.t.length),
    setpoint = status?.setpoint;
  const shown = [
    readings,
    timeline.x_low.subarray(recent),
    timeline.x_high.subarray(recent),
    [setpoint?.value],
  ];
  const [low, high] = extent(shown, 1);
  const levels = [settings?.x_min, settings?.x_max].map((level) =>
    each(level).map((value) => (shows(value) && value > low && value < high ? value : NaN)),
  );
  const chart = new Chart(byId("profile"), extent([z], 0.04), extent([...shown, ...levels], 0.08), {
    bottom: 36,
  }).axes({ xName: name });
  levels.forEach((level) => chart.line(z, level, "red", { dashes: [5, 4] }));
  const marked = name === "z" && shows(setpoint?.z);
  byId("setpoint-key").hidden = !marked;
  if (marked) chart.dots([setpoint.z], [setpoint.value], "green", 6);
  chart.line(z, each(readings), "blue");
  if (z.length <= 32) chart.dots(z, each(readings), "blue", 3);
}

function draw() {
  if (latest)
    for (const part of [drawHeat, drawRibbon, drawInput, drawResidual, drawTiming, drawProfile]) part(latest);
}

async function ask() {
  try {
    return await (await fetch("live.json", { signal: AbortSignal.timeout(PATIENCE_MS) })).json();
  } catch {
    return null;
  }
}

async function refresh() {
  const live = await ask();
  setTimeout(refresh, REFRESH_MS);
  if (!live) {
    const text = "koopctl dashboard does not answer, so this page knows nothing about the rig now.";
    return showState({
      state: { tone: "grave", text: "no connection" },
      stale: true,
      alerts: [{ tone: "grave", text }],
    });
  }
  for (const [key, value] of Object.entries(live.timeline))
    if (typeof value === "string") live.timeline[key] = unpack(value);
  latest = live;
  showState(live);
  showWords(live);
  if (!document.hidden) draw();
}

byId("heat").addEventListener("pointermove", (event) => (pointer = [event.offsetX, event.offsetY]));
byId("heat").addEventListener("pointerleave", () => (pointer = null));
addEventListener("resize", draw);
refresh();
