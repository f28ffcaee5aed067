// @ts-check
// Builds and updates elements. Text only ever becomes a text node, so a ship's name cannot be markup.

/** @typedef {Node | string | number | false | null | undefined | unknown[]} Child */

/**
  * Makes an element.
 * @param {string} shape The tag and its classes, as in `p.note.bad`.
 * @param {Record<string, string | number | boolean | null | undefined>} attributes
 * @param {...Child} children
 * @returns {HTMLElement}
 */
export function h(shape, attributes = {}, ...children) {
  const [tag, ...classes] = shape.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false && value != null) element.setAttribute(name, value === true ? "" : String(value));
  }
  element.append(...nodes(children));
  return element;
}

/**
 * A button that `main.js` dispatches by its action.
 * @param {string} classes @param {string} action @param {string | number} argument @param {...Child} children
 */
export function button(classes, action, argument, ...children) {
  return h(`button.${classes}`, { type: "button", "data-action": action, "data-argument": argument }, children);
}

/** @param {string} id @returns {HTMLElement} */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
  * Sets the children of `parent`, changing only what differs: a button replaced under a finger would lose the tap.
 * @param {Element} parent @param {...Child} children
 */
export function show(parent, ...children) {
  const wanted = nodes(children);
  for (const [index, node] of wanted.entries()) {
    const present = parent.childNodes[index];
    if (!present) parent.append(node);
    else if (present.nodeName !== node.nodeName) present.replaceWith(node);
    else if (present instanceof Element && node instanceof Element) update(present, node);
    else if (present.nodeValue !== node.nodeValue) present.nodeValue = node.nodeValue;
  }
  while (parent.childNodes.length > wanted.length) parent.lastChild?.remove();
}

/** @param {Element} present @param {Element} wanted */
function update(present, wanted) {
  for (const name of present.getAttributeNames()) {
    // Whether a <details> is open is the reader's choice.
    if (name !== "open" && !wanted.hasAttribute(name)) present.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (present.getAttribute(name) !== value) present.setAttribute(name, value);
  }
  show(present, ...wanted.childNodes);
}

/** @param {unknown} child @returns {Node[]} */
function nodes(child) {
  if (Array.isArray(child)) return child.flatMap(nodes);
  if (child === false || child == null) return [];
  return [child instanceof Node ? child : document.createTextNode(String(child))];
}

/** The settings kept on this device. A private window may refuse to keep them. */
export const settings = {
  /** @type {Record<string, string | null>} */
  fallback: {},
  /** @param {string} key @returns {string | null} */
  get(key) {
    try {
      return this.fallback[key] ?? localStorage.getItem(key);
    } catch {
      return null;
    }
  },
  /** @param {string} key @param {string} value */
  set(key, value) {
    this.fallback[key] = value;
    try {
      localStorage.setItem(key, value);
    } catch {
      // The fallback keeps it until the page is closed.
    }
  },
};
