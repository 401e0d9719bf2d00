// Starting a run or a sweep, beside a preview of its network. The argument is `sweep`, or the id
// of a run to start from.

import { get, health, post } from "../api.js";
import { facts, fill, h, heading, hint, link, notice, setText } from "../dom.js";
import { field, select } from "../fields.js";
import { ScenarioForm } from "../form.js";
import { bitRate, count, metres, plural } from "../format.js";
import { NetworkMap } from "../map.js";

const decibels = ({ p5, p50, p95 }) => `${p50.toFixed(1)} dB (${p5.toFixed(1)} to ${p95.toFixed(1)})`;

const MOST_OPEN_FILES = 5;

/** What each column or variable of a file was taken for, with the unused ones last. */
function account({ key, file, facts: how, columns }, open) {
  const uses = [...new Set(columns.map((column) => column.taken_for).filter(Boolean)), null];
  const rows = uses
    .map((use) => [use ?? "unused", columns.filter((column) => column.taken_for === use).map(({ name }) => name)])
    .filter(([, names]) => names.length);
  return h("details", { class: "account", open },
    h("summary", null, `${file} (${key})`), hint(how.join("; ")),
    h("dl", null, rows.map(([use, names]) => [h("dt", null, use), h("dd", null, names.map((name) => h("span", null, name)))])));
}

function describe(report) {
  const sectors = report.sites < report.cells ? ` on ${plural(report.sites, "site")}` : "";
  const indoors = report.indoor_users ? `, ${count(report.indoor_users)} indoors` : "";
  return [
    new NetworkMap(report.layout).element,
    facts([
      ["Cells", count(report.cells) + sectors], ["Users", count(report.users) + indoors],
      ...(report.serving_stations ? [["Stations a user", count(report.serving_stations)]] : [
        ["Possible clusters", count(report.clusters)],
        ["Patterns", report.patterns == null ? "not counted" : count(report.patterns)],
      ]),
      ["Site distance", metres(report.median_site_distance_m)], ["Load a user", bitRate(report.offered_bps_per_user)],
      ["Coupling gain", decibels(report.coupling_gain_db)], ["Geometry SINR", decibels(report.geometry_sinr_db)],
    ]),
    hint("Gain and SINR are the median user's, then the 5th and 95th percentiles."),
    report.warnings.map((text) => notice("warning", text)),
    report.file_accounts.map((each, index) => account(each, index < MOST_OPEN_FILES)),
  ];
}

export async function newView(page, { argument, signal }) {
  const kind = argument === "sweep" ? "sweep" : "run";
  const [presets, policies, choices, state, earlier] = await Promise.all([
    get("v1/presets", signal), get("v1/policies", signal), get("v1/choices", signal), health(signal),
    kind === "run" && argument && get(`v1/runs/${argument}/scenario`, signal),
  ]);
  presets.sort((a, b) => (b.name === "paper") - (a.name === "paper"));
  if (earlier) presets.unshift({ name: `The run “${earlier.name}”`, description: "Its settings and files.", scenario: earlier });

  const form = new ScenarioForm(policies, choices, kind === "sweep");
  if (form.engine && !state.ready) form.engine.value = "local";
  const preset = field("preset", "Start from", select(presets.map(({ name }, index) => [index, name])));
  const preview = h("div", { class: "preview" }, hint("Loading…"));
  const start = h("button", { class: "primary" }, `Start ${kind}`);

  function loadPreset() {
    const { description, scenario } = presets[preset.control.value];
    setText(preset.help, description);
    form.load(scenario);
  }

  // Only the answer to the latest check or submission is shown.
  let [turn, checked] = [0, null];
  async function check() {
    const own = ++turn;
    try {
      const { scenario } = await form.read();
      const content = JSON.stringify(scenario);
      if (content === checked) return;
      checked = null;
      preview.ariaBusy = "true";
      const report = await post("v1/check", { scenario }, signal);
      if (own !== turn) return;
      checked = content;
      form.complain(null);
      fill(preview, describe(report));
    } catch (error) {
      if (own !== turn || signal.aborted) return;
      checked = null;
      form.complain(error);
      fill(preview, hint(error.status === 422 ? "The network is drawn once the marked settings are put right." : error.message));
    } finally {
      if (own === turn) preview.ariaBusy = null;
    }
  }

  async function submit(event) {
    event.preventDefault();
    if (start.ariaBusy) return;
    start.ariaBusy = "true";
    try {
      const job = await post(`v1/${kind}s`, await form.read());
      if (!signal.aborted) location.hash = `#/${kind}/${job.id}`;
    } catch (error) {
      [turn, checked, preview.ariaBusy] = [turn + 1, null, null];
      form.complain(error)?.focus();
    } finally {
      start.ariaBusy = null;
    }
  }

  preset.control.addEventListener("change", loadPreset);
  fill(page,
    heading(`New ${kind}`, kind === "run" ? link("Sweep instead", "#/new/sweep") : link("One run instead", "#/new")),
    h("div", { class: "stage" },
      h("form", { class: "card", novalidate: true, onsubmit: submit, onchange: check },
        preset.element, form.elements, h("div", { class: "submit" }, form.summary, start)),
      h("section", { class: "card sticky" }, h("h2", null, "The network"), preview)));
  loadPreset();
  await check();
}
