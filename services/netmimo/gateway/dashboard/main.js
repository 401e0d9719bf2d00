// Chooses the view from the address. A view is `async (page, {argument, signal})`: it fills the
// page, and stops its work when the signal says that the user has left.

import { health, poll } from "./api.js";
import { button, fill, h, link, placard, setText } from "./dom.js";
import { loadMetrics } from "./metrics.js";
import { compareView } from "./views/compare.js";
import { runsView, sweepsView } from "./views/lists.js";
import { newView } from "./views/new.js";
import { runView } from "./views/run.js";
import { servicesView } from "./views/services.js";
import { sweepView } from "./views/sweep.js";
import { watchView } from "./views/watch.js";

const VIEWS = new Map(Object.entries({
  watch: watchView, new: newView, run: runView, runs: runsView, compare: compareView,
  sweep: sweepView, sweeps: sweepsView, services: servicesView,
}));

const main = document.querySelector("main");
let leaving = null;

async function route() {
  const first = !leaving;
  leaving?.abort();
  const { signal } = (leaving = new AbortController());
  const [, name = "watch", argument = ""] = location.hash.match(/^#\/([^/]+)\/?(.*)/) ?? [];
  for (const tab of document.querySelectorAll("nav a")) {
    tab.ariaCurrent = tab.dataset.views?.split(" ").includes(name) ? "page" : null;
  }
  const page = h("div", { class: "page" }, h("p", { class: "loading", role: "status" }, "Loading…"));
  fill(main, page);
  fill(document.getElementById("alert"));
  if (!first) main.focus({ preventScroll: true });
  scrollTo(0, 0);
  try {
    // Arguments are lists of ids, and go into requests' paths.
    if (!VIEWS.has(name) || !/^[\w,-]*$/.test(argument)) throw new Error("There is no such page.");
    await loadMetrics(signal);
    await VIEWS.get(name)(page, { argument, signal });
  } catch (error) {
    if (signal.aborted) return;
    leaving.abort();
    if (error.name !== "Error") console.error(error);
    fill(page, placard("This page could not be shown", error.message,
      h("div", { class: "actions" }, button("Try again", () => void route(), { class: "primary" }), link("All runs", "#/runs"))));
  }
}

async function showHealth() {
  const state = await health().catch(() => null);
  const badge = document.getElementById("health");
  setText(badge, !state ? "Gateway unreachable" : state.ready ? "Network ready" : `Missing: ${state.missing.join(", ")}`);
  badge.className = `badge ${!state ? "failed" : state.ready ? "succeeded" : "queued"}`;
}

addEventListener("hashchange", route);
route();
showHealth();
poll(showHealth, 10_000);
