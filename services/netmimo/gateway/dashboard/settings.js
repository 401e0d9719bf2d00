// Scenarios as the command line sees them: dotted keys and values.

/** JSON.parse, except that an integer too long for a double (a seed, say) keeps its digits. */
export function parseJson(text) {
  if (!JSON.rawJSON || !/(^|[^.\d])\d{16}/.test(text)) return JSON.parse(text);
  return JSON.parse(text, (_, value, { source }) =>
    /^\d+$/.test(source) && !Number.isSafeInteger(value) ? JSON.rawJSON(source) : value);
}

/** What is not JSON stays text, for the gateway to accept or refuse. */
export function parseValue(text) {
  try {
    const value = parseJson(text);
    return typeof value === "number" && !Number.isFinite(value) ? text : value;
  } catch {
    return text.trim();
  }
}

export function parseList(text) {
  const values = parseValue(`[${text}]`);
  return Array.isArray(values) ? values : text.split(",").filter((part) => part.trim()).map(parseValue);
}

/** Lines of `key = value`, as pairs of texts. */
export function parseLines(text, separator = "\n") {
  return text.split(separator).filter((line) => line.trim()).map((line) => {
    const [, key, value] = line.match(/^([^=]+)=(.*)$/) ?? [];
    if (!key?.trim()) throw new Error(`“${line.trim()}” should have the form key = value`);
    return [key.trim(), value.trim()];
  });
}

export const showValue = (value) => (typeof value === "string" ? value : JSON.stringify(value));

const isSection = (value) =>
  value !== null && typeof value === "object" && !Array.isArray(value) && !JSON.isRawJSON?.(value);

export const valueAt = (scenario, key) => key.split(".").reduce((section, name) => section?.[name], scenario);

/** A copy with one key set; undefined removes it, which brings back its default. */
export function withValue(section, key, value) {
  const [name, ...rest] = key.split(".");
  const old = isSection(section) ? section : {};
  return { ...old, [name]: rest.length ? withValue(old[name], rest.join("."), value) : value };
}

/** Every key that holds a value, with that value. */
export function leaves(section, prefix = "") {
  return Object.entries(section).flatMap(([name, value]) =>
    isSection(value) ? leaves(value, `${prefix}${name}.`) : [[prefix + name, value]]);
}

/** Like `leaves`, as text, with a file's content cut down to its size and a checksum. */
export function describeSettings(scenario) {
  return new Map(leaves(scenario).filter(([, value]) => value != null).map(([key, value]) => {
    if (!/\.content(_base64)?$/.test(key)) return [key, showValue(value)];
    let sum = 0;
    for (let at = 0; at < value.length; at++) sum = (Math.imul(sum, 31) + value.charCodeAt(at)) >>> 0;
    return [key, `${value.length} characters, checksum ${sum.toString(16)}`];
  }));
}
