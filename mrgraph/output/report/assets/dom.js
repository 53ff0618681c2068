// Elements and numbers. Text goes in as text nodes, never as markup.

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value != null) node.setAttribute(name, value);
  }
  node.append(...present(children));
  return node;
}

const present = (children) => children.flat(Infinity).filter((child) => child != null && child !== false);
const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const byId = (id) => document.getElementById(id);
const refill = (node, ...children) => node.replaceChildren(...present(children));
const hint = (...text) => html("p", { class: "hint" }, text);
const heading = (text) => html("h3", {}, text);
const caution = (text) => html("p", { class: "caution" }, text);
const link = (text, click) => html("button", { type: "button", class: "link", click }, text);

/** Attributes that make a shape work as a button, by keyboard too. */
const pressable = (label, act) => ({
  role: "button",
  tabindex: 0,
  "aria-label": label,
  click: act,
  keydown: (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    act();
  },
});

function number(value, digits = 3) {
  if (!Number.isFinite(value)) return "–";
  const size = Math.abs(value);
  let text = value.toPrecision(digits);
  if (size >= 1e6 || (size > 0 && size < 1e-4)) text = value.toExponential(1);
  else if (size >= 10 ** (digits - 1)) text = count(Math.round(value));
  return text.replaceAll("-", "−");
}

function pNumber(p) {
  if (!Number.isFinite(p)) return "–";
  const text = p < 1e-300 ? "<\u00a01e-300" : p < 0.001 ? p.toExponential(1) : p.toPrecision(2);
  return text.replace("-", "−");
}

const pText = (p, name = "p") => `${name}\u00a0${p < 1e-300 ? "" : "=\u00a0"}${pNumber(p)}`;
const count = (n) => n.toLocaleString("en-US");
const counted = (n, noun) => `${count(n)} ${noun}${n === 1 ? "" : "s"}`;
const spoken = (code) => code.replaceAll("_", " ").replace(/\bld\b/, "LD");
const arrowText = (exposure, outcome) => `${labelOf(exposure)} → ${labelOf(outcome)}`;
const badge = (look) => html("span", { class: `badge ${look.key}` }, look.words);
const signOf = (estimate) => (estimate < 0 ? "lowers" : "raises");
const lossText = (lost) => Object.entries(lost).map(([why, n]) => `${count(n)} ${spoken(why)}`).join("; ");
