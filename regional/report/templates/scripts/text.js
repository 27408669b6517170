// Numbers and elements. Text only ever enters the page as text nodes, so a user's names are never markup.

const german = document.documentElement.lang === "de";

const byId = (id) => document.getElementById(id);
const known = Number.isFinite;

/** As Python writes a number, which takes an exact half to the even digit. */
function fixed(value, decimals) {
  const isHalf = Math.abs(value * 2 ** (decimals + 1)) % 2 === 1;
  return (isHalf ? (2 * Math.round((value * 10 ** decimals) / 2)) / 10 ** decimals : value).toFixed(decimals);
}

/** Three significant digits or all before the point, unless `decimals` are given, with the language's marks. */
function digits(value, decimals) {
  if (!known(value)) return "–";
  decimals ??= value ? Math.max(0, 2 - Math.floor(Math.log10(Math.abs(value).toPrecision(3)))) : 0;
  const [whole, ...fraction] = fixed(value, decimals).split(".");
  return [whole.replace(/\B(?=(\d{3})+$)/g, "\u00a0"), ...fraction].join(german ? "," : ".");
}

/** Without spaces, as a spreadsheet and `regional at` take it. */
function plainDigits(value, decimals) {
  return known(value) ? digits(value, decimals).replaceAll("\u00a0", "") : "";
}

/** A round number, such as a tick, without trailing zeros. */
function tick(value) {
  return digits(value, (String(Number(value.toPrecision(6))).split(".")[1] ?? "").length);
}

function span(lower, upper) {
  return known(lower) && known(upper) ? `${digits(lower)} – ${digits(upper)}` : "–";
}

function distanceText(metres) {
  return metres < 10000 ? `${digits(metres, 0)}\u00a0m` : `${digits(metres / 1000)}\u00a0km`;
}

/** A text of `data.words` with its placeholders filled. */
function say(text, values) {
  return text.replace(/{(\w+)}/g, (_, name) => values[name]);
}

function clamp(value, least, most) {
  return Math.min(Math.max(value, least), most);
}

function build(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value !== undefined) node.setAttribute(name, value);
  }
  node.append(...present(children));
  return node;
}

function present(children) {
  return children.flat(Infinity).filter(Boolean);
}

function html(tag, attributes = {}, ...children) {
  return build(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function fill(node, ...children) {
  node.replaceChildren(...present(children));
}

function table(headers, rows, rowAttributes = () => ({})) {
  return html("table", { class: "numbers" },
    html("thead", {}, html("tr", {}, headers.map((text) => html("th", {}, text)))),
    html("tbody", {}, rows.map((cells, row) =>
      html("tr", rowAttributes(row), cells.map((cell) => html("td", {}, cell))))));
}

function link(text, action) {
  return button(text, action, { class: "link" });
}

function button(text, action, attributes = {}) {
  return html("button", { type: "button", click: action, ...attributes }, text);
}

/** Bring the reader's eye and the keyboard to a node. */
function jumpTo(node, block = "nearest", around = node) {
  around.scrollIntoView({ block });
  if (!node.hasAttribute("tabindex")) node.tabIndex = -1;
  node.focus({ preventScroll: true });
}
