// Building the page. Strings only ever become text nodes, so users' text cannot turn into markup.

function dress(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, children);
}

export const h = (tag, attributes, ...children) => dress(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  dress(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Replace an element's content. Children may be nested lists; null and false are left out. */
export function fill(element, ...children) {
  const content = document.createDocumentFragment();
  for (const child of children.flat(Infinity)) if (child != null && child !== false) content.append(child);
  element.replaceChildren(content);
  return element;
}

/** Like `fill`, but the control whose id had the keyboard's focus keeps it. */
export function refill(element, ...children) {
  const focused = element.contains(document.activeElement) && document.activeElement.id;
  fill(element, children);
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export const hint = (...text) => h("p", { class: "hint" }, text);

export const card = (title, ...content) => h("section", { class: "card" }, h("h2", null, title), content);

export const heading = (title, ...actions) =>
  h("div", { class: "heading" }, h("h1", null, title), h("div", { class: "actions" }, actions));

export const link = (text, href, style = "") => h("a", { class: `button ${style}`, href }, text);

export const badge = (state) => h("span", { class: `badge ${state}` }, state);

export const notice = (kind, ...text) => h("p", { class: `notice ${kind}` }, text);

export const placard = (title, text, ...actions) =>
  h("section", { class: "card placard" }, h("h2", null, title), hint(text), actions);

/** A button that ignores presses while its action runs, and reports the action's failure. */
export function button(text, action, attributes = {}) {
  const element = h("button", { type: "button", ...attributes, onclick }, text);
  async function onclick() {
    if (element.ariaBusy) return;
    element.ariaBusy = "true";
    try {
      await action();
    } catch (error) {
      report(error);
    } finally {
      element.ariaBusy = null;
    }
  }
  return element;
}

export function report(error) {
  if (error.name === "AbortError") return;
  const box = document.getElementById("alert");
  fill(box, h("span", null, error.message), button("Dismiss", () => fill(box)));
}

/** Columns from `firstNumber` on are aligned as numbers. */
export function table(label, titles, rows, firstNumber = 1) {
  const cells = (tag, values) => values.map((value, column) =>
    h(tag, { class: column >= firstNumber && "number", scope: tag === "th" && "col" }, value));
  return h("div", { class: "scroll", tabindex: 0, role: "region", "aria-label": label },
    h("table", null,
      h("thead", null, h("tr", null, cells("th", titles))),
      h("tbody", null, rows.map((row) => h("tr", null, cells("td", row))))));
}

export const facts = (pairs) =>
  h("dl", { class: "facts" }, pairs.map(([name, value]) =>
    h("div", null, h("dt", null, name), h("dd", null, value))));
