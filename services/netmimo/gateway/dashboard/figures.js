// What is plotted of runs. A `record` is {label, run, layout, samples}.

import { line } from "./chart.js";
import { COLOURS, isActive, isSaturated } from "./format.js";
import { SPREADS } from "./metrics.js";

const TIME = { title: "Simulated time (s)" };
const GREY = "#8894a1";

const timesOf = ({ samples, layout }) => samples.map(({ slot }) => slot * layout.slot_s);
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const unmeasured = (records) => (records.some(({ run }) => isActive(run)) ? "Waiting for measurements…" : "Nothing was measured.");

function warmUp([{ layout, samples }, ...others]) {
  if (others.length) return [];
  const x1 = Math.min(layout.warmup_slots, samples.at(-1).slot) * layout.slot_s;
  return [{ type: "rect", yref: "paper", x0: 0, x1, y0: 0, y1: 1, fillcolor: "rgba(70,82,95,0.08)", line: { width: 0 }, layer: "below" }];
}

const budgetLine = { type: "line", xref: "paper", x0: 0, x1: 1, y0: 1, y1: 1, line: { color: "#000", width: 1, dash: "dash" } };

/** One line for each run. */
const overTime = (y, read, shapes = []) => (records) => {
  if (!records.some(({ samples }) => samples.length)) return unmeasured(records);
  const traces = records.map((record, index) =>
    line(record.label, timesOf(record), record.samples.map((sample) => read(sample, record.layout)), index));
  return { traces, x: TIME, y, shapes: [...warmUp(records), ...shapes] };
};

const budgetShares = (sample, { stations }) => sample.power_w.map((watts, at) => watts / stations[at].budget_w);

function delayDistribution(records) {
  const traces = records.map(({ label, run }, index) => {
    const points = run.result?.delay_cdf ?? [];
    return line(label, points.map(([delayS]) => delayS), points.map(([, share]) => share), index, { shape: "hv" });
  });
  if (traces.some(({ x }) => x.length)) {
    return { traces, x: { title: "Delay (s)", rangemode: "tozero" }, y: { title: "Delivered by then", tickformat: ".0%" } };
  }
  if (records.some(({ run }) => run.result?.stable === false)) return "None exists: a backlog is still growing.";
  return records.some(({ run }) => isActive(run)) ? "Drawn when the run ends." : "No delays were measured.";
}

/** The axes of a CDF of one of `SPREADS`. */
export function cdfAxes(key) {
  const { title, unit, share, spread_of } = SPREADS[key];
  return {
    x: { title: unit ? `${title} (${unit})` : title, ...(unit !== "dB" && { rangemode: "tozero" }), ...(share && { tickformat: ".1~%" }) },
    y: { title: spread_of ? "Users" : "Transmissions", tickformat: ".0%" },
  };
}

/** A line through the percentiles from 0 to 100. The SINR's rare extremes would squeeze the rest. */
export function percentileLine(key, name, values, index) {
  const cut = SPREADS[key].spread_of ? 0 : 1;
  const shown = values.slice(cut, values.length - cut);
  return line(name, shown, shown.map((_, at) => (at + cut) / 100), index);
}

const distribution = ({ key, spread_of: ofUser }) => (records) => {
  const traces = records.map(({ label, run: { result } }, index) => {
    if (!ofUser) return percentileLine(key, label, result?.sinr_percentiles_db ?? [], index);
    const values = (result?.users ?? []).map((user) => user[ofUser]).filter((value) => value != null).sort((a, b) => a - b);
    const steps = [...values.slice(0, 1), ...values];
    return line(label, steps, steps.map((_, at) => at / values.length), index, { shape: "hv" });
  });
  if (traces.some(({ x }) => x.length)) return { traces, ...cdfAxes(key) };
  return records.some(({ run }) => isActive(run)) ? "Drawn when the run ends." : "Nothing was measured.";
};

