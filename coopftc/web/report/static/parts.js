// Pieces that a run's page and the comparison both use.

import { html } from "dom.js";
import { drawPlots, plotKey } from "plots.js";

const ENDINGS = { done: "good", stopped: "good", unfinished: "warning", interrupted: "warning" };

export function card(title, beside, ...content) {
  return html("section", { class: "card" }, html("header", {}, html("h2", {}, title), beside), ...content);
}

export function note(text) {
  return html("p", { class: "muted note" }, text);
}

export function endingPill(run) {
  return html("span", { class: "pill", "data-tone": ENDINGS[run.ending] ?? "alarm" }, run.ending);
}

/** The card, and the element in it to draw on. */
export function plotsCard(legend, panels, band) {
  const plots = html("div", { class: "plots" });
  const hint = note("Drag to zoom, and double-click to see it all again.");
  return [card("Signals", legend, plots, plotKey(panels, band), hint), plots];
}

/** Draws at the height that the view's panels need. */
export function fillPlots(plots, view) {
  const height = `${230 + 125 * view.panels.length}px`;
  if (plots.style.height !== height) Plotly.purge(plots); // or it would keep its size
  plots.style.height = height;
  drawPlots(plots, view);
}
