// The forms that add and edit an order.

import { act, placement } from "./actions.js";
import { post } from "./api.js";
import { button, element, field } from "./dom.js";
import { asText, formatTime } from "./format.js";
import { positionKeys } from "./plan.js";

const LABELS = {
  id: "Order", address: "Address or note", opens: "Not before", closes: "Not after",
  demand: "Load", service: "Time at the stop",
};
const TYPING_PAUSE_MS = 250;

function inputsFor(plan, values) {
  const examples = plan.clock ? { opens: "h:mm", closes: "h:mm", service: "minutes" } : {};
  return Object.entries(values).map(([name, value]) =>
    element("input", { name, value, placeholder: examples[name], autocomplete: "off" }),
  );
}

const labelled = (inputs) =>
  element("div.fields", {}, inputs.map((input) => field(LABELS[input.name], input)));

/** The inputs as an event's fields. An empty one is null, which resets its field. */
function fieldsOf(inputs) {
  const valueOf = ({ name, value }) => {
    if (!value.trim()) return null;
    const isText = name === "id" || name === "address" || !Number.isFinite(+value);
    return isText ? value.trim() : +value;
  };
  return Object.fromEntries(inputs.map((input) => [input.name, valueOf(input)]));
}

/** A form whose button is off while `submit` runs, so that a double click sends one event. */
function formOf(submitButton, submit, ...content) {
  const onsubmit = async (event) => {
    event.preventDefault();
    submitButton.disabled = true;
    await submit();
    submitButton.disabled = false;
  };
  return element("form", { onsubmit }, ...content);
}

// A cancelled order is not in the plan, but its id should not be offered again.
let lastNumber = 0;

function freeId(plan) {
  while (plan.orderById.has(`new-${lastNumber + 1}`)) lastNumber++;
  return `new-${lastNumber + 1}`;
}

/** The panel for a new order. It can be booked only once its quote is shown. */
export function newOrderPanel(board) {
  const blank = { address: "", opens: "", closes: "", demand: "", service: "" };
  const inputs = inputsFor(board.plan, { id: freeId(board.plan), ...blank });
  const quote = element("p.quote", { role: "status" });
  const book = element("button.primary", {}, "Book");
  const addEvent = () => {
    const fields = fieldsOf(inputs.filter((input) => input.value.trim()));
    const position = positionKeys(board.plan, board.selection.position);
    return { event: "add", order: { ...fields, ...position } };
  };
  let latest = 0;
  function requote() {
    const turn = ++latest;
    book.disabled = true;
    quote.textContent = "Asking for a quote…";
    quote.classList.remove("late");
    setTimeout(async () => {
      if (turn !== latest || !form.isConnected) return;
      const reply = await post("quote", addEvent());
      if (turn !== latest) return;
      quote.textContent = placement(board.plan, reply);
      quote.classList.toggle("late", !reply.accepted);
      book.disabled = !reply.accepted;
    }, TYPING_PAUSE_MS);
  }
  async function submit() {
    const event = addEvent();
    const booked = (reply) => `Booked ${reply.order}: ${placement(board.plan, reply)}.`;
    if (await act(event, booked)) await board.selectWhenKnown({ order: event.order.id });
  }
  const hint = element("p.muted", {}, "Click the map again to move it.");
  const form = formOf(book, submit, labelled(inputs), quote, element("div.buttons", {}, book), hint);
  form.oninput = requote;
  requote();
  return { title: "New order", content: [form], onMove: requote };
}

/** The panel that edits an order. Only the fields that were changed are sent. */
export function editPanel(board) {
  const { plan } = board;
  const order = plan.orderById.get(board.selection.order);
  const inputs = inputsFor(plan, {
    address: asText(order.extra?.address ?? ""),
    opens: formatTime(plan, order.opens || null),
    closes: formatTime(plan, order.closes),
    demand: asText(order.demand),
    service: order.service,
  });
  const back = () => board.selectWhenKnown({ order: order.order });
  async function submit() {
    const { position } = board.selection;
    const changes = fieldsOf(inputs.filter((input) => input.value !== input.defaultValue));
    Object.assign(changes, position && positionKeys(plan, position));
    const event = { event: "update", order: { id: order.order, ...changes } };
    const changed = (reply) => `Changed ${order.order}: ${placement(plan, reply)}.`;
    if (!Object.keys(changes).length || (await act(event, changed))) await back();
  }
  const save = element("button.primary", {}, "Save");
  const buttons = element("div.buttons", {}, save, button("Back", back));
  const hint = element("p.muted", {}, "Click the map to move it.");
  const form = formOf(save, submit, labelled(inputs), buttons, hint);
  return { title: `Edit ${order.order}`, content: [form], onMove: () => {} };
}
