// Views build fresh elements, and patch moves the differences into the page. Text is only ever set as
// text, and an element that stays keeps its focus, its scroll position and what was typed into it.

/** @typedef {Node | string | false | null | undefined | Child[]} Child */
/** @typedef {string | number | boolean | undefined | ((event: Event) => void)} Attribute */

const EVENTS = /** @type {const} */ (['onclick', 'oninput', 'onchange', 'onsubmit']);

/**
 * Makes an element. A `data-key` or `name` attribute identifies it among siblings that come and go.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, Attribute>} attributes
 * @param {Child[]} children
 */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === 'function') Object.assign(element, { [name]: value });
    else if (name === 'style') element.style.cssText = String(value); // the content policy bars the attribute
    else if (value !== false && value !== undefined) element.setAttribute(name, value === true ? '' : String(value));
  }
  append(element, children);
  return element;
}

/** @param {Element} parent @param {Child[]} children */
function append(parent, children) {
  for (const child of children) {
    if (Array.isArray(child)) append(parent, child);
    else if (child) parent.append(child);
  }
}

/** @param {Node} node */
function identity(node) {
  if (!(node instanceof HTMLElement)) return node.nodeName;
  return `${node.tagName} ${node.dataset.key ?? node.getAttribute('name') ?? node.classList[0] ?? ''}`;
}

/**
 * Makes a parent's children like the wanted ones.
 * @param {Element} parent
 * @param {Node[]} wanted
 */
export function patch(parent, wanted) {
  /** @type {Map<string, ChildNode[]>} */
  const spare = new Map();
  for (const child of parent.childNodes) spare.set(identity(child), [...(spare.get(identity(child)) ?? []), child]);
  const kept = wanted.map((node) => spare.get(identity(node))?.shift());
  for (const child of [...spare.values()].flat()) child.remove();

  // Moving an element takes its focus away, so the others move round the one that has it.
  let next = parent.firstChild;
  wanted.forEach((node, at) => {
    const old = kept[at];
    if (old) update(old, node);
    if (old && (old === next || old.contains(document.activeElement))) next = old.nextSibling;
    else parent.insertBefore(old ?? node, next);
  });
}

/** @param {Node} old @param {Node} wanted */
function update(old, wanted) {
  if (!(old instanceof HTMLElement && wanted instanceof HTMLElement)) {
    if (old.nodeValue !== wanted.nodeValue) old.nodeValue = wanted.nodeValue;
    return;
  }
  for (const name of old.getAttributeNames()) if (!wanted.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of wanted.attributes) {
    if (old.getAttribute(name) === value) continue;
    if (name === 'style') old.style.cssText = value;
    else old.setAttribute(name, value);
  }
  for (const event of EVENTS) Object.assign(old, { [event]: wanted[event] });
  if (old instanceof HTMLInputElement && old.type === 'checkbox') old.checked = wanted.hasAttribute('checked');
  const chosen = wanted instanceof HTMLSelectElement ? wanted.value : undefined;
  patch(old, [...wanted.childNodes]);
  if (old instanceof HTMLSelectElement && old.value !== chosen) old.value = chosen ?? '';
}

/**
 * Tells whether the element that had the focus has since been removed or disabled.
 * @param {Element | null} focused
 */
export function hasLostFocus(focused) {
  return focused !== null && (!focused.isConnected || focused.matches(':disabled'));
}

/** Puts the focus at the top of the page, from where the keyboard can go on. */
export function focusPage() {
  (byId('page').querySelector('h1') ?? byId('page')).focus({ preventScroll: true });
}

/**
 * Returns the value of the field that an event came from.
 * @param {Event} event
 */
export function valueOf(event) {
  return /** @type {HTMLInputElement} */ (event.currentTarget).value;
}

/**
 * Returns an element of index.html.
 * @param {string} id
 */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}
