// How the run and the connection stand: the pill, the banner, and whether the controls work.

import { byId, setText } from "dom.js";
import { sentence } from "words.js";

const LOST = "The connection is gone, so this page is no longer live. It reconnects if the coordinator comes back.";
const SILENT = "The coordinator does not answer. This is the last that it said.";
const VIEW_ONLY = "View only. To steer, open the link that this coordinator printed, with its token.";
const MOST_NAMED = 10;

function standing({ run, status, ending, lost, maySteer }) {
  if (ending) {
    const tone = ["done", "stopped", "interrupted"].includes(ending.ending) ? "plain" : "alarm";
    const advice = `The results are in ${run.folder}.`;
    return ["ended", tone, `The run has ended. ${sentence(ending.reason)} ${advice}`];
  }
  if (lost) return ["disconnected", "alarm", lost.refusal ?? LOST];
  if (status?.state === "silent") return ["no answer", "alarm", SILENT];
  const state = status?.state ?? "connecting";
  return [state, state === "running" ? "good" : "warning", maySteer ? "" : VIEW_ONLY];
}

function awaited({ state, down }) {
  if (state !== "waiting") return "";
  return down.length > MOST_NAMED ? ` for ${down.length} agents` : ` for ${down.join(", ")}`;
}

export function showHeadline(page) {
  const [state, tone, banner] = standing(page);
  const text = banner || page.refusal;
  setText(byId("state"), state + (state === page.status?.state ? awaited(page.status) : ""));
  byId("state").dataset.tone = tone;
  setText(byId("banner"), text ?? "");
  Object.assign(byId("banner"), { hidden: !text }).dataset.tone = tone;
  document.body.classList.toggle("stale", Boolean(page.lost));
  byId("transport").disabled = byId("controls").disabled = Boolean(banner) || !page.status;
}
