// One run: its map, figures and plots, live or replayed.

import { Chart } from "../chart.js";
import { badge, card, facts, fill, h, hint, link, notice, refill, setText, table } from "../dom.js";
import { figuresFor } from "../figures.js";
import { count, isActive, isSaturated, moment, number, percent, plural, seconds } from "../format.js";
import { NetworkMap, mapLegend } from "../map.js";
import { METRICS, metricsWhere } from "../metrics.js";
import {
  INTERVAL_HINT, classesTable, downloadsCard, endButton, measured, progress, recoveriesTable, signallingTable, spreadsTable, tells,
} from "../parts.js";
import { Player } from "../player.js";
import { keepDrawn, loadRecord, sampleCaption } from "../record.js";
import { describeSettings } from "../settings.js";

const headlineKeys = (scenario) => (isSaturated(scenario)
  ? ["throughput_bps", "user_throughput_bps.p5", "spectral_efficiency_bps_per_hz", "sinr_db.p50"]
  : ["mean_queue_packets", "mean_delay_s", "drop_rate", "throughput_bps"]);

/** The result's figures; until there is one, means over the latest tenth of the samples. */
function headline({ run, samples, scenario }) {
  const recent = samples.slice(-Math.ceil(samples.length / 10));
  const recentMean = (key) => {
    const values = recent.map((sample) => sample[key]).filter((value) => value != null);
    return values.length ? values.reduce((sum, value) => sum + value) / values.length : null;
  };
  const tiles = headlineKeys(scenario).map((key) =>
    [METRICS[key].heading, run.result ? measured(run.result, key) : METRICS[key].show(recentMean(key))]);
  const warmedUp = run.result?.slots_run > (run.result?.scenario.warmup_slots ?? Math.floor(run.slots / 4));
  return [h("h2", null, !run.result ? "Lately, roughly" : warmedUp ? "Result, after warm-up" : "Result, of the warm-up only"), facts(tiles),
    run.result?.intervals && hint(INTERVAL_HINT)];
}

/** Puts the picture into words. */
function story({ cluster, serving, queue_packets: queues }, { users }, saturated) {
  const sizes = new Map();
  for (const leader of cluster) sizes.set(leader, (sizes.get(leader) ?? 0) + 1);
  const joint = [...sizes.values()].filter((size) => size > 1);
  const longest = queues.reduce((best, queued, user) => (queued > queues[best] ? user : best), 0);
  const size = serving?.[longest].length ?? sizes.get(cluster[users[longest].station]);
  return [
    joint.length
      ? `${joint.reduce((sum, each) => sum + each)} of ${cluster.length} stations send jointly, in ${plural(joint.length, "cluster")}.`
      : serving ? "Each user has serving stations of its own." : "Every station sends alone.",
    queues[longest]
      ? `The longest queue, of ${plural(queues[longest], "packet")}, is served by ${plural(size, "station")}.`
      : saturated ? "Every buffer is always full." : "No packet is waiting.",
  ].join(" ");
}

function details({ run, scenario }, signal) {
  const { result } = run;
  const settings = h("details", null, h("summary", null, "Every setting"),
    table("Settings", ["Setting", "Value"], [...describeSettings(scenario)]));
  if (!result) return [card("Recoveries", recoveriesTable([run])), card("Scenario", settings)];
  const { packets, latency } = result;
  const ofPackets = (pairs) => (isSaturated(scenario) ? [] : pairs);
  return [
    card("In detail", facts([
      // Spreads have a table of their own.
      ...metricsWhere(({ key, in_result }) => in_result && !key.includes(".") && !headlineKeys(scenario).includes(key) && tells(result, key))
        .map(({ key, heading }) => [heading, measured(result, key)]),
      ...(result.starved_users ? [["Starved users", count(result.starved_users)]] : []),
      ...(result.out_of_coverage_users ? [["Users out of coverage", count(result.out_of_coverage_users)]] : []),
      ["Highest power / budget", percent(Math.max(...result.stations.map((s) => s.mean_power_w / s.budget_w)))],
      ...ofPackets([
        ["Packets arrived, whole run", count(packets.arrived)],
        ["Delivered / dropped", `${count(packets.delivered)} / ${count(packets.dropped)}`],
      ]),
      ["Slots a second", number(result.slots_per_s)],
      ["Control loop, 99% under", seconds(latency?.p99_s)],
      ["Slots that overran", percent(latency?.overrun_share)],
      ["Power rounds a slot", number(result.qsiwfa.mean_rounds)],
    ]), spreadsTable(result), hint("Digest ", h("code", null, result.digest)), settings),
    result.classes?.length > 0 && card("Traffic classes", classesTable(result)),
    card("Signalling", signallingTable(result)),
    card("Recoveries", recoveriesTable([run])),
    downloadsCard("run", run, signal),
  ];
}

export async function runView(page, { argument, signal }) {
  const record = await loadRecord(argument, signal);
  const { layout, samples } = record;
  const map = new NetworkMap(layout);
  const words = h("p", { class: "story" });
  const player = new Player({
    signal,
    frames: () => samples.length,
    show(index) {
      map.show(samples[index]);
      setText(words, story(samples[index], layout, isSaturated(record.scenario)));
      return sampleCaption(samples[index], layout);
    },
  });
  const plotted = figuresFor([record]);
  const charts = plotted.map(([title, note]) => new Chart(title, note, signal));
  const [state, done, actions, notices, more] = [
    h("span", { role: "status" }), h("span"), h("div", { class: "actions" }), h("div"), h("div", { class: "columns" })];
  const figures = h("section", { class: "card headline" });
  const { policy, engine, created_at, id } = record.run;
  fill(page,
    h("div", { class: "heading" },
      h("div", null, h("h1", null, record.label), h("p", { class: "byline" }, state,
        `${policy} · ${plural(layout.stations.length, "cell")} · ${engine} engine · ${moment(created_at)}`, done)),
      actions),
    notices,
    h("div", { class: "stage" },
      h("section", { class: "card", "aria-label": "Map" }, words, map.element, player.element, mapLegend(),
        layout.sketched && hint("Positions are sketched from the gain matrix.")),
      h("div", { class: "stack" }, figures, charts.slice(0, 2).map(({ element }) => element))),
    h("div", { class: "plots" }, charts.slice(2).map(({ element }) => element)),
    more);

  let shown = null;
  function drawState() {
    const { run } = record;
    player.refresh(isActive(run));
    fill(figures, headline(record));
    fill(done, run.state !== "succeeded" && progress(Math.max(run.slot, samples.at(-1)?.slot ?? 0), run.slots, "slots"));
    if (!samples.length) {
      setText(words, { queued: "Waiting for its turn.", running: "Starting. The first run compiles kernels, for up to a minute." }[run.state] ?? "");
    }
    const phase = `${run.state} ${run.recoveries.length} ${run.error}`;
    if (phase === shown) return;
    shown = phase;
    fill(state, badge(run.state));
    refill(actions, link("Change and run again", `#/new/${id}`), endButton("run", run));
    fill(notices, run.error && notice("error", run.error), (run.result ?? run).warnings.map((text) => notice("warning", text)));
    fill(more, details(record, signal));
  }
  const drawPlots = () => plotted.forEach(([, , figure], at) => charts[at].set(() => figure([record])));
  await keepDrawn([record], { drawState, drawPlots }, signal);
}
