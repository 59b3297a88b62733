// The summary's figures, as a table that sorts by any column.

import { html, pressable } from "dom.js";
import { note } from "parts.js";
import { counted, number } from "words.js";

const MOST_ROWS = 1000;
const ROWS_IN_SIGHT = 15;

/** Only a bound, {exceeds}, if a step ended before the output had settled. */
const settling = (suffix) => (agent) => {
  const exceeds = agent[`settling_exceeds${suffix}`] ?? null;
  return exceeds === null ? agent[`settling_time${suffix}`] : { exceeds };
};

const isBound = (value) => value?.exceeds !== undefined;
const size = (value) => value?.exceeds ?? value ?? -1;

/** The order of figures: bounds, then the largest, and the unknown last. */
export const worstFirst = (a, b) => isBound(b) - isBound(a) || size(b) - size(a);

export const METRICS = [
  ["true output\nsettles in (s)", settling("")],
  ["true output\novershoot (%)", (agent) => agent.overshoot_percent],
  ["true output\nfinal error", (agent) => agent.tracking_error.final],
  ["true output\nrms error", (agent) => agent.tracking_error.rms],
  ["estimated\noutput\nsettles in (s)", settling("_hat")],
  ["estimated\noutput\novershoot (%)", (agent) => agent.overshoot_percent_hat],
  ["estimated\noutput\nfinal error", (agent) => agent.tracking_error_hat.final],
  ["fault\nestimate\nerror", (agent) => agent.fault_estimate_error.final],
  ["peak\ninput", (agent) => agent.peak_input],
  ["alarms", (agent) => agent.alarms],
  ["alarm\ndelay (s)", (agent) => agent.detection_delay],
  ["missed\nfaults", (agent) => agent.missed_faults],
];

/** These belong to a run, and not to an agent. */
export const RUN_METRICS = ["final", "rms", "peak"].map((figure) => [
  `synchronisation\nerror, ${figure}`,
  (run) => run.synchronisation_error[figure],
]);

export const METRICS_NOTE =
  "Settling (to 2%) and overshoot are those of the worst setpoint step, and leave out what a later fault does to a " +
  "settled output. The fault estimate error is that at the end of the run, and for a motor that of its speed " +
  "sensor. The alarm delay counts from the sensor fault, and a missed fault raised no alarm.";

/** Each row has a `label` (text or an element) and `values` in the order of `metrics`. */
export function metricsTable(heading, rows, metrics = METRICS) {
  const body = html("tbody");
  const cell = (value) => html("td", {}, isBound(value) ? `>${number(value.exceeds)}` : number(value));
  const fill = (ordered) =>
    body.replaceChildren(
      ...ordered.slice(0, MOST_ROWS).map((row) => html("tr", {}, html("th", {}, row.label), row.values.map(cell))),
    );
  const largestFirst = (column) => rows.toSorted((a, b) => worstFirst(a.values[column], b.values[column]));
  const headings = [heading, ...metrics.map(([title]) => title)].map((title, index) => {
    const sort = () => {
      headings.forEach((each, at) => each.classList.toggle("sorted", at === index));
      fill(index ? largestFirst(index - 1) : rows);
    };
    return html("th", {}, html("span", { ...pressable(sort), title: "Sort by this" }, title));
  });
  fill(rows);
  const table = html("table", { class: "metrics" }, html("thead", {}, html("tr", {}, headings)), body);
  const reach = rows.length > MOST_ROWS ? `the first ${counted(MOST_ROWS, heading)}` : "them all";
  const more = `${counted(rows.length, heading)}: scroll the table for ${reach}, or click a heading to put the worst first.`;
  return html("div", {}, html("div", { class: "scrolls" }, table), rows.length > ROWS_IN_SIGHT && note(more));
}
