// The network, coloured by the state of each agent and link.

import { html, pressable, svg } from "dom.js";
import { agentLabel, counted, number } from "words.js";

const WIDTH = 400;
const HEIGHT = 340;
const FEW = 17; // nodes; more are stretched to fill the width, and are no tab stops
const MOST_SPOKES = 16; // with more links from node 0 than this, the sound ones would hide the rest
const AGENT_STATES = { ok: "ok", alarm: "alarm", isolated: "no path from 0", down: "down" };
const LINK_STATES = { faulty: "degraded", broken: "cut or dropped", lie: "lie", trimmed: "trimmed" };

function linkState(fault) {
  if (!fault) return "sound";
  if (fault.cut || fault.dropped) return "broken";
  if (fault.trimmed || fault.lie) return fault.trimmed ? "trimmed" : "lie";
  return [fault.loss, fault.delay, fault.jitter].every((each) => each === 0) ? "sound" : "faulty";
}

export function linkFaults(fault = {}) {
  return [
    fault.cut && "cut",
    fault.dropped && "dropped",
    fault.lie && "lie",
    fault.trimmed && "trimmed",
    fault.loss && `${number(100 * fault.loss)}% loss`,
    fault.delay && `${number(fault.delay)} s delay`,
    fault.jitter && `${number(fault.jitter)} s jitter`,
  ].filter(Boolean);
}

export class Graph {
  #network;
  #places;
  #radius;
  #onLink;
  #nodes;
  #links = new Map();
  #linkLayer = svg("g");
  #weights;
  #crowded;
  #shown = "";

