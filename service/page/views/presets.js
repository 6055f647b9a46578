// Starting points for a session. Each has a few fields, and makes settings from their values.

const number = (name, label, value, hint) => ({ name, label, value, hint, type: "number" });
const text = (name, label, value, hint) => ({ name, label, value, hint, type: "text" });

export const PRESETS = {
  river: {
    title: "River reach",
    about: "Sensors along a river or a pipe. Something passed upstream: when does it reach you?",
    fields: [
      text(
        "start",
        "Start",
        `${new Date().toISOString().slice(0, 10)}T00:00:00Z`,
        "No later than the first reading. Times are shown in this zone.",
      ),
      text(
        "sensors",
        "Sensors (name = metres downstream)",
        "weir = 0, bridge = 3000, intake = 8000",
      ),
      number("length", "Length (m)", 10000),
      number("velocity", "Speed of the flow (m/s)", 0.5),
      number("diffusivity", "Dispersion (m²/s)", 20),
      text("unit", "Unit of the readings", "mg/L"),
      number("error", "Sensor error (std)", 0.05),
      number(
        "doubt",
        "Model error (std, over an hour)",
        0.25,
        "How far the river may stray from this model.",
      ),
      number(
        "inflow",
        "Size of what may enter (std)",
        5,
        "About half the largest reading you expect.",
      ),
    ],
    settings: (values) => ({
      units: { position: "m", value: values.unit },
      sensors: parseSensors(values.sensors),
      domain: { length: values.length, boundary: "open" },
      time: { start: values.start },
      model: {
        velocity: values.velocity,
        diffusivity: values.diffusivity,
        inflow: { std: values.inflow },
      },
      noise: {
        forcing: { std: values.doubt / Math.sqrt(3600), correlation_length: values.length / 20 },
        observation: { std: values.error },
      },
    }),
  },
  ring: {
    title: "The paper's ring",
    about: "A pulse on a periodic domain, in a flow that swings to and fro, as in the DLF paper.",
    fields: [
      text("velocity", "Velocity", "-cos(5*pi*t)", "A number, or an expression in x and t."),
      text("initial", "Field at the start", "exp(-250*(x-0.5)**2)"),
      number("diffusivity", "Diffusivity", 0.01),
      number("forcing", "Noise in the forcing (std)", 0.05),
      number("jitter", "Noise in the velocity (std)", 0.05),
      number("error", "Sensor error (std)", 0.01),
    ],
    settings: (values) => ({
      domain: { length: 1, nodes: 100, boundary: "periodic" },
      time: { start: 0, step: 0.005 },
      model: { velocity: values.velocity, diffusivity: values.diffusivity },
      noise: {
        forcing: { std: values.forcing },
        velocity: { std: values.jitter },
        observation: { std: values.error },
      },
      initial: { mean: values.initial },
    }),
  },
};

/** A position that is no number is passed on as it is, for the service to refuse by name. */
function parseSensors(list) {
  const entries = list.split(",").filter((entry) => entry.trim());
  return Object.fromEntries(
    entries.map((entry) => {
      const [name, position = ""] = entry.split("=").map((part) => part.trim());
      return [name, position && isFinite(position) ? Number(position) : position];
    }),
  );
}
