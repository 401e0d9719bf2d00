// One sweep, or several on the same axes: means with their 95% confidence intervals.

import { get, poll } from "../api.js";
import { Chart, line, plain } from "../chart.js";
import { badge, card, fill, h, heading, hint, link, notice, refill, table } from "../dom.js";
import { cdfAxes, percentileLine } from "../figures.js";
import { isActive, isSaturated } from "../format.js";
import { METRICS, SPREADS, metricsWhere } from "../metrics.js";
import { differencesCard, distinctLabels, downloadsCard, endButton, progress } from "../parts.js";
import { describeSettings, showValue } from "../settings.js";

const BETTER = { higher: "Higher is better.", lower: "Lower is better." };
const MOST_CURVES = 14;

/** Percentiles are of all drops together. */
const estimateOf = ({ metrics, pooled }, key) => pooled?.[key] ?? metrics[key];

/** A delay that no point has is shown all the same, since its absence tells. */
function has({ points, scenario }, key) {
  const { of, needs_packets } = METRICS[key];
  if (needs_packets && isSaturated(scenario) && !points.some(({ metrics }) => metrics.mean_queue_packets)) return false;
  return of === "delays" || key === "throughput_bps" || points.some((point) => estimateOf(point, key));
}

const estimate = (found, show) => (!found ? "–" : show(found.mean) + (found.ci95 == null ? "" : ` ± ${show(found.ci95)}`));

const unmeasured = (entries) => (entries.some(({ sweep }) => isActive(sweep)) ? "Waiting for the first run…" : "Nothing was measured.");

const describe = (values) => Object.entries(values).map(([key, value]) => `${key} = ${showValue(value)}`);

/** The key on the x axis: the first that every sweep varies. Without one, the policy. */
const commonKey = (entries) => Object.keys(entries[0].summary.vary)
  .find((key) => entries.every(({ summary }) => key in summary.vary));

function figure(entries, metric) {
  const across = commonKey(entries);
  const numeric = across && entries.every(({ summary }) => summary.vary[across].every((value) => typeof value === "number"));
  const series = new Map();
  for (const { label, summary } of entries) {
    for (const point of summary.points) {
      const { policy, values: { [across]: x = policy, ...others } } = point;
      const name = [entries.length > 1 && label, across && policy, ...describe(others)].filter(Boolean).join(", ");
      if (!estimateOf(point, metric)) continue;
      series.set(name, [...(series.get(name) ?? []), { x: numeric ? x : plain(showValue(x)), ...estimateOf(point, metric) }]);
    }
  }
  if (!series.size) return unmeasured(entries);
  const traces = [...series].map(([name, points], index) => {
    if (numeric) points.sort((a, b) => a.x - b.x);
    const trace = line(name, points.map(({ x }) => x), points.map(({ mean }) => mean), index);
    const error_y = { array: points.map(({ ci95 }) => ci95), color: trace.line.color, thickness: 1.2 };
    return { ...trace, mode: numeric ? "lines+markers" : "markers", error_y };
  });
  const { title, unit, share } = METRICS[metric];
  return {
    traces, scattermode: numeric ? "overlay" : "group", scattergap: 0.7,
    x: { title: across ?? "Policy", type: numeric ? "linear" : "category" },
    y: { title: unit || title, ...(share && { tickformat: ".1~%" }), ...(unit === "s" && { exponentformat: "none" }) },
  };
}

function distribution(entries, key) {
  const curves = entries.flatMap(({ label, summary }) => summary.points.filter(({ cdfs }) => cdfs?.[key]).map(({ policy, values, cdfs }) =>
    [[entries.length > 1 && label, policy, ...Object.values(values).map(showValue)].filter(Boolean).join(", "), cdfs[key]]));
  if (!curves.length) return unmeasured(entries);
  if (curves.length > MOST_CURVES) return `${curves.length} curves are too many to draw; cdfs.csv has them all.`;
  return { traces: curves.map(([name, values], index) => percentileLine(key, name, values, index)), ...cdfAxes(key) };
}

