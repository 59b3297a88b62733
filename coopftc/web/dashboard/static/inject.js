// The form that injects and clears events.

import { command } from "connection.js";
import { byId, html, setText } from "dom.js";
import { FAULTS } from "faults.js";
import { linkFaults } from "graph.js";
import { counted, seconds, sentence } from "words.js";

const UNITS = { speed: "rad/s", current: "A" };

const typed = (id) => byId(id).value.trim();
const oneId = (id) => (/^\d+$/.test(typed(id)) ? Number(typed(id)) : undefined);

export class InjectForm {
  #target;
  #run;
  #onPick;

  /** `onPick` is called when the user names another agent or link. */
  constructor(run, onPick) {
    this.#run = run;
    const tab = (target) =>
      html("button", { name: target, onclick: () => this.pick(target) }, target[0].toUpperCase() + target.slice(1));
    const targets = Object.keys(FAULTS).filter((target) => target !== "setpoint" || run.network.hasSetpoint);
    byId("targets").append(...targets.map(tab));
    [byId("from").value, byId("to").value] = run.network.links[0] ?? ["", ""];
    for (const id of ["agent", "from", "to"]) byId(id).onchange = onPick;
    byId("agent").oninput = () => this.#showSensors();
    byId("fault").onchange = () => this.#showFields();
    byId("form").onsubmit = (event) => {
      event.preventDefault();
      this.#inject();
    };
    byId("clear").onclick = () =>
      this.#send({ kind: "clear", ...(this.#target === "setpoint" ? { only: "setpoint" } : this.#subject) });
    byId("clear-all").onclick = () => this.#send({ kind: "clear" });
    this.#aim("agent");
    this.#onPick = onPick;
  }

  /** {agent} or {from, to}, where the form names a single one. */
  get picked() {
    return Object.fromEntries(Object.keys(this.#subject).map((key) => [key, oneId(key)]));
  }

  /** Those of the network that the form names by number, as in `3` or `1-4, 7`. */
  get agents() {
    if (this.#target !== "agent") return [];
    const ranges = [...typed("agent").matchAll(/(\d+)(?:\s*-\s*(\d+))?/g)];
    const named = (id) => ranges.some(([, first, last = first]) => Number(first) <= id && id <= Number(last));
    return [...this.#run.network.names.keys()].slice(1).filter(named);
  }

  pick(target, subject = {}) {
    for (const [id, value] of Object.entries(subject)) byId(id).value = value;
    if (target !== this.#target) this.#aim(target);
    this.#showSensors();
    byId("answer").textContent = "";
    this.#onPick();
  }

  showInForce({ events, links }) {
    const { agent, from, to } = this.picked;
    const since = (event) => `${event.kind} since ${seconds(event.tick * this.#run.dt, this.#run.dt)}`;
    const list = (subject, items) => `In force on ${subject}: ${items.slice(-6).join(", ") || "nothing"}.`;
    let text = "";
    if (agent) text = list(`agent ${agent}`, events.filter((event) => event.agents.includes(agent)).map(since));
    if (to && from !== undefined) {
      text = list(`${from} → ${to}`, linkFaults(links.find((link) => link.from === from && link.to === to)));
    }
    setText(byId("in-force"), this.#missing ?? text);
  }

  /** Says so if the network lacks the picked agent or link. */
  get #missing() {
    const { agent, from, to } = this.picked;
    const { names, links, linkCount } = this.#run.network;
    const size = names.length - 1;
    if (agent < 1 || agent > size) return `There is no agent ${agent}: the network has ${counted(size, "agent")}.`;
    const knowable = from !== undefined && to !== undefined && links.length === linkCount;
    if (knowable && !links.some((link) => link[0] === from && link[1] === to)) return `There is no link ${from} → ${to}.`;
    return null;
  }

  get #subject() {
    const keys = { agent: ["agent"], link: ["from", "to"], setpoint: [] }[this.#target];
    return Object.fromEntries(keys.map((key) => [key, oneId(key) ?? (typed(key) || (key === "agent" ? "" : "all"))]));
  }

  get #fault() {
    return FAULTS[this.#target][byId("fault").value];
  }

  #aim(target) {
    this.#target = target;
    for (const tab of byId("targets").children) tab.setAttribute("aria-pressed", tab.name === target);
    for (const label of byId("form").querySelectorAll("[data-target]")) label.hidden = label.dataset.target !== target;
    byId("fault").replaceChildren(...Object.keys(FAULTS[target]).map((name) => html("option", {}, name)));
    byId("fault").previousSibling.textContent = target === "setpoint" ? "Shape" : "Fault";
    this.#showFields();
  }

  #showFields() {
    const field = ([label, value]) =>
      html("label", { class: value.startsWith("{") ? "wide" : null }, label, html("input", { value, required: "" }));
    const lasts = html("label", {}, "For (s)", html("input", { id: "for", placeholder: "no end" }));
    byId("values").replaceChildren(...Object.entries(this.#fault.fields).map(field), lasts);
    this.#showSensors();
  }

  /** There is a choice where a named agent has several. A motor's have different units, so it has no `all`. */
  #showSensors() {
    const { sensors } = this.#run.network;
    const named = this.agents.length ? this.agents.map((id) => sensors[id]) : sensors;
    const most = named.reduce((longest, each) => (each.length > longest.length ? each : longest));
    const [choice, chosen] = [byId("sensor"), byId("sensor").selectedOptions[0]?.text];
    const option = (text, value) => html("option", { value, selected: text === chosen ? "" : null }, text);
    const options = most.map((sensor, at) => option(sensor in UNITS ? `${sensor} (${UNITS[sensor]})` : sensor, at + 1));
    choice.replaceChildren(...(most[0] in UNITS ? [] : [option("all", "")]), ...options);
    choice.parentNode.hidden = !this.#fault.onSensor || most.length < 2;
  }

  #inject() {
    const values = [...byId("values").querySelectorAll("[required]")].map((input) => input.value.trim());
    try {
      const event = this.#fault.event(...values);
      const subject = ["setpoint", "link"].includes(event.kind) && this.#target === "agent" ? {} : this.#subject;
      const sensor = !byId("sensor").parentNode.hidden && oneId("sensor") && { channel: oneId("sensor") };
      this.#send({ ...subject, ...sensor, ...(typed("for") && { for: typed("for") }), ...event });
    } catch (error) {
      this.#answer(`That is not a list or an event in JSON: ${error.message}`, "alarm");
    }
  }

  async #send(event) {
    this.#answer("Sending…", "plain");
    const { result, refusal } = await command({ command: "inject", event });
    if (refusal) this.#answer(refusal, "alarm");
    else this.#answer(sentence(`${event.kind} event acts at ${seconds(result.t, this.#run.dt)} (tick ${result.tick})`), "good");
  }

  #answer(text, tone) {
    Object.assign(byId("answer"), { textContent: text }).dataset.tone = tone;
  }
}
