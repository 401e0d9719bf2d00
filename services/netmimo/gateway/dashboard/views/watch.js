// The first page: the run in progress or the latest, or an introduction if there is none.

import { get, health, poll, post } from "../api.js";
import { button, fill, h, link } from "../dom.js";
import { NetworkMap } from "../map.js";

const STEPS = [
  ["Stations team up.", "Neighbours in a cluster send jointly, so they stop interfering with each other's users. Clusters must stay small, so not everyone can be helped at once."],
  ["The queues decide who.", "Every few milliseconds a controller redraws the clusters around the users who have most waiting. It never sees a radio channel."],
  ["Power follows urgency.", "Each cluster's manager learns what a long queue costs, and spends power where it cuts delay most, within every station's budget."],
];

async function openLatest(signal) {
  const newest = (filter) => get(`v1/runs?limit=1&results=false${filter}`, signal);
  const [run] = (await Promise.all([newest("&state=running"), newest("")])).flat();
  if (run) location.replace(`#/run/${run.id}`);
  return Boolean(run);
}

async function startPaper() {
  const engine = (await health()).ready ? "distributed" : "local";
  // Paced, so that there is time to watch it on either engine.
  const run = await post("v1/runs", { engine, scenario: { slots: 12_000, output: { paced: true } } });
  location.hash = `#/run/${run.id}`;
}

export async function watchView(page, { signal }) {
  if (await openLatest(signal)) return;
  const preview = h("div", { class: "preview" });
  fill(page, h("section", { class: "card welcome" },
    h("div", null,
      h("h1", null, "Base stations that cooperate where the queues are"),
      h("ol", null, STEPS.map(([title, text]) => h("li", null, h("strong", null, title), " ", text))),
      h("div", { class: "actions" },
        button("Watch a minute of the paper's network", startPaper, { class: "primary" }),
        link("Set up your own", "#/new"))),
    preview));
  poll(async () => !(await openLatest(signal)), 2000, signal);
  fill(preview, new NetworkMap((await post("v1/check", {}, signal)).layout).element);
}
