// Builds and finds elements. A string always becomes text, never markup.

/** @typedef {Node | string} Content */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string>} attributes
 * @param {...Content} children
 */
export function element(tag, attributes, ...children) {
    const made = document.createElement(tag);
    for (const [name, value] of Object.entries(attributes)) {
        made.setAttribute(name, value);
    }
    made.append(...children);
    return made;
}

/** @param {string} id */
export function byId(id) {
    const found = document.getElementById(id);
    if (!found) {
        throw new Error(`the page has no #${id}`);
    }
    return found;
}

/**
 * Leaves equal text alone, so that a selection lasts and a screen reader does not repeat it.
 * @param {Element} target
 * @param {string} text
 */
export function setText(target, text) {
    if (target.textContent !== text) {
        target.textContent = text;
    }
}

/**
 * Makes `shown` equal to `wanted` by changing only what differs, so that focus and selection last.
 * @param {ChildNode} shown
 * @param {ChildNode} wanted is used up
 */
export function patch(shown, wanted) {
    if (shown.nodeName !== wanted.nodeName) {
        shown.replaceWith(wanted);
    } else if (shown instanceof Element && wanted instanceof Element) {
        for (const name of new Set([...shown.getAttributeNames(), ...wanted.getAttributeNames()])) {
            const value = wanted.getAttribute(name);
            if (value === null) {
                shown.removeAttribute(name);
            } else if (value !== shown.getAttribute(name)) {
                shown.setAttribute(name, value);
            }
        }
        if (shown instanceof HTMLInputElement && wanted instanceof HTMLInputElement) {
            shown.checked = wanted.checked;
        }
        patchChildren(shown, Array.from(wanted.childNodes));
    } else if (shown.nodeValue !== wanted.nodeValue) {
        shown.nodeValue = wanted.nodeValue;
    }
}

/**
 * @param {Element} parent
 * @param {ChildNode[]} wanted are used up
 */
export function patchChildren(parent, wanted) {
    const shown = Array.from(parent.childNodes);
    wanted.forEach((child, index) => shown[index] ? patch(shown[index], child) : parent.append(child));
    shown.slice(wanted.length).forEach((child) => child.remove());
}

/** @param {string} id */
export function inputById(id) {
    return /** @type {HTMLInputElement} */ (byId(id));
}
