// The processes behind the gateway, what they say to each other, and what became of lost ones.

import { get, health, poll } from "../api.js";
import { card, fill, h, heading, hint, notice, refill } from "../dom.js";
import { ROLES, recoveriesTable, runLink, signallingTable } from "../parts.js";

const JOBS = {
  bsc: "Chooses the clusters in every slot, from queue lengths.",
  cm: "Learns potentials, and works out its clusters' precoders and powers.",
  bs: "Holds users' queues, emulates the air and keeps power within budget.",
};
const RECENT = 50;

function roleCard(role, services) {
  const live = services.filter((service) => service.role === role);
  return card([`${ROLES[role]} `, h("span", { class: `badge ${live.length ? "succeeded" : "failed"}` }, `${live.length} live`)],
    hint(JOBS[role]),
    live.length
      ? h("ul", { class: "processes" }, live.map(({ id, address }) => h("li", null, h("span", null, id), h("code", null, address))))
      : hint("Start one with ", h("code", null, `netmimo serve ${role}`), "."));
}

export async function servicesView(page, { signal }) {
  let [shown, measured] = [null, null];
  async function load() {
    const [state, services, runs] = await Promise.all([
      health(signal), get("v1/services", signal), get(`v1/runs?limit=${RECENT}&results=false`, signal)]);
    const ended = runs.filter((run) => run.headline);
    const latest = ended.find((run) => run.engine === "distributed") ?? ended[0];
    if (latest?.id !== measured?.id) measured = latest && (await get(`v1/runs/${latest.id}`, signal));
    const content = JSON.stringify([state, services, latest?.id, runs.flatMap((run) => run.recoveries)]);
    if (content === shown) return;
    shown = content;
    refill(page,
      heading("Services"),
      state.ready ? notice("good", `Every role is live. netmimo ${state.version}.`) : notice("warning", state.detail),
      h("div", { class: "plots" }, Object.keys(JOBS).map((role) => roleCard(role, services))),
      h("div", { class: "columns" },
        measured?.result
          ? card(["Signalling in ", runLink(measured)], signallingTable(measured.result))
          : card("Signalling", hint("Shown once a run has ended.")),
        card(`Recoveries in the last ${RECENT} runs`, recoveriesTable(runs))));
  }
  await load();
  await poll(() => load().catch((error) => {
    shown = null;
    if (!signal.aborted) fill(page, heading("Services"), notice("error", error.message, " Trying again."));
  }), 2000, signal);
}
