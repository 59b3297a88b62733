// Panels over one time axis. True values are solid and estimates dashed, as in the printed figures.
// Plotly reads markup in its labels, so it is given ids and fixed words only, never a name.

import { html } from "dom.js";
import { sensorLanes, showsLanes } from "lanes.js";
import { markLabels, markLines } from "marks.js";

const INK = "#1c2430";
const MUTED = "#5d6878";
const ALARM = "#d22f3c";
const MARGIN = { l: 56, r: 12, t: 50, b: 40 }; // the top has a row for the toolbar, above that of the marks' labels
const TITLE_PIXELS = 28;
const POINTER_PIXELS = 8;
const TICK_PIXELS = 18;
const MOST_POINTERS = 24;
const MOST_FOR_LANES = 0.3; // of the height
const ROUND_OFF = 1e-9;
const CONFIG = {
  responsive: true,
  displaylogo: false,
  showTips: false,
  doubleClick: "reset",
  modeBarButtons: [["zoom2d", "pan2d", "zoomOut2d", "resetScale2d", "toImage"]],
  toImageButtonOptions: { filename: "coopftc", scale: 2 },
};
const AXIS = { gridcolor: "#e9edf2", zeroline: false, ticks: "", exponentformat: "e", ticklabelstandoff: 4 };

const latest = new WeakMap(); // element → the view drawn on it

const showsAlarms = (panel) => panel.true.startsWith("fault");
const axisName = (index) => (index ? `y${index + 1}` : "y");

/** What the kinds of line mean. `band` says whose range is shaded, if anyone's. */
export function plotKey(panels, band) {
  const item = (kind, text) => html("span", {}, html("i", { class: `stroke ${kind}` }), text);
  const items = [item("true", "true"), item("estimate", "estimated"), item("setpoint", "setpoint")];
  if (panels.some((panel) => panel.true.startsWith("y_error"))) items.push(item("target", "own target"));
  const lanes = panels.some(showsLanes) ? [item("in-use", "sensor in use"), item("rejected", "rejected, from ×")] : [];
  return html("p", { class: "key" }, items, lanes, item("alarmed", "alarm, from ▲"), band && item("band", band));
}

function line(curves, column, name, style, extra = {}) {
  const y = curves.columns[column];
  const hovertemplate = `${name}: %{y:.5g} at %{x:.6~f} s<extra></extra>`;
  return y && { type: "scatter", mode: "lines", x: curves.t, y, name, line: style, hovertemplate, ...extra };
}

function panelTraces(panel, { series, setpoints, band }) {
  const edge = (side, extra) => line(band, `${panel.true} ${side}`, side, { width: 0 }, { hoverinfo: "skip", ...extra });
  const pair = ({ curves, id, name, colour }, index) => {
    // Dashes of different lengths keep every colour in sight where the agents agree.
    const dashed = { color: colour, width: 1.5, dash: `6px,${3 + 2 * index}px` };
    const solid = { color: colour, width: panel.estimate ? 3 : 1.5 };
    return [
      line(curves, `${panel.true} ${id}`, name, solid, { opacity: panel.estimate ? 0.5 : 1 }),
      line(curves, `${panel.estimate} ${id}`, `${name}, estimated`, dashed),
    ];
  };
  const target = ({ curves, id, name, colour }) => {
    const [own, shared] = [`${panel.target} ${id}`, panel.setpoint].map((column) => curves.columns[column]);
    const differs = own?.some((value, at) => value !== shared[at]);
    return differs && line(curves, `${panel.target} ${id}`, `${name}, target`, { color: colour, width: 1, dash: "1px,2px" });
  };
  const pairs = series.map(pair);
  return [
    ...(band ? [edge("low"), edge("high", { fill: "tonexty", fillcolor: "rgba(93, 104, 120, 0.16)" })] : []),
    ...setpoints.map(({ curves, name = "setpoint", colour = INK }) =>
      line(curves, panel.setpoint, name, { color: colour, width: 1 }),
    ),
    ...series.map(target),
    ...pairs.map(([solid]) => solid),
    ...pairs.map(([, dashed]) => dashed),
  ].filter(Boolean);
}

function alarmsIn(series, [from]) {
  const all = series.flatMap(({ alarms = [], curves, colour, name, sensors }) =>
    alarms.map(([rose, cleared, channel]) => {
      const isOn = (shown) => (channel ? channel === shown : shown <= sensors.length);
      return { rose, until: cleared ?? curves.end, isOn, colour, name };
    }),
  );
  return all.filter(({ until }) => until >= from).sort((a, b) => a.rose - b.rose);
}

/** One wash for each stretch in which any alarm is up. */
function alarmWashes(alarms, yref) {
  const wash = { type: "rect", yref, y0: 0, y1: 1, fillcolor: ALARM, opacity: 0.08, line: { width: 0 }, layer: "below" };
  const washes = [];
  for (const { rose, until } of alarms) {
    const last = washes.at(-1);
    if (last && rose <= last.x1) last.x1 = Math.max(last.x1, until);
    else washes.push({ ...wash, x0: rose, x1: until });
  }
  return washes;
}

