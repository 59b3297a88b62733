// One run in full: signals, graph, events, metrics and certificate.

import { html, prose } from "dom.js";
import { Graph } from "graph.js";
import { logLines } from "log.js";
import { METRICS, METRICS_NOTE, metricsTable } from "metrics.js";
import { card, endingPill, fillPlots, note, plotsCard } from "parts.js";
import { COLOURS, Watchlist } from "watchlist.js";
import { agentLabel, counted, number, sentence } from "words.js";

export function showRun(main, run) {
  const [chips, picture] = [html("div", { class: "chips" }), html("div")];
  const [plotted, size] = [run.plotted.length, run.metrics.length];
  const band = plotted > COLOURS.length && `range of ${plotted === size ? "all" : "those kept"}`;
  const [signals, plots] = plotted ? plotsCard(chips, run.panels, band) : [card("Signals", null, note("No tick ran."))];
  const kept = note(plotted && plotted < size ? keptText(run) : "");
  const watchlist = new Watchlist(chips, run.network, run.plotted, draw);
  const graph = new Graph(picture, run.network, { onAgent: watch });

  function watch(id) {
    if (run.plotted.includes(id)) watchlist.add(id);
    else if (plotted) kept.textContent = `Agent ${id} is not among them. ${keptText(run)}`;
  }

  function draw() {
    const { curves, panels, story } = run;
    graph.show(run.troubles, watchlist.colours);
    if (!plots) return;
    const series = watchlist.series(curves, story.alarms);
    const range = [0, run.duration];
    fillPlots(plots, { panels, series, range, setpoints: [{ curves }], band: band && curves, marks: story.marks });
  }

  const network = card("Network", note("coloured by what happened at any time"), picture, kept);
  main.replaceChildren(
    outline(run),
    html("div", { class: "beside" }, signals, html("div", { class: "aside" }, network, events(run))),
    metrics(run, (id) => {
      watch(id);
      signals.scrollIntoView({ behavior: "smooth" });
    }),
    card("Certificate", null, html("div", { class: "certificate" }, run.certificate.map(certificateSection))),
  );
  draw();
}

function keptText(run) {
  const count = `${run.plotted.length} of ${counted(run.metrics.length, "agent")}`;
  return `The report keeps the signals of ${count}: an even spread, those that alarmed, and the worst.`;
}

function outline(run) {
  const facts = [
    counted(run.metrics.length, "agent"),
    counted(run.network.linkCount, "link"),
    `${counted(run.ticks, "tick")} of ${run.dt} s`,
    `folder ${run.folder}`,
    `coopftc ${run.version}`,
  ];
  return html("p", { class: "outline" }, endingPill(run), html("span", {}, sentence(run.reason)), note(facts.join(" · ")));
}

function events({ story, dt }) {
  const cut = story.lines.length < story.count && note(`the last ${story.lines.length} of ${story.count}`);
  return card("Events", cut, html("ol", { class: "log", tabindex: 0 }, logLines(story.lines, dt)));
}

function metrics(run, onAgent) {
  const plotted = new Set(run.plotted);
  const rows = run.metrics.map((agent) => {
    const text = agentLabel(run.network, agent.id);
    const link = () => html("button", { class: "plain", title: "Plot it", onclick: () => onAgent(agent.id) }, text);
    return { label: plotted.has(agent.id) ? link() : text, values: METRICS.map(([, read]) => read(agent)) };
  });
  const remarks = html("ul", { class: "remarks" }, run.remarks.map((remark) => html("li", {}, prose(sentence(remark)))));
  const { final, rms, peak } = run.synchronisation_error;
  const figures = `${number(final)} at the end, ${number(rms)} rms and ${number(peak)} at its peak`;
  const apart = rows.length > 1 && html("p", { class: "apart" }, `The synchronisation error, or largest gap between two agents, is ${figures}.`);
  return card("Metrics", note(METRICS_NOTE), metricsTable("agent", rows), apart, remarks);
}

/** Where room is short, it breaks between its rows. */
function matrix(text) {
  return html("span", { class: "matrix" }, text.split(/(?<=;) /).flatMap((row) => [html("span", {}, row), " "]));
}

function certificateSection({ title, headings, rows }) {
  if (rows.every(([label]) => label === "-")) {
    return html("div", {}, html("h3", {}, title), html("ul", {}, rows.map(([, text]) => html("li", {}, prose(text)))));
  }
  const cell = (text) => html("td", {}, text.startsWith("[") ? matrix(text) : prose(text));
  const row = ([label, ...cells]) => html("tr", {}, html("th", {}, label), cells.map(cell));
  const head = html("thead", {}, html("tr", {}, headings.map((text) => html("th", {}, text))));
  const table = html("table", { class: headings.length ? "" : "facts" }, head, html("tbody", {}, rows.map(row)));
  return html("div", {}, html("h3", {}, title), html("div", { class: "scrolls" }, table));
}