function powerByStation([{ run, layout, samples }]) {
  if (!samples.length) return unmeasured([{ run }]);
  // While it runs: the latest quarter, in which the multipliers have had longest to settle.
  const recent = samples.slice(-Math.ceil(samples.length / 4));
  const y = layout.stations.map(({ budget_w }, at) =>
    (run.result?.stations[at].mean_power_w ?? mean(recent.map(({ power_w }) => power_w[at]))) / budget_w);
  const spreads = run.result?.stations.map((s) => (s.mean_power_ci95_w == null ? null : s.mean_power_ci95_w / s.budget_w));
  return {
    traces: [{ type: "bar", name: "", y, error_y: { array: spreads ?? [], thickness: 1, width: 0 }, marker: { color: COLOURS[0] } }],
    x: { title: "Station" },
    y: { title: run.result ? "Mean power / budget" : "Recent power / budget", tickformat: ".0%" },
    shapes: [budgetLine],
  };
}

function multipliers([record]) {
  if (!record.samples.length) return unmeasured([record]);
  const sorted = record.samples.map((sample) => Float64Array.from(sample.multiplier_per_w).sort());
  const rank = (name, share, index) =>
    line(name, timesOf(record), sorted.map((values) => values[Math.round(share * (values.length - 1))]), index);
  return {
    traces: [rank("Highest", 1, 1), rank("Median", 0.5, 0), rank("Lowest", 0, 2)],
    x: TIME, y: { title: "Multiplier (1/W)", type: "log", exponentformat: "power" }, shapes: warmUp([record]),
  };
}

function potentials([record]) {
  const learned = record.samples.filter(({ potential }) => potential);
  if (!learned.length) return record.samples.length ? "This policy learns no potentials." : unmeasured([record]);
  const moments = [...new Set([0.02, 0.25, 1].map((share) => learned[Math.floor(share * (learned.length - 1))]))];
  const styles = [{ color: COLOURS[0], width: 2.5 }, { color: COLOURS[4], dash: "dash" }, { color: GREY, dash: "dot" }];
  return {
    traces: moments.map(({ slot, potential }, index) =>
      line(`Slot ${slot}`, [...potential.keys()], potential, 0, styles[moments.length - 1 - index])),
    x: { title: record.layout.buffer_packets ? "Queue (packets)" : "Backlog (levels)" },
    y: { title: "Mean potential" },
  };
}

/** Each is [title, note, figure(records)]. */
const allFigures = () => ({
  queue: ["Queues", "Packets waiting for the average user.", overTime({ title: "Packets" }, (s) => s.mean_queue_packets)],
  delay: ["Delay", "From arrival to delivery, over delivered packets.", overTime({ title: "Mean delay (s)", exponentformat: "none" }, (s) => s.mean_delay_s)],
  distribution: ["Delay distribution", "After the warm-up.", delayDistribution],
  drops: ["Drops", "Packets that found the buffer full, or were discarded as late.", overTime({ title: "Dropped", tickformat: ".1~%" }, (s) => s.drop_rate)],
  throughput: ["Throughput", "Of all users together.", overTime({ title: "b/s" }, (s) => s.throughput_bps)],
  ...Object.fromEntries(Object.values(SPREADS).sort((a, b) => !a.spread_of - !b.spread_of).map((spread) =>
    [spread.key, [`${spread.title} distribution`, spread.description, distribution(spread)]])),
  power: ["Power against budget", "The average station. The budget limits the long-run mean.",
    overTime({ title: "Power / budget", tickformat: ".0%" }, (s, layout) => mean(budgetShares(s, layout)), [budgetLine])],
  stations: ["Power by station", "With 95% intervals. Each should reach down to the dashed line.", powerByStation],
  multipliers: ["Multipliers", "A station's price of power, which rises while it overspends.", multipliers],
  potentials: ["Learned potentials", "The future cost of a queue. A steeper curve earns more power.", potentials],
});

const NEED_PACKETS = ["queue", "delay", "distribution", "drops", "potentials"];

/** The figures that suit these runs, but for those named. */
export function figuresFor(records, without = []) {
  const ofPackets = [...NEED_PACKETS, ...Object.keys(SPREADS).filter((key) => SPREADS[key].needs_packets)];
  const unsuited = records.every(({ scenario }) => isSaturated(scenario)) ? ofPackets : ["throughput"];
  return Object.entries(allFigures()).filter(([name]) => ![...unsuited, ...without].includes(name)).map(([, figure]) => figure);
}
