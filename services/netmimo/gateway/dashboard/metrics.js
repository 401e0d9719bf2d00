// The figures that runs and sweeps have, as the gateway lists them. `main.js` loads them before any view.

import { get } from "./api.js";
import { bitRate, decibels, isSaturated, number, percent, seconds } from "./format.js";
import { valueAt } from "./settings.js";

/** These formats write the unit themselves. Any other unit goes into the heading. */
const FORMATS = { s: seconds, "b/s": bitRate, dB: decibels };

/** By dotted key: what `v1/figures` gives, with a `heading` and a format `show`. */
export const METRICS = {};

/** Likewise, for what has a mean and percentiles. */
export const SPREADS = {};

export async function loadMetrics(signal) {
  if (Object.keys(METRICS).length) return;
  for (const figure of await get("v1/figures", signal)) {
    const { key, title, unit, share, spread } = figure;
    const show = share ? percent : FORMATS[unit] ?? number;
    (spread ? SPREADS : METRICS)[key] = { ...figure, show, heading: unit && show === number ? `${title}, ${unit}` : title };
  }
}

export const metricsWhere = (wanted) => Object.values(METRICS).filter(wanted);

/** A result's figure by its dotted key; null if the run has none. */
export const figureOf = (result, key) => (METRICS[key].needs_packets && isSaturated(result.scenario) ? null : valueAt(result, key) ?? null);
