// Which agents are plotted, in which colours. Its chips are the plots' legend.

import { html } from "dom.js";
import { agentLabel } from "words.js";

// Those of the printed figures: Okabe and Ito's, which colour-blind readers can tell apart.
export const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#8C5A2B", "#4B2E83"];
const FIRST_OF_MANY = 4;

export class Watchlist {
  #members = new Map(); // id → colour, the longest-standing first
  #hidden = new Set();
  #container;
  #network;
  #onChange;

  /** It starts with all of a few `candidates`, or with the first of many. */
  constructor(container, network, candidates, onChange) {
    this.#container = container;
    this.#network = network;
    this.#onChange = onChange;
    const first = candidates.length > COLOURS.length ? candidates.slice(0, FIRST_OF_MANY) : [...candidates];
    first.sort((a, b) => a - b).forEach((id, index) => this.#members.set(id, COLOURS[index]));
    this.#draw();
  }

  get ids() {
    return [...this.#members.keys()];
  }

  /** Of those that are not hidden. */
  get colours() {
    return new Map([...this.#members].filter(([id]) => !this.#hidden.has(id)));
  }

  /** Those that are not hidden, as `drawPlots` takes them. */
  series(curves, alarms) {
    return [...this.colours].map(([id, colour]) => {
      return { curves, id, colour, name: `agent ${id}`, sensors: this.#network.sensors[id], alarms: alarms[id] };
    });
  }

  /** As many of `ids` as there are colours. They take the place of the hidden, then of the longest-standing. */
  add(...ids) {
    const wanted = ids.slice(0, COLOURS.length);
    if (wanted.every((id) => this.colours.has(id))) return;
    for (const id of wanted) {
      this.#hidden.delete(id);
      if (this.#members.has(id)) continue;
      const spare = [...this.#hidden, ...this.#members.keys()].find((each) => !wanted.includes(each));
      if (this.#members.size === COLOURS.length) this.#forget(spare);
      const taken = [...this.#members.values()];
      this.#members.set(id, COLOURS.find((colour) => !taken.includes(colour)));
    }
    this.#draw();
    this.#onChange();
  }

  #forget(id) {
    this.#members.delete(id);
    this.#hidden.delete(id);
  }

  #toggle(id, chip) {
    if (!this.#hidden.delete(id)) this.#hidden.add(id);
    chip.setAttribute("aria-pressed", !this.#hidden.has(id));
    this.#onChange();
  }

  #draw() {
    const chips = [...this.#members].sort(([a], [b]) => a - b).map(([id, colour]) => {
      const onclick = (event) => this.#toggle(id, event.currentTarget);
      const attributes = { class: "chip", colour, title: "Show or hide", "aria-pressed": !this.#hidden.has(id) };
      return html("button", { ...attributes, onclick }, agentLabel(this.#network, id));
    });
    this.#container.replaceChildren(...chips);
  }
}
