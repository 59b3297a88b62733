// The lines of the event log.

import { html } from "dom.js";
import { seconds } from "words.js";

export function logLines(lines, dt) {
  return lines.map(({ t, text, tone }) =>
    html("li", { "data-tone": tone, "data-t": t }, html("time", {}, seconds(t, dt)), html("span", {}, text)),
  );
}

/** Newest first. A line may come after one of a later time, as an injected event is journalled ahead of its window. */
export function addToLog(log, lines, dt) {
  for (const line of logLines(lines, dt)) {
    log.insertBefore(line, [...log.children].find((each) => Number(each.dataset.t) <= Number(line.dataset.t)) ?? null);
  }
}
