// The time, and the buttons that pause, pace and stop it.

import { command } from "connection.js";
import { byId, html, setText } from "dom.js";
import { counted, seconds } from "words.js";

const SPEEDS = [0.1, 0.25, 0.5, 1, 2, 5, 10, null];

export class Clock {
  #run;
  #paused = false;
  #speed;

  constructor(run, onRefusal) {
    this.#run = run;
    const send = async (order) => {
      const { refusal } = await command(order);
      if (!refusal) return;
      this.#speed = undefined;
      onRefusal(refusal);
    };
    byId("pause").onclick = () => send({ command: this.#paused ? "resume" : "pause" });
    byId("speed").onchange = ({ target }) => send({ command: "speed", speed: JSON.parse(target.value) });
    byId("stop").onclick = () => confirm("End the run now? Its results are kept.") && send({ command: "stop" });
    if (run.duration === null) return;
    byId("duration").textContent = ` of ${run.duration} s`;
    Object.assign(byId("progress"), { max: run.duration, value: 0, hidden: false });
  }

  show({ state, t, speed = null, overruns }) {
    this.#paused = state === "paused";
    setText(byId("pause"), this.#paused ? "Resume" : "Pause");
    setText(byId("time"), seconds(t, this.#run.dt, this.#run.span < 5 ? 6 : 2));
    setText(byId("pace"), overruns ? counted(overruns, "overrun") : "");
    byId("progress").value = t;
    if (speed === this.#speed) return;
    this.#speed = speed;
    const label = (each) => (each === null ? "unpaced" : each === 1 ? "real time" : `${each}×`);
    const speeds = [...new Set([...SPEEDS, speed])].sort((a, b) => (a ?? Infinity) - (b ?? Infinity));
    byId("speed").replaceChildren(...speeds.map((each) => html("option", { value: String(each) }, label(each))));
    byId("speed").value = String(speed);
  }
}