function alarmPointers(alarms, yref) {
  const pointer = { text: "▲", yref, y: 0, yanchor: "top", yshift: 4, showarrow: false };
  return alarms.slice(-MOST_POINTERS).map(({ rose, colour, name }) => {
    return { ...pointer, x: rose, hovertext: `${name}: alarm at ${rose} s`, font: { size: 13, color: colour } };
  });
}

/** The lanes get the pixels that they need, and the other panels share the rest. */
function domains(panels, height, lanePixels) {
  const weights = panels.map((panel) => (showsLanes(panel) ? 0 : panel.setpoint ? 2.2 : showsAlarms(panel) ? 1.6 : 1.1));
  const lanes = panels.some(showsLanes) ? Math.min(MOST_FOR_LANES, lanePixels / height) : 0;
  const gaps = panels.map((_, at) => (at ? TITLE_PIXELS + POINTER_PIXELS * showsAlarms(panels[at - 1]) : 0) / height);
  const total = (numbers) => numbers.reduce((sum, each) => sum + each);
  const unit = (1 - total(gaps) - lanes) / total(weights);
  let top = 1;
  return weights.map((weight, at) => {
    const upper = top - gaps[at];
    top = Math.max(0, upper - (weight ? weight * unit : lanes));
    return [top, upper];
  });
}

/** A panel with nothing but round-off is drawn as one of zeros is, from -1 to 1. */
function valueAxis(traces, domain, height) {
  const quiet = !traces.some(({ y }) => y.some((value) => Math.abs(value) > ROUND_OFF));
  const nticks = Math.max(3, Math.min(7, Math.floor(((domain[1] - domain[0]) * height) / TICK_PIXELS) + 1));
  return { ...AXIS, domain, nticks, ...(quiet && { autorangeoptions: { include: [-1, 1] } }) };
}

function heading({ title }, [, top], first) {
  const place = { xref: "paper", yref: "paper", x: 0, y: top, xanchor: "left", yanchor: "bottom", yshift: first ? 15 : 0 };
  return { ...place, name: "title", text: title, showarrow: false, bgcolor: "white", font: { size: 13, color: INK, weight: 600 } };
}

/** The user's zoom if it outlasts this drawing, or else the view's own range. */
function rangeInSight(element, { range, revision }) {
  const before = element.layout && latest.get(element);
  const lasts = before && before.revision === revision && String(before.range) === String(range);
  return lasts ? element.layout.xaxis.range : range;
}

/**
 * `series` are {curves, id, name, colour, sensors, alarms}, and `setpoints` are {curves}, perhaps with a name and a
 * colour. The shaded range comes from the curves in `band`. A zoom lasts while `range` and `revision` stay the same.
 */
export function drawPlots(element, view) {
  const { panels, series, range, revision = 1 } = view;
  const [width, height] = [element.clientWidth - MARGIN.l - MARGIN.r, element.clientHeight - MARGIN.t - MARGIN.b];
  const marks = view.marks.filter(({ t }) => range[0] <= t && t <= range[1]);
  const alarms = alarmsIn(series, range);
  const lanes = sensorLanes(series, INK);
  const layout = {
    margin: { ...MARGIN },
    showlegend: false,
    hovermode: "closest",
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // a finger must still scroll the page
    uirevision: revision,
    font: { family: getComputedStyle(element).fontFamily, size: 12, color: MUTED },
    xaxis: { ...AXIS, range: [...range], anchor: axisName(panels.length - 1), title: { text: "time (s)", standoff: 4 } },
    shapes: markLines(marks, MUTED),
    annotations: markLabels(marks, rangeInSight(element, view), width, MUTED),
  };
  const traces = domains(panels, height, lanes.pixels).flatMap((domain, index) => {
    const [panel, yaxis] = [panels[index], axisName(index)];
    const lines = showsLanes(panel) ? lanes.traces : panelTraces(panel, view);
    const axis = showsLanes(panel) ? { ...AXIS, domain, ...lanes.axis } : valueAxis(lines, domain, height);
    layout[yaxis.replace("y", "yaxis")] = axis;
    layout.annotations.push(heading(panel, domain, index === 0));
    if (showsAlarms(panel)) {
      const own = alarms.filter(({ isOn }) => isOn(panel.place[1]));
      layout.shapes.push(...alarmWashes(own, `${yaxis} domain`));
      layout.annotations.push(...alarmPointers(own, `${yaxis} domain`));
    }
    // Plotly leaves out a panel without a trace, and would move the time axis to the first.
    return (lines.length ? lines : [{ x: [], y: [] }]).map((trace) => ({ ...trace, yaxis }));
  });
  const fresh = !element.layout;
  latest.set(element, view);
  const drawing = Plotly.react(element, traces, layout, CONFIG);
  // A zoom or a new size changes which labels have room.
  if (fresh) element.on("plotly_relayout", () => drawPlots(element, latest.get(element)));
  return drawing;
}
