// Events in the plots: a dotted line for each, and one label for those too close to have their own.
// A mark is {t, label}, and in a comparison also has its `run`'s letter and `colour`.

const LETTER_PIXELS = 5.4;
const SPACE_PIXELS = 8;
const MOST_KINDS = 2;
const MOST_LISTED = 12;

const distinct = (marks, key) => [...new Set(marks.map((mark) => mark[key]))].filter(Boolean);
const inRuns = (text, runs) => (runs.length ? `${text} (${runs.toSorted().join(", ")})` : text);

function wording(marks) {
  const kinds = distinct(marks, "label");
  if (kinds.length > MOST_KINDS) return inRuns(`${marks.length} events`, distinct(marks, "run"));
  const named = (kind) => {
    const alike = marks.filter(({ label }) => label === kind);
    const runs = distinct(alike, "run");
    return inRuns(alike.length > Math.max(1, runs.length) ? `${kind} ×${alike.length}` : kind, runs);
  };
  return kinds.map(named).join(", ");
}

/** Neighbours share a label, the most crowded first, until no two overlap. */
function grouped(marks, [from, to], width) {
  const scale = (to - from) / width;
  const group = (members) => {
    const text = wording(members);
    const half = ((text.length * LETTER_PIXELS + SPACE_PIXELS) / 2) * scale;
    const middle = (members[0].t + members.at(-1).t) / 2;
    return { members, text, half, x: Math.min(middle, to - half) };
  };
  const groups = marks.filter(({ t }) => from <= t && t <= to).sort((a, b) => a.t - b.t).map((mark) => group([mark]));
  for (;;) {
    const gaps = groups.slice(1).map((next, at) => next.x - next.half - groups[at].x - groups[at].half);
    const at = gaps.indexOf(Math.min(...gaps));
    if (!(gaps[at] < 0)) return groups;
    groups.splice(at, 2, group([...groups[at].members, ...groups[at + 1].members]));
  }
}

function listing(marks) {
  const lines = marks.map((mark) => `${wording([mark])} at ${mark.t} s`);
  return [...lines.slice(0, MOST_LISTED), ...(lines.length > MOST_LISTED ? ["…"] : [])].join("<br>");
}

/** For the time `range` that `width` pixels show. */
export function markLabels(marks, range, width, plainColour) {
  const style = { yref: "paper", y: 1, yanchor: "bottom", yshift: -2, showarrow: false };
  return grouped(marks, range, width).map(({ members, text, x }) => {
    const colours = distinct(members, "colour");
    const font = { size: 11, color: colours.length === 1 ? colours[0] : plainColour };
    return { ...style, name: "mark", x, text, font, hovertext: listing(members) };
  });
}

export function markLines(marks, plainColour) {
  return marks.map(({ t, colour = plainColour }) => {
    return { type: "line", yref: "paper", x0: t, x1: t, y0: 0, y1: 1, line: { color: colour, width: 1, dash: "2px,3px" } };
  });
}
