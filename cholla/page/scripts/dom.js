// Building the document, and putting things in words. A user's text enters only as text nodes.

const byId = (id) => document.getElementById(id);
const number = (value) => value.toLocaleString("en");
const counted = (count, noun, plural = `${noun}s`) => `${number(count)} ${count === 1 ? noun : plural}`;
const capitalized = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const classes = (...names) => names.filter(Boolean).join(" ");
const percent = (share) => `${100 * share}%`;

/** The value of one of the style's variables, which follow the browser's theme. */
const themed = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

function add(parent, tag, attributes = {}, text = "") {
  const inSvg = tag === "svg" || parent instanceof SVGElement;
  const element = document.createElementNS(
    inSvg ? "http://www.w3.org/2000/svg" : "http://www.w3.org/1999/xhtml", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function addButton(parent, text, action, attributes = {}) {
  const button = add(parent, "button", attributes, text);
  button.addEventListener("click", action);
  return button;
}

/** Fills an element anew. If a button in it had the focus, the one with the same key gets it. */
function refill(element, fill) {
  const key = element.contains(document.activeElement) && document.activeElement.dataset.key;
  element.replaceChildren();
  fill(element);
  if (key) element.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
}

/** A group of shapes, of which only those that have come or gone are touched from frame to frame. */
class Layer {
  constructor(svg) {
    this.group = add(svg, "g");
    this.drawn = new Map();
  }

  /** `wanted` has pairs of a key and a function that draws the shape into a group. */
  show(wanted) {
    const old = this.drawn;
    this.drawn = new Map();
    for (const [key, draw] of wanted) {
      if (!this.drawn.has(key)) this.drawn.set(key, old.get(key) ?? draw(this.group));
      old.delete(key);
    }
    old.forEach((shape) => shape.remove());
  }
}

function titled(vertex) {
  return vertex.label ? `${vertex.name} (${vertex.label})` : vertex.name;
}

function clipped(text, most) {
  const characters = [...text];
  return characters.length > most ? `${characters.slice(0, most - 1).join("")}…` : text;
}

function listed(texts, most, separator = ", ") {
  const rest = texts.length - most;
  return texts.slice(0, most).join(separator) + (rest > 0 ? `${separator === "\n" ? "\n" : " "}and ${number(rest)} more` : "");
}

/** A block of data in the page, which is gzipped JSON in base64. */
function unpacked(id) {
  const text = atob(byId(id).textContent), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}
