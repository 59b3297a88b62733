// What the form can inject. Each fault has its fields with their first values, and makes an event from them.
// Values go as typed: the coordinator reads numbers and units, and says what is wrong with them.

const sine = (amplitude, omega, offset) => ({ kind: "sine", amplitude, omega, offset });
const SINE = { Amplitude: "0.5", "ω (rad/s)": "1", Offset: "1" };

/** One number, or a list with one for each channel. */
const level = (text) => (text.startsWith("[") ? JSON.parse(text) : text);

const WRITTEN = {
  fields: { "Event, as JSON": '{"kind": "sensor", "signal": {"kind": "steps", "times": [0, 2], "values": [1, -1]}}' },
  event: JSON.parse,
};

export const FAULTS = {
  agent: {
    "Sensor bias": { fields: { Bias: "1" }, event: (bias) => ({ kind: "sensor", signal: level(bias) }) },
    "Sensor drift": {
      fields: { "Slope (per s)": "0.2" },
      event: (slope) => ({ kind: "sensor", signal: { kind: "ramp", slope } }),
    },
    "Sensor sine": { fields: SINE, event: (...values) => ({ kind: "sensor", signal: sine(...values) }) },
    "Sensor noise": {
      fields: { "Std. deviation": "0.1" },
      event: (std) => ({ kind: "sensor", signal: { kind: "noise", std } }),
    },
    "Sensor gain": { fields: { Factor: "0.5" }, event: (factor) => ({ kind: "sensor", mode: "scale", factor }) },
    "Sensor stuck": { fields: {}, event: () => ({ kind: "sensor", mode: "stuck" }) },
    "Sensor dropout": { fields: {}, event: () => ({ kind: "sensor", mode: "dropout" }) },
    "Load or disturbance": { fields: { Size: "0.02" }, event: (size) => ({ kind: "disturbance", signal: level(size) }) },
    "Weak actuator": {
      fields: { Effectiveness: "60%" },
      event: (effectiveness) => ({ kind: "actuator", effectiveness }),
    },
    "Parameter drift": {
      fields: { Parameter: "R", Factor: "1.2" },
      event: (name, factor) => ({ kind: "parameter", scale: { [name]: factor } }),
    },
    Crash: { fields: {}, event: () => ({ kind: "crash" }) },
    "Any event": WRITTEN,
  },
  link: {
    Cut: { fields: {}, event: () => ({ kind: "link", cut: true }) },
    "Loss and delay": {
      fields: { Loss: "30%", "Delay (s)": "0", "Jitter (s)": "0" },
      event: (loss, delay, jitter) => ({ kind: "link", loss, delay, jitter }),
    },
  },
  setpoint: {
    Step: { fields: { Value: "2" }, event: (value) => ({ kind: "setpoint", signal: level(value) }) },
    Ramp: {
      fields: { Start: "1", "Slope (per s)": "0.1" },
      event: (offset, slope) => ({ kind: "setpoint", signal: { kind: "ramp", offset, slope } }),
    },
    Sine: { fields: SINE, event: (...values) => ({ kind: "setpoint", signal: sine(...values) }) },
  },
};
