// A run with its layout and samples, kept up to date while it lasts.

import { followRun, get } from "./api.js";
import { count, isActive, nameOf, seconds } from "./format.js";

export async function loadRecord(id, signal) {
  const path = `v1/runs/${id}`;
  // The run first: if it says that it has ended, the samples read after it are complete.
  const run = await get(path, signal);
  const [layout, samples, scenario] = await Promise.all(
    ["layout", "metrics", "scenario"].map((part) => get(`${path}/${part}`, signal)));
  return { label: nameOf(run), run, layout, samples, scenario };
}

export const sampleCaption = ({ slot }, { slot_s }) => `Slot ${count(slot)} · ${seconds(slot * slot_s)}`;

// Drawing competes for the cores of a run on the same machine, so live views are redrawn seldom.
const MAP_MS = 700;
const PLOTS_MS = 5000;

/** Draw now, again while any of the runs lasts, and whenever one ends. */
export async function keepDrawn(records, { drawState, drawPlots }, signal) {
  const draws = [drawState, drawPlots];
  const stale = new Set();
  const touch = () => draws.forEach((draw) => stale.add(draw));
  const repeat = (draw, everyMs) => setInterval(() => !document.hidden && stale.delete(draw) && draw(), everyMs);
  const drawAll = () => draws.forEach((draw) => draw());
  const timers = [repeat(drawState, MAP_MS), repeat(drawPlots, PLOTS_MS)];
  try {
    drawAll();
    await Promise.all(records.filter(({ run }) => isActive(run)).map(async (record) => {
      const onSample = (samples) => (samples === 1 ? drawAll() : touch());
      const onRun = (run) => {
        // A run counts as ended only once its result is here.
        if (isActive(run)) record.run = run;
        stale.add(drawState);
      };
      record.run = await followRun(record.run.id, record.samples, { onSample, onRun, signal });
      drawAll();
    }));
  } finally {
    timers.forEach(clearInterval);
  }
}
