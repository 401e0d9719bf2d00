// The fields of the scenario form. A field has its `element`, the dotted `keys` whose problems it
// shows, `load(scenario)`, and `apply(scenario)`, which gives the scenario with the field's value.

import { button, fill, h, setText } from "./dom.js";
import { parseLines, parseList, parseValue, showValue, valueAt, withValue } from "./settings.js";

// In base64 this stays under the gateway's limit on a request.
const MOST_FILE_BYTES = 23 * 2 ** 20;

export function field(key, label, control, { note, extra, ...methods } = {}) {
  const id = `field-${key.replaceAll(".", "-")}`;
  const problem = h("p", { class: "problem", id: `${id}-problem`, hidden: true });
  const help = h("p", { class: "hint", id: `${id}-hint` }, note);
  control.id = id;
  control.setAttribute("aria-describedby", `${problem.id} ${help.id}`);
  return {
    keys: [key], control, help,
    element: h("div", { class: "field" }, h("label", { for: id }, label), control, extra, problem, help),
    load() {},
    apply: (scenario) => scenario,
    complain(messages) {
      fill(problem, messages.join(" ")).hidden = !messages.length;
      control.ariaInvalid = messages.length ? "true" : null;
    },
    ...methods,
  };
}

/** A field for one key. Left empty, the key takes its default. */
function keyField(key, label, control, { read = parseValue, write = showValue, note } = {}) {
  return field(key, label, control, {
    note,
    load(scenario) {
      const value = valueAt(scenario, key);
      control.value = value == null ? "" : write(value);
    },
    apply: (scenario) => withValue(scenario, key, control.value.trim() ? read(control.value) : undefined),
  });
}

const textInput = (placeholder) => h("input", { type: "text", placeholder, autocomplete: "off", spellcheck: "false" });

export const select = (options) => h("select", null, options.map((option) => {
  const [value, text = value] = [option].flat();
  return h("option", { value }, text);
}));

export const valueField = (key, label, placeholder) => keyField(key, label, textInput(placeholder));
export const textField = (key, label) => keyField(key, label, textInput(), { read: String });
export const choiceField = (key, label, options) => keyField(key, label, select(options), { read: String });

export const pairField = (key, label, placeholder) =>
  keyField(key, label, textInput(placeholder), { read: parseList, write: (pair) => pair.join(", ") });

export const filterField = (key, placeholder) => keyField(key, "Only rows where", textInput(placeholder), {
  read: (text) => Object.fromEntries(parseLines(text, ";").map(([column, value]) =>
    [column, value.startsWith("[") ? parseValue(value) : value])),
  write: (where) => Object.entries(where).map(([column, value]) => `${column} = ${showValue(value)}`).join("; "),
});

export function tickField(key, label) {
  const control = h("input", { type: "checkbox" });
  return field(key, label, control, {
    load: (scenario) => (control.checked = valueAt(scenario, key)),
    apply: (scenario) => withValue(scenario, key, control.checked),
  });
}

const base64Of = (file) => new Promise((resolve, reject) => {
  const reader = new FileReader();
  reader.onload = () => resolve(reader.result.split("base64,")[1] ?? "");
  reader.onerror = () => reject(new Error(`${file.name} could not be read.`));
  reader.readAsDataURL(file);
});

/** A user's file, with the `options` fields that say how to read it. */
export function fileField(key, label, note, options = []) {
  let source = null;
  const control = h("input", { type: "file", onchange: () => control.files[0] && use(read(control.files[0])) });
  const name = h("span");
  const chosen = h("div", { class: "chosen" },
    h("p", null, name, button("Remove", () => {
      use(null);
      control.focus();
      control.dispatchEvent(new Event("change", { bubbles: true }));
    }, { "aria-label": `Remove ${label.toLowerCase()}` })),
    h("div", { class: "fields" }, options.map(({ element }) => element)));

  async function read(file) {
    setText(name, file.name);
    if (file.size > MOST_FILE_BYTES) throw new Error("A file may have at most 23 MiB here. Compress it with gzip.");
    return { file: file.name, content_base64: await base64Of(file) };
  }
  function use(next, scenario = {}) {
    source = next;
    next?.catch?.(() => {}); // Reported by `apply`.
    chosen.hidden = !next;
    if (!(next instanceof Promise)) control.value = "";
    for (const option of options) option.load(scenario);
  }
  return field(key, label, control, {
    note, extra: chosen, options,
    load(scenario) {
      use(valueAt(scenario, key), scenario);
      setText(name, source?.file ?? "A file in the scenario");
    },
    apply: async (scenario) => withValue(scenario, key, (await source) ?? null),
    inUse: () => Boolean(source),
  });
}

/** Lines of `key = value`, handed to `take(pairs, scenario)`. */
export function linesField(key, label, { note, placeholder, take }) {
  const control = h("textarea", { rows: 3, placeholder, spellcheck: "false" });
  return field(key, label, control, {
    note,
    apply(scenario) {
      const pairs = parseLines(control.value);
      this.keys = [key, ...pairs.map(([name]) => name)];
      return take(pairs, scenario);
    },
  });
}
