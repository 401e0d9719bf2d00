// The form for a run or a sweep: its fields, the request they make, and where a problem belongs.

import { ApiError } from "./api.js";
import { fill, h, notice, setText } from "./dom.js";
import {
  choiceField, field, fileField, filterField, linesField, pairField, select, textField, tickField, valueField,
} from "./fields.js";
import { parseList, parseValue, valueAt, withValue } from "./settings.js";

const within = (key, section) => key === section || key.startsWith(`${section}.`) || key.startsWith(`${section}[`);

/** A list that lacked the scenario's value would silently put the default in its place. */
function offerOwnValue({ control, keys: [key] }, scenario) {
  const value = control.options && valueAt(scenario, key);
  if (value != null && ![...control.options].some((option) => option.value === String(value))) control.append(h("option", { value }, value));
}

export class ScenarioForm {
  /** `choices` has the names that each key takes. */
  constructor(policies, choices, sweeping) {
    this.request = {};
    // A name without a caption stands for itself. The caption of "" is that of no choice.
    const oneOf = (key, label, captions = {}) =>
      choiceField(key, label, [...("" in captions ? [""] : []), ...choices[key]].map((name) => [name, captions[name] ?? name]));
    const policy = choiceField("policy.name", "Policy", policies.map(({ name }) => name));
    const model = oneOf("traffic.model", "Traffic model");
    const trace = fileField("traffic.trace", "Traffic trace", "Times or gaps, and sizes; Wireshark exports too.",
      [filterField("traffic.trace.where", "Source = 10.0.0.1")]);
    trace.control.addEventListener("change", () => {
      if (trace.inUse()) model.control.value = "trace";
      else if (model.control.value === "trace") model.control.value = "poisson";
    });
    this.describePolicy = () => setText(policy.help, policies.find(({ name }) => name === policy.control.value)?.summary ?? "");
    policy.control.addEventListener("change", this.describePolicy);
    this.policy = policy;

    this.more = linesField("more", "Any other settings", {
      note: "One a line, as on the command line. These win over the fields above.",
      placeholder: "backhaul.bs_to_cm.delay_slots = 2",
      take: (pairs, scenario) => pairs.reduce((changed, [key, text]) => withValue(changed, key, parseValue(text)), scenario),
    });
    const groups = [
      [sweeping ? "Sweep" : "Run", "wide", [textField("name", "Name"), ...(sweeping ? this.sweepFields(policies) : [policy, this.engineField()])]],
      ["Time", "", [
        valueField("slots", "Slots"), valueField("warmup_slots", "Warm-up slots", "a quarter"), valueField("seed", "Seed"),
        ...(sweeping ? [] : [valueField("output.samples", "Map frames"), tickField("output.paced", "Pace to the clock")]),
      ]],
      ["Network", "", [
        valueField("network.cells", "Hexagonal cells"), valueField("network.users_per_cell", "Users a cell"),
        valueField("network.sectors", "Sectors a site"),
        oneOf("network.cooperation", "Cooperation", { any: "Across sites", site: "Within a site" }),
        valueField("network.antenna.elements", "Elements a port"), valueField("network.antenna.downtilt_deg", "Downtilt (degrees)"),
        valueField("network.antennas", "Antennas"), valueField("network.max_cluster_size", "Largest cluster"),
        valueField("network.power_dbm", "Power (dBm)"), valueField("network.cell_radius_m", "Cell radius (m)"),
        oneOf("channel.path_loss", "Path loss", {
          paper: "The paper's", uma: "38.901 UMa", umi: "38.901 UMi", rma: "38.901 RMa", inh: "38.901 InH", "inh-mixed": "38.901 InH, mixed office",
        }),
        oneOf("channel.fading", "Fading model", { rayleigh: "Rayleigh", "3gpp": "38.901 rays" }),
        valueField("channel.indoor_share", "Share of users indoors"),
      ]],
      ["Channel knowledge", "", [
        oneOf("csi.source", "Source of reports", { exact: "Exact", srs: "Uplink sounding", "type-2": "Type II feedback" }),
        valueField("csi.period_slots", "Report period (slots)"), valueField("csi.delay_slots", "Report delay (slots)"),
        valueField("csi.predictor_taps", "Predictor taps"),
      ]],
      ["Link", "", [
        oneOf("link.model", "Link model", { shannon: "Shannon's rate", nr: "NR: MCS and HARQ" }),
        valueField("link.target_bler", "Target block errors"), valueField("link.harq_attempts", "HARQ attempts"),
        valueField("link.harq_delay_slots", "HARQ delay (slots)"), valueField("link.overhead_share", "Share of overhead"),
      ]],
      ["Traffic", "", [
        model, valueField("traffic.packets_per_s", "Packets a second"),
        valueField("traffic.mean_packet_bytes", "Mean packet (bytes)"), valueField("traffic.buffer_packets", "Buffer (packets)"),
        valueField("traffic.delay_budget_s", "Delay budget (s)", "the model's"), tickField("traffic.discard_late", "Discard late packets"),
      ]],
      ["Your own files", "wide", [
        fileField("network.sites", "Sites", "CSV, xlsx, GeoJSON or KML, in degrees or metres. Replaces the hexagons.", [
          filterField("network.sites.where", "Operator = Vodafone"),
          pairField("network.sites.near", "Near", "52.2053, 0.1218"), valueField("network.sites.count", "How many", "all"),
        ]),
        fileField("network.users", "Users", "Positions. Each joins its strongest site."),
        trace,
        fileField("network.gains", "Path gains", "Users by sites, a drive-test log, or a zip with a file for each site.", [
          oneOf("network.gains.quantity", "The numbers are", {
            "": "As the file says", gain_db: "Gain (dB)", loss_db: "Loss (dB)", rsrp_dbm: "RSRP (dBm)", rsrp_w: "RSRP (W)", gain_linear: "Linear gain",
          }),
          valueField("network.gains.reference_power_dbm", "Reference power (dBm)", "for RSRP"),
          pairField("network.gains.missing", "Values for no path", "-200"),
        ]),
        fileField("channel.replay", "Channels to replay", "Complex coefficients from NumPy or MATLAB.", [
          oneOf("channel.replay.quantity", "They are", { "": "Choose", channel: "Channels, with path gain", fading: "Fading of unit power" }),
          pairField("channel.replay.axes", "Axes", "slots, users, stations, antennas"),
        ]),
      ]],
      ["More", "wide", [this.more]],
    ];
    this.fields = groups.flatMap(([, , fields]) => fields);
    this.summary = h("div", { role: "alert" });
    this.elements = groups.map(([title, style, fields]) =>
      h("fieldset", null, h("legend", null, title), h("div", { class: `fields ${style}` }, fields.map(({ element }) => element))));
  }

