// Numbers with their units, and the colours of series.

const NONE = "–";

// Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
export const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000000"];

export const count = (value) => (value == null ? NONE : value.toLocaleString("en"));

export const plural = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;

export function number(value) {
  if (value == null) return NONE;
  return Math.abs(value) >= 999.5 ? count(Math.round(value)) : value === 0 ? "0" : value.toPrecision(3);
}

const scaled = (units) => (value) => {
  if (value == null) return NONE;
  const [size, unit] = units.find(([size]) => Math.abs(value) >= size * 0.9995) ?? units.at(-1);
  return `${number(value / size)} ${unit}`;
};

export const seconds = scaled([[1, "s"], [1e-3, "ms"], [1e-6, "µs"]]);
export const bitRate = scaled([[1e9, "Gb/s"], [1e6, "Mb/s"], [1e3, "kb/s"], [1, "b/s"]]);
export const metres = scaled([[1e3, "km"], [1, "m"]]);
export const percent = (share) => (share == null ? NONE : `${number(100 * share)}%`);
export const decibels = (value) => (value == null ? NONE : `${value.toFixed(1)} dB`);

export const moment = (text) =>
  new Date(text).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

export const nameOf = (job) => job.name.trim() || "Unnamed";

export const isActive = (job) => job.state === "queued" || job.state === "running";

/** Whether every user has a full buffer, so that there are no packets. */
export const isSaturated = ({ traffic: { model, classes } }) =>
  (classes?.length ? classes : [{}]).every((each) => (each.model ?? model) === "full-buffer");
