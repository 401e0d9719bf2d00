// The gateway's public API. Paths are relative, so the page also works behind a proxy's prefix.

import { h } from "./dom.js";
import { parseJson } from "./settings.js";

const TOKEN = "netmimo-token";
const RETRY_MS = 2000;

export class ApiError extends Error {
  constructor(message, status = 0, problems = []) {
    super(message);
    Object.assign(this, { status, problems });
  }
}

let asking = null;

/** Resolves to whether the user gave a token. Requests refused together share one question. */
function askForToken() {
  const dialog = document.getElementById("token");
  asking ??= new Promise((resolve) => {
    const input = dialog.querySelector("input");
    dialog.querySelector(".problem").hidden = !sessionStorage.getItem(TOKEN);
    input.value = dialog.returnValue = "";
    dialog.showModal();
    dialog.onclose = () => {
      if (dialog.returnValue) sessionStorage.setItem(TOKEN, input.value.trim());
      asking = null;
      resolve(Boolean(dialog.returnValue));
    };
  });
  return asking;
}

async function send(path, { method = "GET", body, signal, accept = [] } = {}) {
  const token = sessionStorage.getItem(TOKEN);
  const headers = {
    ...(token && { Authorization: `Bearer ${token}` }),
    ...(body && { "Content-Type": "application/json" }),
  };
  const response = await fetch(path, { method, headers, signal, body: body && JSON.stringify(body) })
    .catch((error) => {
      throw signal?.aborted ? error : new ApiError("The gateway does not answer.");
    });
  if (response.ok || accept.includes(response.status)) return response;
  if (response.status === 401 && (token !== sessionStorage.getItem(TOKEN) || (await askForToken()))) {
    return send(path, { method, body, signal, accept });
  }
  const { detail, problems } = await response.json().catch(() => ({}));
  throw new ApiError(detail ?? `The gateway answered ${response.status}.`, response.status, problems);
}

const read = async (response) => parseJson(await response.text());

export const get = (path, signal) => send(path, { signal }).then(read);
export const post = (path, body, signal) => send(path, { method: "POST", body, signal }).then(read);
export const remove = (path) => send(path, { method: "DELETE" });
export const health = (signal) => send("healthz", { signal, accept: [503] }).then(read);

/** One page of a list, and the query that gives the next. */
export async function getPage(path, signal) {
  const response = await send(path, { signal });
  const next = response.headers.get("Link")?.match(/<[^?>]*(\?[^>]*)>;\s*rel="?next/)?.[1];
  return { items: await read(response), next };
}

/** A plain link could not carry the token. */
export async function download(path, name) {
  const href = URL.createObjectURL(await (await send(path)).blob());
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Call `action` every so often while the tab is visible, until it returns false or the view goes. */
export async function poll(action, everyMs, signal) {
  for (await sleep(everyMs); !signal?.aborted; await sleep(everyMs)) {
    // The health badge tells of an outage; the next turn tries again.
    if (!document.hidden && (await action().catch((error) => !error.status || error.status >= 500)) === false) return;
  }
}

async function* events(path, signal) {
  const reader = (await send(path, { signal })).body.pipeThrough(new TextDecoderStream()).getReader();
  let pending = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const blocks = (pending + chunk.value).split(/\r?\n\r?\n/);
    pending = blocks.pop();
    for (const block of blocks) {
      const data = block.match(/^data: ?([^\n]*)/m)?.[1];
      if (data) yield [block.match(/^event: ?(\w+)/m)?.[1], JSON.parse(data)];
    }
  }
}

/** Append a run's new samples to `samples` and give it when it ends. Rides out a gateway's restart. */
export async function followRun(id, samples, { onSample, onRun, signal }) {
  const lastSlot = () => samples.at(-1)?.slot ?? 0;
  while (true) {
    try {
      for await (const [kind, data] of events(`v1/runs/${id}/events?after=${lastSlot()}`, signal)) {
        if (kind === "end") return await get(`v1/runs/${id}`, signal);
        if (kind === "run") onRun(data);
        if (kind === "sample" && data.slot > lastSlot()) onSample(samples.push(data));
      }
    } catch (error) {
      if (signal.aborted || (error.status >= 400 && error.status < 500)) throw error;
    }
    await sleep(RETRY_MS);
  }
}
