// Runs side by side: their figures, their maps on one clock, and their plots overlaid.

import { Chart } from "../chart.js";
import { badge, card, fill, h, heading, hint, link, notice, refill, table } from "../dom.js";
import { figuresFor } from "../figures.js";
import { count, isActive, percent, seconds } from "../format.js";
import { NetworkMap, mapLegend } from "../map.js";
import { figureOf, metricsWhere } from "../metrics.js";
import { INTERVAL_HINT, differencesCard, distinctLabels, remark, small, tells } from "../parts.js";
import { Player } from "../player.js";
import { keepDrawn, loadRecord } from "../record.js";
import { describeSettings } from "../settings.js";

const OF_ONE_RUN = ["stations", "multipliers", "potentials"];

const resultRows = (results) => [
  ...metricsWhere(({ key, summary }) => summary && results.some((result) => tells(result, key))).flatMap(({ key, heading: title, show }) => [
    [title, (result) => show(figureOf(result, key))],
    ...(results.some(({ intervals }) => intervals?.[key] !== undefined) ? [[small("95% interval"), (result) => small(remark(result, key))]] : []),
  ]),
  ["Highest power / budget", ({ stations }) => percent(Math.max(...stations.map((s) => s.mean_power_w / s.budget_w)))],
  ["Signalling, bytes a slot", ({ signalling }) => count(Math.round(
    Object.entries(signalling).reduce((sum, [kind, load]) => sum + (kind === "air" ? 0 : load.bytes_per_slot), 0)))],
  ["Digest", ({ digest }) => h("code", { title: digest }, digest.slice(0, 10))],
];

function resultsTable(records) {
  const row = (title, read) => [title, ...records.map(({ run }) => read(run))];
  return table("Results", ["Run", ...records.map(({ run, label }) => h("a", { href: `#/run/${run.id}`, id: `open-${run.id}` }, label))], [
    row("State", (run) => badge(run.state)),
    row("Policy", (run) => run.policy),
    ...resultRows(records.flatMap(({ run }) => run.result ?? []))
      .map(([title, read]) => row(title, ({ result }) => (result ? read(result) : "–"))),
  ]);
}

export async function compareView(page, { argument, signal }) {
  const records = await Promise.all([...new Set(argument.split(","))].map((id) => loadRecord(id, signal)));
  const labels = distinctLabels(records.map(({ run }) => run));
  records.forEach((record, index) => (record.label = labels[index]));

  const maps = records.map(({ layout }) => new NetworkMap(layout));
  const captions = records.map(() => hint());
  const timeOf = ({ layout }, sample) => (sample?.slot ?? 0) * layout.slot_s;
  const endOf = (record) => timeOf(record, record.samples.at(-1));
  const longest = () => records.reduce((best, record) => (endOf(record) > endOf(best) ? record : best));
  const player = new Player({
    signal,
    frames: () => longest().samples.length,
    show(index) {
      const timeS = timeOf(longest(), longest().samples[index]);
      records.forEach((record, at) => {
        const sample = record.samples.findLast((each) => timeOf(record, each) <= timeS);
        maps[at].show(sample);
        fill(captions[at], sample ? `Slot ${count(sample.slot)}` : "Not measured yet");
      });
      return seconds(timeS);
    },
  });
  const overlaid = figuresFor(records, OF_ONE_RUN);
  const charts = overlaid.map(([title, note]) => new Chart(title, note, signal));
  const [results, notices] = [h("div"), h("div")];
  fill(page,
    heading("Runs side by side", link("Choose others", "#/runs")),
    notices,
    h("div", { class: "columns" },
      card("Results", results, hint(INTERVAL_HINT, " For intervals over placements of users, start a sweep.")),
      differencesCard(labels, records.map(({ scenario }) => describeSettings(scenario)))),
    card("Clusters at the same moment",
      h("div", { class: "maps" }, maps.map((map, at) => h("div", null, h("h3", null, labels[at]), captions[at], map.element))),
      player.element, mapLegend()),
    h("div", { class: "plots" }, charts.map(({ element }) => element)));

  function drawState() {
    player.refresh(records.some(({ run }) => isActive(run)));
    refill(results, resultsTable(records));
    fill(notices, records.map(({ run, label }) =>
      [run.error ?? [], run.result?.warnings ?? []].flat().map((text) => notice("warning", `${label}: ${text}`))));
  }
  const drawPlots = () => overlaid.forEach(([, , figure], at) => charts[at].set(() => figure(records)));
  await keepDrawn(records, { drawState, drawPlots }, signal);
}
