// Plots. plotly is large, so it loads when the first plot scrolls into view, and a plot that is
// out of view is not drawn until it comes back.

import { fill, h, hint } from "./dom.js";
import { COLOURS } from "./format.js";

const CONFIG = { displaylogo: false, modeBarButtons: [["toImage", "resetScale2d"]], showTips: false };
const AXIS = { gridcolor: "#e9edf1", zeroline: false, automargin: true, exponentformat: "SI" };
const DASHES = ["solid", "dash", "dot"];

let loading = null;

function loadPlotly() {
  loading ??= new Promise((resolve, reject) => document.head.append(h("script", {
    src: "dashboard/plotly.min.js",
    onload: () => resolve(window.Plotly),
    onerror: () => {
      loading = null;
      reject(new Error("The plotting script did not load."));
    },
  })));
  return loading;
}

/** plotly reads tags in its labels, links included. */
export const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

/** The `index`th line of a plot. */
export function line(name, x, y, index = 0, style = {}) {
  const [color, dash] = [COLOURS[index % COLOURS.length], DASHES[Math.floor(index / COLOURS.length) % DASHES.length]];
  return { name: plain(name), x, y, mode: x.length > 1 ? "lines" : "markers", marker: { color }, line: { color, dash, width: 1.6, ...style } };
}

export class Chart {
  constructor(title, note, signal) {
    this.plot = h("div", { class: "plot", role: "figure", "aria-label": title });
    this.message = h("p", { class: "plot-message" }, "Loading…");
    this.element = h("section", { class: "card chart" }, h("h2", null, title), hint(note),
      h("div", { class: "plot-frame" }, this.plot, this.message));
    const sight = new IntersectionObserver((entries) => {
      this.visible = entries.at(-1).isIntersecting;
      this.draw();
    });
    const size = new ResizeObserver(() => {
      if (this.width && this.width !== this.plot.clientWidth) this.set(this.figure);
    });
    sight.observe(this.plot);
    size.observe(this.plot);
    signal.addEventListener("abort", () => {
      sight.disconnect();
      size.disconnect();
      this.visible = false;
      window.Plotly?.purge(this.plot);
    });
  }

  /** `figure()` gives {traces, x, y, ...more of plotly's layout}, or a text saying why there is none. */
  set(figure) {
    Object.assign(this, { figure, stale: true });
    return this.draw();
  }

  async draw() {
    if (!this.visible || !this.stale) return;
    this.stale = false;
    const figure = this.figure();
    const Plotly = typeof figure === "string" ? figure : await loadPlotly().catch((error) => error.message);
    const missing = typeof Plotly === "string";
    fill(this.message, missing && Plotly).hidden = !missing;
    if (missing || !this.plot.isConnected) return;

    const { traces, x, y, ...layout } = figure;
    const axis = ({ title, ...rest }) => ({ ...AXIS, title: { text: plain(title), standoff: 6 }, ...rest });
    this.width = this.plot.clientWidth;
    await Plotly.react(this.plot, traces, {
      width: this.width,
      height: this.plot.clientHeight,
      margin: { l: 48, r: 10, t: 8, b: 38 },
      font: { family: "system-ui, sans-serif", size: 12, color: "#46525f" },
      xaxis: axis(x),
      yaxis: axis({ rangemode: "tozero", ...y }),
      showlegend: traces.length > 1,
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
      hovermode: "closest",
      // On a touch screen, dragging must scroll the page.
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
      uirevision: `${x.title} ${y.title}`,
      ...layout,
    }, CONFIG);
  }
}