  /** A field for a key of the request itself. */
  requestField(key, label, control, note, read = parseValue) {
    return field(key, label, control, {
      note,
      apply: (scenario) => {
        this.request[key] = read(control.value);
        return scenario;
      },
    });
  }

  engineField() {
    this.engine = select([["distributed", "Distributed: across the services"], ["local", "Local: one process, much faster"]]);
    return this.requestField("engine", "Engine", this.engine, "Both give the same result.");
  }

  sweepFields(policies) {
    const vary = linesField("vary", "Vary", {
      note: "A key and its values on each line. Every combination is run.",
      take: (pairs, scenario) => {
        this.request.vary = Object.fromEntries(pairs.map(([key, text]) => [key, parseList(text.replace(/^\[([^[\]]*)\]$/, "$1"))]));
        return scenario;
      },
    });
    vary.control.value = "network.power_dbm = 25, 30, 35";
    const input = (value) => h("input", { type: "text", value, spellcheck: "false" });
    return [
      this.requestField("policies", "Policies", input("greedy, queue-aware"), `Any of ${policies.map(({ name }) => name).join(", ")}.`, parseList),
      vary,
      this.requestField("seeds", "Seeds", input(5), "Independent placements of users for each combination."),
    ];
  }

  load(scenario) {
    this.base = scenario;
    for (const each of [this.policy, ...this.fields]) {
      offerOwnValue(each, scenario);
      each.load(scenario);
    }
    this.describePolicy();
  }

  /** The body of the request. Throws an ApiError if a field cannot be read. */
  async read() {
    // Options belong to one policy.
    const same = this.policy.control.value === this.base.policy.name;
    let scenario = same ? this.base : withValue(this.base, "policy.options", undefined);
    const problems = [];
    for (const each of this.fields.flatMap((one) => [one, ...(one.inUse?.() ? one.options : [])])) {
      try {
        scenario = await each.apply(scenario);
      } catch ({ message }) {
        problems.push({ key: each.keys[0], message });
      }
    }
    if (problems.length) throw new ApiError("Some fields cannot be read.", 422, problems);
    return { ...this.request, scenario };
  }

  /** Show each of an error's problems beside its field; null clears them. Gives the first such control. */
  complain(error) {
    const all = this.fields.flatMap((one) => [...(one.inUse?.() ? one.options : []), one]);
    const messages = new Map(all.map((each) => [each, []]));
    const homeless = error && !error.problems?.length ? [error.message] : [];
    // Lines that name a key override its field, so they are asked first.
    const byPrecedence = [...all.filter(({ keys }) => keys.length > 1), ...all];
    for (const { key, message } of error?.problems ?? []) {
      const home = byPrecedence.find(({ keys }) => keys.some((own) => within(key, own)))
        ?? (key ? byPrecedence.find(({ keys }) => keys.slice(1).some((own) => within(own, key))) : null);
      (messages.get(home) ?? homeless).push(!key || key === home?.keys[0] ? message : `${key}: ${message}`);
    }
    messages.forEach((texts, each) => each.complain(texts));
    fill(this.summary, homeless.map((text) => notice("error", text)));
    return all.find((each) => messages.get(each).length)?.control;
  }
}
