// One sweep, or several on the same axes: means with their 95% confidence intervals.

import { get, poll } from "../api.js";
import { Chart, line, plain } from "../chart.js";
import { badge, card, fill, h, heading, hint, link, notice, refill, table } from "../dom.js";
import { METRICS, isActive, percent } from "../format.js";
import { differencesCard, distinctLabels, downloadsCard, endButton, progress } from "../parts.js";
import { describeSettings, showValue } from "../settings.js";

const SHOWN = { ...METRICS, power_share: { title: "Power used", unit: "share of budget", show: percent } };

const describe = (values) => Object.entries(values).map(([key, value]) => `${key} = ${showValue(value)}`);

/** The key on the x axis: the first that every sweep varies. Without one, the policy. */
const commonKey = (entries) => Object.keys(entries[0].summary.vary)
  .find((key) => entries.every(({ summary }) => key in summary.vary));

function figure(entries, metric) {
  const across = commonKey(entries);
  const numeric = across && entries.every(({ summary }) => summary.vary[across].every((value) => typeof value === "number"));
  const series = new Map();
  for (const { label, summary } of entries) {
    for (const { policy, values: { [across]: x = policy, ...others }, metrics } of summary.points) {
      const name = [entries.length > 1 && label, across && policy, ...describe(others)].filter(Boolean).join(", ");
      if (!metrics[metric]) continue;
      series.set(name, [...(series.get(name) ?? []), { x: numeric ? x : plain(showValue(x)), ...metrics[metric] }]);
    }
  }
  if (!series.size) return entries.some(({ sweep }) => isActive(sweep)) ? "Waiting for the first run…" : "Nothing was measured.";
  const traces = [...series].map(([name, points], index) => {
    if (numeric) points.sort((a, b) => a.x - b.x);
    const trace = line(name, points.map(({ x }) => x), points.map(({ mean }) => mean), index);
    const error_y = { array: points.map(({ ci95 }) => ci95), color: trace.line.color, thickness: 1.2 };
    return { ...trace, mode: numeric ? "lines+markers" : "markers", error_y };
  });
  const { unit, show } = SHOWN[metric];
  return {
    traces, scattermode: numeric ? "overlay" : "group", scattergap: 0.7,
    x: { title: across ?? "Policy", type: numeric ? "linear" : "category" },
    y: { title: unit, ...(show === percent && { tickformat: ".1~%" }), ...(unit === "s" && { exponentformat: "none" }) },
  };
}

function pointsTable({ points, vary }) {
  const keys = Object.keys(vary);
  const estimate = (found, show) => (!found ? "–" : show(found.mean) + (found.ci95 == null ? "" : ` ± ${show(found.ci95)}`));
  return table("Points", ["Policy", ...keys, "Seeds", ...Object.values(SHOWN).map(({ title }) => title)],
    points.map(({ policy, values, metrics, unstable_drops: unstable }) => [
      policy, ...keys.map((key) => showValue(values[key])), metrics.mean_queue_packets.drops + (unstable ? ` (${unstable} unstable)` : ""),
      ...Object.entries(SHOWN).map(([key, { show }]) => estimate(metrics[key], show)),
    ]));
}

function sweepCards({ label, sweep, summary }, signal) {
  return [
    card(label,
      h("div", { class: "heading" },
        h("p", { class: "byline" }, badge(sweep.state), progress(sweep.runs_done, sweep.runs, "runs")),
        endButton("sweep", sweep)),
      sweep.error && notice("error", sweep.error),
      summary.points.length > 0 && pointsTable(summary),
      !isActive(sweep) && summary.warnings.map((text) => notice("warning", text))),
    !isActive(sweep) && downloadsCard("sweep", sweep, signal),
  ];
}

export async function sweepView(page, { argument, signal }) {
  const ids = [...new Set(argument.split(","))];
  const charts = Object.values(SHOWN).map(({ title }) => new Chart(title, "", signal));
  const tables = h("div", { class: "stack" });
  let [entries, shown] = [[], null];

  async function load() {
    const sweeps = await Promise.all(ids.map((id) => get(`v1/sweeps/${id}`, signal)));
    if (JSON.stringify(sweeps) !== shown) {
      const summaries = await Promise.all(ids.map((id) => get(`v1/sweeps/${id}/summary`, signal)));
      shown = JSON.stringify(sweeps);
      entries = distinctLabels(sweeps).map((label, at) => ({ label, sweep: sweeps[at], summary: summaries[at] }));
      refill(tables, entries.map((entry) => sweepCards(entry, signal)));
      Object.keys(SHOWN).forEach((metric, at) => charts[at].set(() => figure(entries, metric)));
    }
    return sweeps.some(isActive);
  }
  const active = await load();
  const labels = entries.map(({ label }) => label);
  fill(page,
    heading(ids.length > 1 ? "Sweeps side by side" : labels[0], link("All sweeps", "#/sweeps")),
    hint("Means over independent placements of users, with 95% confidence intervals."),
    h("div", { class: "plots" }, charts.map(({ element }) => element)),
    ids.length > 1 && differencesCard(labels, entries.map(({ summary }) => describeSettings(summary.scenario))),
    tables);
  if (active) await poll(load, 3000, signal);
}
