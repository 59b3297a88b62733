// Numbers, times and agents as people read them.

export function number(value) {
  if (value === null || value === undefined) return "–";
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-3 || size >= 1e6)) return value.toExponential(1);
  return String(Number(value.toPrecision(3)));
}

/** With as many decimals as the step `dt` has, up to `most`. */
export function seconds(t, dt, most = 9) {
  let decimals = 0;
  while (decimals < most && Number(dt.toFixed(decimals)) !== dt) decimals += 1;
  return `${t.toFixed(decimals)} s`;
}

export function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

export function sentence(text) {
  return text[0].toUpperCase() + text.slice(1) + (text.endsWith(".") ? "" : ".");
}

export function agentLabel(network, id) {
  if (id === 0) return "node 0, the coordinator";
  const name = network.names[id];
  if (!name) return `agent ${id}`;
  return name.endsWith(`-${id}`) ? name : `${id} ${name}`;
}
