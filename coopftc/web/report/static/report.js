// The report's frame: one run, or tabs for a comparison and each of its runs.

import { showComparison } from "comparison.js";
import { Curves } from "curves.js";
import { byId, html } from "dom.js";
import { showRun } from "run.js";

const runs = JSON.parse(byId("runs").textContent);
const namesDiffer = new Set(runs.map((run) => run.name)).size === runs.length;
runs.forEach((run, index) => {
  run.curves = run.curves ? Curves.unpack(run.curves) : new Curves();
  run.letter = String.fromCharCode(65 + index);
  run.label = `${run.letter}: ${namesDiffer ? run.name : `${run.name} (${run.folder})`}`;
});

const main = html("main");
const tabs = html("nav", { class: "tabs" });

function open(tab, show) {
  for (const each of tabs.children) each.setAttribute("aria-pressed", each === tab);
  for (const plots of main.querySelectorAll(".plots")) Plotly.purge(plots);
  show(main);
}

function tab(label, show) {
  return html("button", { onclick: (event) => open(event.currentTarget, show) }, label);
}

const title = runs.length === 1 ? runs[0].name : `${runs.length} runs compared`;
const brand = html("span", { class: "brand" }, "coopftc report");
document.body.append(html("header", { class: "top" }, brand, html("h1", {}, title), runs.length > 1 && tabs), main);
if (runs.length === 1) {
  showRun(main, runs[0]);
} else {
  tabs.append(tab("Comparison", (place) => showComparison(place, runs)));
  tabs.append(...runs.map((run) => tab(run.label, (place) => showRun(place, run))));
  tabs.firstChild.click();
}
