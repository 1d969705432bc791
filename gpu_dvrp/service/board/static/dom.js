// Building and updating elements. Strings only ever become text, never markup.

import { asText, capitalised } from "./format.js";

export const byId = (id) => document.getElementById(id);

/** Make an element. `tag` may end in classes, as in "p.late"; null and false are left out. */
export function element(tag, attributes = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const node = document.createElement(name);
  node.classList.add(...classes.filter(Boolean));
  for (const [key, value] of Object.entries(attributes)) {
    if (typeof value === "function") node[key] = value;
    else if (isPresent(value)) setAttribute(node, key, value === true ? "" : value);
  }
  node.append(...children.flat().filter(isPresent));
  return node;
}

const isPresent = (value) => value !== null && value !== undefined && value !== false;

function setAttribute(node, key, value) {
  // The Content-Security-Policy forbids the attribute, but allows the property.
  if (key === "style") node.style.cssText = value;
  else node.setAttribute(key, value);
}

/** Give `parent` these children, reusing its nodes so that clicks and focus survive an update. */
export function update(parent, children) {
  const wanted = children.flat().filter(isPresent);
  wanted.forEach((next, index) => {
    const old = parent.childNodes[index];
    if (!old) parent.append(next);
    else if (old.nodeName !== next.nodeName) old.replaceWith(next);
    else if (old.nodeType !== Node.TEXT_NODE) updateElement(old, next);
    else if (old.data !== next.data) old.data = next.data;
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

function updateElement(old, next) {
  for (const key of old.getAttributeNames()) {
    if (!next.hasAttribute(key)) old.removeAttribute(key);
  }
  for (const { name, value } of next.attributes) {
    if (old.getAttribute(name) !== value) setAttribute(old, name, value);
  }
  old.onclick = next.onclick;
  update(old, [...next.childNodes]);
}

export const button = (label, onclick, style = "") =>
  element(`button.${style}`, { type: "button", onclick }, label);

export const field = (label, input) => element("label", {}, label, input);

/** A list of [name, value] pairs, without those whose value is missing. */
export function facts(entries) {
  const known = entries.filter(([, value]) => (value ?? "") !== "");
  const pairs = known.flatMap(([name, value]) => [
    element("dt", {}, capitalised(name)),
    element("dd", {}, asText(value)),
  ]);
  return element("dl", {}, pairs);
}

let messageTimer;

/** Show the outcome of an action. An error stays until it is clicked or replaced. */
export function say(text, isError = false) {
  const message = byId("message");
  const hide = () => (message.hidden = true);
  Object.assign(message, { textContent: text, hidden: false, onclick: hide });
  message.classList.toggle("error", isError);
  clearTimeout(messageTimer);
  if (!isError) messageTimer = setTimeout(hide, 6000);
}

/** Ask a question in a dialog. Resolves to whether the button `action` was chosen. */
export function ask(question, action, ...content) {
  return new Promise((resolve) => {
    const finish = (answer) => {
      dialog.remove();
      resolve(answer);
    };
    const onsubmit = (event) => {
      event.preventDefault();
      finish(true);
    };
    const buttons = [element("button.primary", {}, action), button("Back", () => finish(false))];
    const form = element("form", { onsubmit }, element("p", {}, question), content);
    form.append(element("div.buttons", {}, buttons));
    const dialog = element("dialog", { onclose: () => finish(false) }, form);
    document.body.append(dialog);
    dialog.showModal();
  });
}

/** Show whether the page is current. With a `problem`, what it shows is dimmed. */
export function showConnection(problem) {
  byId("connection").textContent = problem ?? "Live";
  document.body.classList.toggle("stale", Boolean(problem));
}
