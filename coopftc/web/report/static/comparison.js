// Several runs: the worst agent's figures in each, and one agent's signals laid over one another.

import { html } from "dom.js";
import { METRICS, METRICS_NOTE, RUN_METRICS, metricsTable, worstFirst } from "metrics.js";
import { card, endingPill, fillPlots, note, plotsCard } from "parts.js";
import { COLOURS } from "watchlist.js";

const chip = (run, index) => html("span", { class: "chip", colour: COLOURS[index], title: run.label }, run.label);

export function showComparison(main, runs) {
  const rows = runs.map((run, index) => ({
    label: [chip(run, index), endingPill(run)],
    values: [
      ...METRICS.map(([, read]) => run.metrics.map(read).sort(worstFirst)[0]),
      ...RUN_METRICS.map(([, read]) => read(run)),
    ],
  }));
  const table = metricsTable("run", rows, [...METRICS, ...RUN_METRICS]);
  main.replaceChildren(card("The worst agent by each figure", note(METRICS_NOTE), table));
  const ids = [...new Set(runs.flatMap((run) => run.plotted))].sort((a, b) => a - b);
  if (ids.length) showSignals(main, runs, ids);
}

function showSignals(main, runs, ids) {
  const having = (id) => runs.filter((run) => run.plotted.includes(id));
  const option = (id) => {
    const letters = having(id).map((run) => run.letter);
    return html("option", { value: id }, `agent ${id}`, letters.length < runs.length && ` (only ${letters.join(", ")})`);
  };
  const choice = html("select", { "aria-label": "Agent", onchange: draw }, ids.map(option));
  // The last of those that most runs have: as a rule the farthest from node 0, where graphs differ most.
  choice.value = ids.toSorted((a, b) => having(a).length - having(b).length).at(-1);
  const legend = html("div", { class: "chips" }, runs.map(chip), choice);
  const [signals, plots] = plotsCard(legend, runs.flatMap((run) => run.panels));

  function draw() {
    const id = Number(choice.value);
    const shown = having(id).map((run) => ({ ...run, colour: COLOURS[runs.indexOf(run)] }));
    fillPlots(plots, {
      panels: sharedPanels(shown, id),
      range: [0, Math.max(...shown.map((run) => run.duration))],
      series: shown.map(({ curves, letter, colour, network, story }) => {
        return { curves, id, colour, name: `run ${letter}`, sensors: network.sensors[id], alarms: story.alarms[id] };
      }),
      setpoints: shown.map(({ curves, letter, colour }) => ({ curves, colour, name: `setpoint of run ${letter}` })),
      marks: shown.flatMap(({ story, letter, colour }) => story.marks.map((mark) => ({ ...mark, colour, run: letter }))),
    });
  }

  main.append(signals);
  draw();
}

/** Every panel that the agent has in some run. Where the runs title one differently, it gets the title for any plant. */
function sharedPanels(runs, id) {
  const all = runs.flatMap(({ panels, curves }) =>
    panels.filter((panel) => !curves.columns[`${panel.true} ${id}`].every(Number.isNaN)),
  );
  const titled = (panel) => {
    if (all.every((each) => each.true !== panel.true || each.title === panel.title)) return panel;
    const several = all.some((each) => each.subject === panel.subject && each.true !== panel.true);
    return { ...panel, title: several ? `${panel.subject} ${panel.place[1]}` : panel.subject };
  };
  const panels = [...new Map(all.map((panel) => [panel.true, panel])).values()];
  return panels.map(titled).sort((a, b) => a.place[0] - b.place[0] || a.place[1] - b.place[1]);
}
