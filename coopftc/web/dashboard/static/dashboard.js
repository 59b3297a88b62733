// The dashboard: hands each update from the server to the parts of the page.

import { Clock } from "clock.js";
import { Stream } from "connection.js";
import { byId, setText } from "dom.js";
import { Graph } from "graph.js";
import { showHeadline } from "headline.js";
import { InjectForm } from "inject.js";
import { addToLog } from "log.js";
import { Scope } from "scope.js";
import { Watchlist } from "watchlist.js";
import { counted } from "words.js";

const REFUSAL_MS = 8000;
const UNKNOWN = { down: [], alarm: [], isolated: [], links: [], events: [] };

const page = { run: null, status: null, ending: null, lost: null, maySteer: false, refusal: null };
const stream = new Stream(receive, (refusal) => change({ lost: { refusal } }));
let clock, form, graph, scope, watchlist;

function change(news) {
  showHeadline(Object.assign(page, news));
  if (!page.run) return;
  const status = page.status ?? UNKNOWN;
  graph.show(status, watchlist.colours, form.picked);
  form.showInForce(status);
  if (!page.status) return;
  clock.show(status);
  const size = page.run.network.names.length - 1;
  const alarms = status.alarm.length ? ` · ${counted(status.alarm.length, "alarm")}` : "";
  setText(byId("tally"), `${size - status.down.length} of ${size} up${alarms}`);
}

function receive(message) {
  if (message.opening) return open(message);
  scope.update(message);
  const log = byId("log");
  addToLog(log, message.story?.lines ?? [], page.run.dt);
  while (log.children.length > page.run.mostLines) log.lastChild.remove();
  change({ status: message.status ?? page.status, ending: message.ending });
}

function open({ opening: run, maySteer }) {
  if (page.run && JSON.stringify(page.run) !== JSON.stringify(run)) return location.reload();
  if (!page.run) build(run);
  byId("log").replaceChildren();
  stream.watch(watchlist.ids);
  change({ run, maySteer, lost: null });
}

function build(run) {
  document.title = `${run.name} · coopftc`;
  byId("name").textContent = run.name;
  document.querySelector("main").hidden = false;
  const size = run.network.names.length - 1;
  const spread = [0, 3, 1, 2].map((third) => 1 + Math.round((third * (size - 1)) / 3));
  const candidates = new Set([...spread, ...Array.from({ length: size }, (_, index) => index + 1)]);
  watchlist = new Watchlist(byId("chips"), run.network, [...candidates], () => {
    stream.watch(watchlist.ids);
    scope.redraw();
    change({});
  });
  form = new InjectForm(run, () => {
    watchlist.add(...form.agents);
    change({});
  });
  graph = new Graph(byId("network"), run.network, {
    onAgent: (agent) => form.pick("agent", { agent }),
    onLink: (from, to) => form.pick("link", { from, to }),
  });
  scope = new Scope(run, watchlist);
  clock = new Clock(run, (refusal) => {
    change({ refusal });
    setTimeout(() => change({ refusal: null }), REFUSAL_MS);
  });
}
