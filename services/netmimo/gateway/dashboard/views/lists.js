// The lists of runs and of sweeps, from which several can be put side by side.

import { getPage, poll } from "../api.js";
import { badge, button, fill, h, heading, hint, link, placard, refill, table } from "../dom.js";
import { count, moment, nameOf } from "../format.js";
import { METRICS } from "../metrics.js";
import { progress } from "../parts.js";

const PAGE = 25;
const MOST_COMPARED = 7;

const listView = ({ kind, title, filter, compareAt, empty, titles, cells, firstNumber }) => async (page, { signal }) => {
  const queries = [`?limit=${PAGE}${filter}`];
  const chosen = new Set();
  const compare = button("Compare", () => (location.hash = `#/${compareAt}/${[...chosen]}`), { disabled: true, class: "primary" });
  const start = link(`New ${kind}`, kind === "run" ? "#/new" : "#/new/sweep");
  const body = h("div");

  const tick = (job) => h("input", {
    type: "checkbox", id: `choose-${job.id}`, checked: chosen.has(job.id), "aria-label": `Compare ${nameOf(job)}`,
    onchange({ target }) {
      chosen[target.checked ? "add" : "delete"](job.id);
      compare.disabled = chosen.size < 2 || chosen.size > MOST_COMPARED;
    },
  });
  const turn = (text, change) => button(text, () => {
    change();
    return load();
  }, { id: text });

  let shown = null;
  async function load() {
    const query = queries.at(-1);
    const { items, next } = await getPage(`v1/${kind}s${query}`, signal);
    const content = JSON.stringify([items, next, query]);
    if (query !== queries.at(-1) || content === shown) return;
    shown = content;
    if (!items.length && queries.length === 1) return void fill(body, placard(`No ${kind}s yet`, empty));
    refill(body, h("section", { class: "card list" },
      hint(`Tick from 2 to ${MOST_COMPARED} to compare them.`),
      table(title, ["Name", "State", ...titles(), "Created"], items.map((job) => [
        h("span", { class: "choice" }, tick(job), h("a", { href: `#/${kind}/${job.id}`, id: `open-${job.id}` }, nameOf(job))),
        badge(job.state), ...cells(job), moment(job.created_at),
      ]), firstNumber),
      h("div", { class: "actions" },
        queries.length > 1 && turn("Newer", () => queries.pop()), next && turn("Older", () => queries.push(next)))));
  }
  await load();
  fill(page, heading(title, compare, start), body);
  await poll(load, 2000, signal);
};

const LISTED = ["mean_queue_packets", "mean_delay_s", "drop_rate", "throughput_bps"];

export const runsView = listView({
  kind: "run", title: "Runs", filter: "&results=false", compareAt: "compare", firstNumber: 4,
  empty: "A run is one network under one policy. Start two with different policies, and compare them here.",
  titles: () => ["Policy", "Engine", "Slots", ...LISTED.map((key) => METRICS[key].title)],
  cells: (run) => [
    run.policy, run.engine, run.slot === run.slots ? count(run.slots) : `${count(run.slot)} of ${count(run.slots)}`,
    ...LISTED.map((key) => METRICS[key].show(run.headline?.saturated && METRICS[key].needs_packets ? null : run.headline?.[key])),
  ],
});

export const sweepsView = listView({
  kind: "sweep", title: "Sweeps", filter: "", compareAt: "sweep", firstNumber: 5,
  empty: "A sweep varies settings over several placements of users, and gives means with confidence intervals.",
  titles: () => ["Policies", "Varies", "Progress"],
  cells: (sweep) => [
    sweep.policies.join(", "), Object.keys(sweep.vary).join(", ") || "only the seed",
    progress(sweep.runs_done, sweep.runs, "runs"),
  ],
});