function classesTable({ points, vary }) {
  const keys = Object.keys(vary);
  const known = new Set(points.flatMap(({ metrics }) => Object.keys(metrics).flatMap((key) => /^classes\.[^.]+\.(.+)$/.exec(key)?.[1] ?? [])));
  const columns = metricsWhere(({ key, summary }) => summary && known.has(key));
  const rows = points.flatMap((point) => Object.keys(point.metrics).flatMap((key) => /^classes\.(.+)\.throughput_bps$/.exec(key)?.[1] ?? [])
    .map((name) => [
      point.policy, name, ...keys.map((key) => showValue(point.values[key])),
      ...columns.map(({ key, show }) => estimate(estimateOf(point, `classes.${name}.${key}`), show)),
    ]));
  return rows.length > 0 && table("Traffic classes", ["Policy", "Class", ...keys, ...columns.map((metric) => metric.heading)], rows, 2);
}

function pointsTable(summary) {
  const { points, vary } = summary;
  const keys = Object.keys(vary);
  const columns = metricsWhere((metric) => metric.summary && has(summary, metric.key));
  return table("Points", ["Policy", ...keys, "Seeds", ...columns.map((metric) => metric.heading)],
    points.map(({ policy, values, metrics, unstable_drops: unstable, pooled }) => [
      policy, ...keys.map((key) => showValue(values[key])), metrics.throughput_bps.drops + (unstable ? ` (${unstable} unstable)` : ""),
      ...columns.map(({ key, show }) => estimate(estimateOf({ metrics, pooled }, key), show)),
    ]));
}

function sweepCards({ label, sweep, summary }, signal) {
  return [
    card(label,
      h("div", { class: "heading" },
        h("p", { class: "byline" }, badge(sweep.state), progress(sweep.runs_done, sweep.runs, "runs")),
        endButton("sweep", sweep)),
      sweep.error && notice("error", sweep.error),
      summary.points.length > 0 && [pointsTable(summary), classesTable(summary)],
      !isActive(sweep) && summary.warnings.map((text) => notice("warning", text))),
    !isActive(sweep) && downloadsCard("sweep", sweep, signal),
  ];
}

export async function sweepView(page, { argument, signal }) {
  const ids = [...new Set(argument.split(","))];
  const plots = [
    ...metricsWhere(({ summary }) => summary).map(({ key, title, better }) =>
      [key, new Chart(title, BETTER[better] ?? "", signal), () => figure(entries, key)]),
    ...Object.entries(SPREADS).map(([key, { title }]) =>
      [`${key}.p50`, new Chart(`${title} distribution`, "", signal), () => distribution(entries, key)]),
  ];
  const [charts, tables] = [h("div", { class: "plots" }), h("div", { class: "stack" })];
  let [entries, shown] = [[], null];

  async function load() {
    const sweeps = await Promise.all(ids.map((id) => get(`v1/sweeps/${id}`, signal)));
    if (JSON.stringify(sweeps) !== shown) {
      const summaries = await Promise.all(ids.map((id) => get(`v1/sweeps/${id}/summary`, signal)));
      shown = JSON.stringify(sweeps);
      entries = distinctLabels(sweeps).map((label, at) => ({ label, sweep: sweeps[at], summary: summaries[at] }));
      refill(tables, entries.map((entry) => sweepCards(entry, signal)));
      const wanted = plots.filter(([key]) => summaries.some((summary) => has(summary, key)));
      if (wanted.length !== charts.childElementCount) fill(charts, wanted.map(([, { element }]) => element));
      for (const [, chart, draw] of wanted) chart.set(draw);
    }
    return sweeps.some(isActive);
  }
  const active = await load();
  const labels = entries.map(({ label }) => label);
  fill(page,
    heading(ids.length > 1 ? "Sweeps side by side" : labels[0], link("All sweeps", "#/sweeps")),
    hint("Means over independent placements of users, with 95% confidence intervals. Percentiles of users and of the SINR pool all placements."),
    charts,
    ids.length > 1 && differencesCard(labels, entries.map(({ summary }) => describeSettings(summary.scenario))),
    tables);
  if (active) await poll(load, 3000, signal);
}
