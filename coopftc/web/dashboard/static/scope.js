// The streaming plots. They hold still while the user zooms, and redraw no more often than the browser can afford.

import { Curves } from "curves.js";
import { byId, html } from "dom.js";
import { drawPlots, plotKey } from "plots.js";
import { COLOURS } from "watchlist.js";
import { number } from "words.js";

const SHARES = [1 / 10, 1 / 2, 1];

export class Scope {
  #plots = byId("plots");
  #curves = new Curves();
  #story = { marks: [], alarms: {} };
  #run;
  #watchlist;
  #many;
  #span;
  #revision = 1;
  #zoomed = null; // the curves as they were when the zoom began
  #drawn = this.#curves;
  #pressed = false;
  #due = false;
  #restUntil = 0;

  constructor(run, watchlist) {
    this.#run = run;
    this.#watchlist = watchlist;
    this.#many = run.network.names.length - 1 > COLOURS.length;
    this.#plots.style.setProperty("--panels", run.panels.length);
    this.#plots.after(plotKey(run.panels, this.#many && "range of all agents"));
    const choice = (span) => html("button", { onclick: ({ target }) => this.#choose(target, span) }, `${number(span)} s`);
    byId("spans").append(...SHARES.map((share) => choice(share * run.span)));
    byId("spans").children[run.duration === run.span ? 2 : 1].click();
    byId("live").onclick = () => this.#setZoomed(null);
    this.#plots.addEventListener("pointerdown", () => (this.#pressed = true));
    for (const release of ["pointerup", "pointercancel"]) addEventListener(release, () => (this.#pressed = false));
    new ResizeObserver(() => this.redraw()).observe(this.#plots);
    this.#draw().then(() => this.#plots.on("plotly_relayout", (change) => this.#noticeZoom(change)));
  }

  update({ curves, afresh, story }) {
    if (curves) {
      const newer = Curves.unpack(curves);
      this.#curves = afresh ? newer : this.#curves.followedBy(newer).between(newer.end - this.#run.span);
      if (afresh && this.#zoomed) this.#zoomed = newer.between(0, this.#zoomed.end + this.#run.dt / 2);
    }
    this.#story = story ?? this.#story;
    if (afresh || ((curves || story) && !this.#zoomed)) this.redraw();
  }

  redraw() {
    if (this.#due) return;
    this.#due = true;
    const draw = () => {
      this.#due = false;
      if (this.#pressed) this.redraw();
      else this.#draw();
    };
    setTimeout(() => requestAnimationFrame(draw), this.#restUntil - performance.now());
  }

  #choose(button, span) {
    for (const each of byId("spans").children) each.setAttribute("aria-pressed", each === button);
    this.#span = span;
    this.#setZoomed(null);
  }

  /** A reset sets ranges whole, and a zoom or a pan sets their ends. */
  #noticeZoom(change) {
    const keys = Object.keys(change);
    if (keys.some((key) => key === "xaxis.range" || key.endsWith("autorange"))) this.#setZoomed(null);
    else if (keys.some((key) => key.includes(".range["))) this.#setZoomed(this.#drawn);
  }

  #setZoomed(curves) {
    this.#zoomed = curves;
    byId("live").hidden = !curves;
    if (curves) return;
    this.#revision += 1;
    this.redraw();
  }

  #draw() {
    const began = performance.now();
    this.#drawn = this.#zoomed ?? this.#curves;
    const end = Math.max(this.#drawn.end, this.#span);
    const range = [end - this.#span, end];
    const curves = this.#drawn.between(range[0]);
    const { marks, alarms } = this.#story;
    const series = this.#watchlist.series(curves, alarms);
    const view = { panels: this.#run.panels, series, range, marks, setpoints: [{ curves }], band: this.#many && curves };
    const drawing = drawPlots(this.#plots, { ...view, revision: this.#revision });
    this.#restUntil = performance.now() + 3 * (performance.now() - began);
    return drawing;
  }
}
