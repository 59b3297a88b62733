// What the form can inject. Each fault has its fields with their first values, and makes an event from them.
// Values go as typed: the coordinator reads numbers and units, and says what is wrong with them.

const sine = (amplitude, omega, offset) => ({ kind: "sine", amplitude, omega, offset });
const SINE = { Amplitude: "0.5", "ω (rad/s)": "1", Offset: "1" };

/** One number, or a list with one for each channel. */
const level = (text) => (text.startsWith("[") ? JSON.parse(text) : text);

/** The form adds the channel of the sensor that is picked. */
const onSensor = (fields, keys) => ({ fields, onSensor: true, event: (...values) => ({ kind: "sensor", ...keys(...values) }) });

const WRITTEN = {
  fields: { "Event, as JSON": '{"kind": "sensor", "signal": {"kind": "steps", "times": [0, 2], "values": [1, -1]}}' },
  event: JSON.parse,
};

export const FAULTS = {
  agent: {
    "Sensor bias": onSensor({ Bias: "1" }, (bias) => ({ signal: level(bias) })),
    "Sensor drift": onSensor({ "Slope (per s)": "0.2" }, (slope) => ({ signal: { kind: "ramp", slope } })),
    "Sensor sine": onSensor(SINE, (...values) => ({ signal: sine(...values) })),
    "Sensor noise": onSensor({ "Std. deviation": "0.1" }, (std) => ({ signal: { kind: "noise", std } })),
    "Sensor gain": onSensor({ Factor: "0.5" }, (factor) => ({ mode: "scale", factor })),
    "Sensor stuck": onSensor({}, () => ({ mode: "stuck" })),
    "Sensor dropout": onSensor({}, () => ({ mode: "dropout" })),
    "Load or disturbance": { fields: { Size: "0.02" }, event: (size) => ({ kind: "disturbance", signal: level(size) }) },
    "Weak actuator": {
      fields: { Effectiveness: "60%" },
      event: (effectiveness) => ({ kind: "actuator", effectiveness }),
    },
    "Parameter drift": {
      fields: { Parameter: "R", Factor: "1.2" },
      event: (name, factor) => ({ kind: "parameter", scale: { [name]: factor } }),
    },
    "Warming winding": {
      fields: { "Factor on R": "1.2", "Over (s)": "20" },
      event: (R, over) => ({ kind: "parameter", scale: { R }, over }),
    },
    Friction: { fields: { Torque: "1 mNm" }, event: (friction) => ({ kind: "parameter", set: { friction } }) },
    "Brush drop": { fields: { Voltage: "0.3 V" }, event: (drop) => ({ kind: "parameter", set: { brush_drop: drop } }) },
    Lie: {
      fields: { "Added value": "1", "Told to": "all" },
      event: (value, to) => ({ kind: "lie", signal: level(value), to }),
    },
    "Ratio and offset": {
      fields: { Ratio: "1", Offset: "0" },
      event: (ratio, offset) => ({ kind: "follow", ratio: level(ratio), offset: level(offset) }),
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
