// Text reaches the page only through these functions, so it is never parsed as markup.

/**
 * @template {Element} [T=HTMLElement]
 * @param {ParentNode} root
 * @param {string} selector
 * @returns {T}
 */
export function find(root, selector) {
  const found = root.querySelector(selector);
  if (!found) throw new Error(`the page has no ${selector}`);
  return /** @type {T} */ (found);
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {string} className
 * @param {...(Node | string)} children
 */
export function make(tag, className, ...children) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

/**
 * Sets an element's text. Unchanged text is not replaced, so that the user can select it.
 * @param {Element} element
 * @param {string} text
 * @param {"" | "good" | "warn" | "bad"} [tone]
 */
export function say(element, text, tone = "") {
  if (element.textContent !== text) element.textContent = text;
  for (const name of ["good", "warn", "bad"]) element.classList.toggle(name, name === tone);
}

/** @param {number} seconds */
export function clock(seconds) {
  const two = (/** @type {number} */ n) => String(Math.floor(n) % 60).padStart(2, "0");
  return `${Math.floor(seconds / 3600)}:${two(seconds / 60)}:${two(seconds)}`;
}

/** @param {number} n */
export const frames = (n) => (n === 1 ? "1 frame" : `${n} frames`);

/** @param {string} path */
export const baseName = (path) => path.slice(path.lastIndexOf("/") + 1);

/**
 * @param {string} name
 * @param {string} label
 */
export function input(name, label) {
  return Object.assign(make("input", ""), { name, placeholder: label, ariaLabel: label, autocomplete: "off" });
}