  constructor(container, network, { onAgent, onLink }) {
    this.#network = network;
    this.#onLink = onLink;
    this.#place();
    this.#weights = new Map(network.links.map(([from, to, weight]) => [`${from}-${to}`, weight]));
    this.#crowded = network.links.filter(([from]) => from === 0).length > MOST_SPOKES;
    this.#nodes = this.#places.map((_, id) => this.#node(id, onAgent));
    for (const [from, to] of network.links) this.#link(from, to);
    const picture = svg("svg", { class: "graph", viewBox: `0 0 ${WIDTH} ${HEIGHT}` }, this.#linkLayer, this.#nodes);
    if (!network.hasSetpoint) this.#nodes[0].remove();
    picture.style.setProperty("--radius", `${this.#radius}px`);
    container.append(picture, this.#key());
  }

  /** `troubles` lists the agents in each state, and the faulty links. `picked` is {agent} or {from, to}. */
  show(troubles, colours, picked = {}) {
    const { alarm, isolated, down, links } = troubles;
    const wanted = JSON.stringify([alarm, isolated, down, links, [...colours], picked]);
    if (wanted === this.#shown) return;
    this.#shown = wanted;
    const states = new Map(["alarm", "isolated", "down"].flatMap((state) => troubles[state].map((id) => [id, state])));
    this.#nodes.forEach((node, id) => {
      const state = id === 0 ? "source" : (states.get(id) ?? "ok");
      node.dataset.state = state;
      node.classList.toggle("picked", id === picked.agent);
      node.style.setProperty("--colour", colours.get(id) ?? "transparent");
      node.firstChild.textContent = agentLabel(this.#network, id) + (id ? `: ${AGENT_STATES[state]}` : "");
    });
    this.#showLinks(links, new Set(down), picked);
  }

  #showLinks(faulty, down, picked) {
    const faults = new Map(faulty.map((fault) => [this.#link(fault.from, fault.to), fault]));
    for (const [key, { element, from, to }] of this.#links) {
      const fault = faults.get(element);
      const state = linkState(fault);
      const chosen = from === picked.from && to === picked.to;
      const hidden = this.#crowded && from === 0 && state === "sound" && !chosen && to !== picked.agent;
      element.dataset.state = state;
      element.classList.toggle("picked", chosen);
      element.classList.toggle("heard", to === picked.agent && this.#places.length > FEW);
      element.classList.toggle("idle", down.has(from) || down.has(to));
      element.classList.toggle("hidden", hidden);
      const weight = this.#weights.has(key) ? [`weight ${this.#weights.get(key)}`] : [];
      element.firstChild.textContent = [`link ${from} → ${to}`, ...weight, ...linkFaults(fault)].join(", ");
    }
  }

  #place() {
    const { places } = this.#network;
    const [across, down] = [0, 1].map((axis) => Math.max(...places.map((place) => place[axis])));
    const fitted = (margin) => Math.min(170, (WIDTH - 2 * margin) / across, (HEIGHT - 2 * margin) / down);
    this.#radius = Math.min(21, 0.31 * fitted(14));
    const margin = 1.5 * this.#radius + 3;
    const scale = fitted(margin);
    const wide = places.length > FEW ? Math.min(1.3 * scale, (WIDTH - 2 * margin) / across) : scale;
    this.#places = places.map(([x, y]) => [WIDTH / 2 + (x - across / 2) * wide, HEIGHT / 2 + (y - down / 2) * scale]);
  }

  #node(id, onAgent) {
    const radius = this.#radius;
    const behaviour = id ? pressable(() => onAgent(id)) : {};
    if (id && this.#places.length > FEW) behaviour.tabindex = -1;
    return svg(
      "g",
      { class: "node", "data-agent": id, transform: `translate(${this.#places[id]})`, ...behaviour },
      svg("title"),
      svg("circle", { class: "ring", r: radius * 1.17 + 0.7 }),
      svg("circle", { class: "body", r: radius }),
      radius >= 6 && svg("text", { "font-size": Math.min(16, radius * (id > 99 ? 0.85 : 1.05)) }, String(id)),
    );
  }

  #link(from, to) {
    const key = `${from}-${to}`;
    if (!this.#links.has(key)) {
      const { line, head } = this.#arrow(from, to, this.#weights.has(`${to}-${from}`));
      const element = svg(
        "g",
        { class: this.#onLink ? "link pickable" : "link", "data-link": key, onclick: () => this.#onLink?.(from, to) },
        svg("title"),
        svg("path", { class: "reach", d: line }),
        svg("path", { class: "line", d: line }),
        svg("path", { class: "head", d: head }),
      );
      this.#links.set(key, { element, from, to });
      this.#linkLayer.append(element);
    }
    return this.#links.get(key).element;
  }

  /** The two directions between a pair run side by side. */
  #arrow(from, to, twoWay) {
    const [[x0, y0], [x1, y1]] = [this.#places[from], this.#places[to]];
    const length = Math.hypot(x1 - x0, y1 - y0);
    const [dx, dy] = [(x1 - x0) / length, (y1 - y0) / length];
    const aside = twoWay ? 0.36 * this.#radius : 0;
    const at = (along, off = 0) => `${x0 + dx * along - dy * (aside + off)} ${y0 + dy * along + dx * (aside + off)}`;
    const gap = this.#radius * (this.#radius > 12 ? 1.3 : 1);
    const [tip, size] = [length - gap, 0.42 * this.#radius];
    return {
      line: `M${at(gap)}L${at(tip - size)}`,
      head: `M${at(tip)}L${at(tip - size, size / 2)}L${at(tip - size, -size / 2)}Z`,
    };
  }

  #key() {
    const { links, linkCount } = this.#network;
    const item = (shape) => ([state, text]) => html("span", {}, html("i", { class: shape, "data-state": state }), text);
    const row = (...items) => html("p", { class: "key" }, ...items);
    return html(
      "div",
      {},
      row(Object.entries(AGENT_STATES).map(item("dot"))),
      row(Object.entries(LINK_STATES).map(item("stroke"))),
      this.#crowded && row("Sound links from node 0 are hidden."),
      links.length < linkCount && row(`${links.length} of ${counted(linkCount, "link")} are drawn.`),
    );
  }
}
