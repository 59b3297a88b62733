// Which sensors are in use over time: a lane for each sensor of each adaptive agent, grouped by sensor.
// A lane is a bar while its sensor is in use, dotted from a cross while it is rejected, and empty while the agent is down.

const LANE_PIXELS = 8;
const LEAST_PIXELS = 20;

export const showsLanes = (panel) => panel.true.startsWith("in_use");

/** The [from, to] over which `values` are `wanted`. */
function stretches(t, values, wanted) {
  const found = [];
  values.forEach((value, at) => {
    if (value !== wanted) return;
    if (values[at - 1] !== wanted) found.push([t[at]]);
    found.at(-1)[1] = t[at + 1] ?? t[at];
  });
  return found;
}

function laneTraces({ curves: { t }, values, colour, name, sensor, place }, ink) {
  const trace = (state, points, style) => {
    const hovertemplate = `${name}, ${sensor}: ${state} at %{x:.6~f} s<extra></extra>`;
    const y = points.map((time) => (time === null ? null : place));
    return { type: "scatter", mode: "lines", x: points, y, name: `${name}, ${sensor} ${state}`, hovertemplate, ...style };
  };
  const segments = (wanted) => stretches(t, values, wanted).flatMap((ends) => [...ends, null]);
  const onsets = [...t].filter((_, at) => values[at] === 0 && values[at - 1] === 1);
  const cross = { symbol: "x-thin", size: 6, line: { color: ink, width: 1.5 } };
  return [
    trace("in use", segments(1), { line: { color: colour, width: 5 } }),
    trace("out of use", segments(0), { line: { color: colour, width: 1.5, dash: "2px,3px" } }),
    trace("rejected", onsets, { mode: "markers", marker: cross }),
  ];
}

/** The panel's `traces`, its value `axis`, and the `pixels` of height that it needs. */
export function sensorLanes(series, ink) {
  const groups = new Map();
  for (const each of series) {
    each.sensors.forEach((sensor, at) => {
      const values = each.curves.columns[`in_use_${at + 1} ${each.id}`];
      if (!values || values.every(Number.isNaN)) return;
      groups.set(sensor, [...(groups.get(sensor) ?? []), { ...each, sensor, values }]);
    });
  }
  let place = 0;
  const tickvals = [];
  const traces = [...groups.values()].flatMap((lanes) => {
    const top = place;
    place += lanes.length + 1;
    tickvals.push((top + place) / 2);
    return lanes.flatMap((lane, at) => laneTraces({ ...lane, place: top + at + 1 }, ink));
  });
  const axis = { range: [place || 1, 0], tickvals, ticktext: [...groups.keys()], showgrid: false, fixedrange: true };
  return { traces, axis, pixels: Math.max(LEAST_PIXELS, LANE_PIXELS * place) };
}
