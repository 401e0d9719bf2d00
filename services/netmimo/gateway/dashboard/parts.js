// Pieces that several views show.

import { download, get, post, remove } from "./api.js";
import { button, card, fill, h, hint, table } from "./dom.js";
import { bitRate, count, isActive, isSaturated, nameOf, seconds } from "./format.js";
import { METRICS, SPREADS, figureOf, metricsWhere } from "./metrics.js";
import { valueAt } from "./settings.js";

export const ROLES = { bsc: "Controller", cm: "Cluster manager", bs: "Base station", gateway: "Gateway" };

const LINKS = {
  bs_to_bsc: "Stations → controller",
  bsc_to_bs: "Controller → stations",
  bs_to_cm: "Stations → managers",
  cm_to_bs: "Managers → stations",
  cm_to_bsc: "Managers → controller",
  bsc_to_cm: "Controller → managers",
  back_off: "Keeping to the peak",
  bulletin: "Periodic bulletins",
  air: "Emulating the air",
};

export const INTERVAL_HINT = "± is a 95% interval for these users; ± ? means that the run cannot tell.";

/** A figure's 95% interval, or the reason why the figure is missing or means little. */
export function remark(result, key) {
  const { of, grows, show } = METRICS[key];
  const growing = result.stable === false;
  if (figureOf(result, key) == null && (isSaturated(result.scenario) || of !== "delays")) return "";
  if (figureOf(result, key) == null) return growing ? "not stable" : result.starved_users ? "users starve" : "";
  if (growing && grows) return "and growing";
  const halfWidth = result.intervals?.[key];
  return halfWidth === undefined ? "" : `± ${halfWidth === null ? "?" : show(halfWidth)}`;
}

export const small = (text) => h("small", { class: "spread" }, text);

/** A missing figure is left out, unless it is a delay whose absence tells. */
export const tells = (result, key) => figureOf(result, key) != null || Boolean(remark(result, key));

export const measured = (result, key) => [METRICS[key].show(figureOf(result, key)), " ", small(remark(result, key))];

export const runLink = (run) => h("a", { href: `#/run/${run.id}`, id: `open-${run.id}` }, nameOf(run));

export const progress = (done, total, noun) =>
  h("span", { class: "progress" },
    h("progress", { value: done, max: total, "aria-label": `${noun} done` }), `${count(done)} of ${count(total)} ${noun}`);

export function spreadsTable(result) {
  const rows = Object.entries(SPREADS).filter(([key]) => result[key]).map(([key, { heading, show }]) =>
    [heading, ...["mean", "p5", "p50", "p95"].map((part) => show(result[key][part]))]);
  return rows.length > 0 && table("Percentiles", ["Figure", "Mean", "5%", "Median", "95%"], rows);
}

export function classesTable({ classes }) {
  const read = (each, { key, needs_packets }) => (needs_packets && !each.packets.arrived ? null : valueAt(each, key));
  const shown = metricsWhere((metric) => metric.summary && metric.in_classes && classes.some((each) => read(each, metric) != null));
  return table("Traffic classes", ["Class", ...classes.map(({ name }) => name)], [
    ["Users", ...classes.map(({ users }) => count(users))],
    ...shown.map((metric) => [metric.heading, ...classes.map((each) => metric.show(read(each, metric)))]),
  ]);
}

export function signallingTable({ signalling, wire, shared_data_bps: sharedBps }) {
  const rounded = (value) => count(value == null ? null : Math.round(10 * value) / 10);
  const kinds = [...new Set([...Object.keys(signalling), ...Object.keys(wire ?? {})])];
  return [
    hint("For each slot, as if every station and cluster had a process of its own.",
      wire && " The last column is what these processes really sent."),
    table("Signalling", ["Link", "Messages", "Bytes", ...(wire ? ["Bytes sent"] : [])], kinds.map((kind) => [
      LINKS[kind] ?? kind, rounded(signalling[kind]?.messages_per_slot), rounded(signalling[kind]?.bytes_per_slot),
      ...(wire ? [rounded(wire[kind]?.bytes_per_slot)] : []),
    ])),
    sharedBps > 0 && hint(`Sites also share ${bitRate(sharedBps)} of their users' data.`),
  ];
}

export function recoveriesTable(runs) {
  const rows = runs.flatMap((run) => run.recoveries.map((recovery) => [
    runLink(run), ROLES[recovery.role] ?? recovery.role, recovery.cause,
    count(recovery.failed_slot), count(recovery.resumed_slot), seconds(recovery.downtime_s),
  ]));
  if (!rows.length) return hint("No process was lost. If one is, the run goes back to a checkpoint and ends with the same result.");
  return table("Recoveries", ["Run", "Lost", "Cause", "At slot", "Resumed from", "Down for"], rows, 3);
}

/** Cancel for a run or sweep that has not ended; otherwise delete. `kind` is `run` or `sweep`. */
export function endButton(kind, job) {
  const path = `v1/${kind}s/${job.id}`;
  if (isActive(job)) return button(`Cancel ${kind}`, () => post(`${path}/cancel`), { id: `end-${job.id}` });
  return button("Delete", async () => {
    if (!confirm(`Delete “${nameOf(job)}” and its results for good?`)) return;
    await remove(path);
    location.hash = `#/${kind}s`;
  }, { id: `end-${job.id}`, class: "danger" });
}

export function downloadsCard(kind, job, signal) {
  const path = `v1/${kind}s/${job.id}/files`;
  const list = h("div", { class: "actions" }, hint("Loading…"));
  get(path, signal).then(
    (names) => fill(list, names.map((name) => button(name, () => download(`${path}/${name}`, `${job.id}-${name}`)))),
    (error) => fill(list, hint(error.message)));
  return card("Downloads", list);
}

/** The settings in which scenarios differ; each is given as a map from dotted key to text. */
export function differencesCard(labels, settings) {
  const keys = [...new Set(settings.flatMap((one) => [...one.keys()]))].filter((key) => key !== "name");
  const rows = keys.map((key) => [key, ...settings.map((one) => one.get(key) ?? "–")])
    .filter(([, ...values]) => new Set(values).size > 1);
  return card("What differs", rows.length ? table("Differences", ["Setting", ...labels], rows) : hint("The scenarios are the same."));
}

/** Names made unlike each other by the policy or, failing that, by a number. */
export function distinctLabels(jobs) {
  const unique = (labels) => new Set(labels).size === labels.length && labels;
  return unique(jobs.map(nameOf))
    || unique(jobs.map((job) => `${nameOf(job)} · ${job.policy ?? job.policies.join(", ")}`))
    || jobs.map((job, index) => `${index + 1}: ${nameOf(job)}`);
}
