// The panels of a chosen order and a chosen vehicle. They are drawn anew with each change.

import { act } from "./actions.js";
import { get, pathOf } from "./api.js";
import { ask, button, element, facts, field, say } from "./dom.js";
import { formatTime, formatWindow } from "./format.js";
import { summaryOf } from "./list.js";

async function copyLink(kind, id) {
  const entry = await get(pathOf(kind, id)).catch((error) => say(`No link: ${error.message}`, true));
  if (!entry) return;
  // Relative to this page, which a proxy may serve under a path.
  const link = new URL(`.${entry.link}`, location.href).href;
  try {
    await navigator.clipboard.writeText(link);
    say("The link is copied.");
  } catch {
    // Browsers give no clipboard to a page on plain HTTP.
    const onfocus = (event) => event.target.select();
    await ask("Copy this link:", "Done", element("input", { value: link, readonly: true, onfocus }));
  }
}

export function orderDetails(board, order) {
  const { plan } = board;
  const id = order.order;
  const isOpen = order.status === "planned" || order.status === "unserved";
  const buttons = [
    (isOpen || order.status === "under way") &&
      button("Edit", () => board.select({ order: id, isEditing: true })),
    isOpen && button("Pin…", () => pin(plan, order)),
    order.pin && button("Unpin", () => unpin(id)),
    isOpen && button("Cancel order", () => cancel(id), "danger"),
    button("Copy customer's link", () => copyLink("orders", id)),
  ];
  return [
    facts([
      ["status", order.status],
      ["reason", order.reason],
      ["vehicle", order.vehicle],
      ["pinned to", order.pin],
      ["arrival", formatTime(plan, order.arrival)],
      ["window", formatWindow(plan, order)],
      ["load", order.demand],
      ...Object.entries(order.extra ?? {}),
    ]),
    element("div.buttons", {}, buttons),
  ];
}

async function cancel(order) {
  if (await ask(`Cancel order ${order}?`, "Cancel order")) {
    await act({ event: "cancel", order }, () => `Cancelled ${order}.`);
  }
}

const unpin = (order) => act({ event: "pin", order, vehicle: null }, () => `Unpinned ${order}.`);

async function pin(plan, { order, vehicle: current }) {
  const option = ({ vehicle }) =>
    element("option", { value: vehicle, selected: vehicle === current }, vehicle);
  const choice = element("select", {}, plan.vehicles.filter((own) => !own.out).map(option));
  const question = `Keep ${order} on one vehicle. Other orders make way for it.`;
  if (await ask(question, "Pin", field("Vehicle", choice))) {
    const vehicle = choice.value;
    await act({ event: "pin", order, vehicle }, () => `Pinned ${order} to ${vehicle}.`);
  }
}

export function vehicleDetails({ plan }, entry) {
  const { vehicle, position, out } = entry;
  const resume = () => act({ event: "vehicle", vehicle }, () => `${vehicle} is back in service.`);
  return [
    facts([
      ["stops", summaryOf(plan, entry)],
      ["shift", formatWindow(plan, entry)],
      ["position", position ? `reported at ${formatTime(plan, position.time)}` : "estimated"],
    ]),
    element(
      "div.buttons",
      {},
      button("Copy driver's link", () => copyLink("vehicles", vehicle)),
      out
        ? button("Back in service", resume)
        : button("Report breakdown", () => breakdown(vehicle), "danger"),
    ),
  ];
}

async function breakdown(vehicle) {
  const question = `Take ${vehicle} out of service, and give its stops to others?`;
  if (await ask(question, "Report breakdown")) {
    const outcome = ({ unserved = [] }) =>
      `${vehicle} is out of service. Unserved orders: ${unserved.length || "none"}.`;
    await act({ event: "breakdown", vehicle }, outcome);
  }
}
