// The dispatcher's page: keeps the plan current, and ties the map, the list and the panel together.

import { undo, undoable } from "./actions.js";
import { LOST, follow, get, pause, useToken } from "./api.js";
import { orderDetails, vehicleDetails } from "./details.js";
import { ask, byId, element, field, showConnection, update } from "./dom.js";
import { formatTime } from "./format.js";
import { sections } from "./list.js";
import { PlanMap } from "./map.js";
import { editPanel, newOrderPanel } from "./order_form.js";
import { arranged } from "./plan.js";

const MIN_PAUSE_MS = 300;

const board = { plan: null, selection: {}, select, selectWhenKnown };
let map;
let form = null;
let isLoading = false;
let isOutdated = false;

/** Choose {order}, {order, isEditing}, {vehicle}, the {position} of a new order, or nothing. */
function select(selection) {
  board.selection = selection;
  form = null;
  if (selection.isEditing) form = editPanel(board);
  else if (selection.position) form = newOrderPanel(board);
  byId("panel").replaceChildren(...(form ? [panelHeading(form.title), ...form.content] : []));
  render();
  const vehicle = board.plan.fleet.get(selection.vehicle);
  const order = board.plan.orderById.get(selection.order);
  const place = selection.position ?? order ?? (vehicle && map.placeOf(vehicle));
  map.reveal(place, byId("panel").offsetWidth);
  byId("list").querySelector("[aria-current]")?.scrollIntoView({ block: "nearest" });
}

async function selectWhenKnown(selection) {
  await load();
  select(selection);
}

function onMapClick(target, position) {
  // A click must not throw away a form that is being filled in.
  if (!form) return select(target ?? { position });
  board.selection.position = position;
  form.onMove();
  render();
}

function panelHeading(title) {
  const close = element("button.close", { onclick: () => select({}), "aria-label": "Close" }, "×");
  return element("div.title", {}, element("h2", {}, title), close);
}

function render() {
  const { plan, selection } = board;
  renderHeader(plan);
  const filter = byId("filter").value.trim().toLowerCase();
  update(byId("list"), sections(plan, selection, filter, select));
  const order = plan.orderById.get(selection.order);
  const vehicle = plan.fleet.get(selection.vehicle);
  if (!form && order) update(byId("panel"), [panelHeading(order.order), orderDetails(board, order)]);
  if (vehicle) update(byId("panel"), [panelHeading(vehicle.vehicle), vehicleDetails(board, vehicle)]);
  byId("panel").hidden = !(form || order || vehicle);
  map.show(plan, selection);
}

function renderHeader(plan) {
  const count = (...statuses) => plan.orders.filter((own) => statuses.includes(own.status)).length;
  const figure = (number, label, isBad) =>
    element(isBad && number ? "span.late" : "span", {}, element("b", {}, number), ` ${label}`);
  byId("time").textContent = `${plan.clock ? "" : "Time "}${formatTime(plan, plan.time)}`;
  update(byId("counts"), [
    figure(count("planned", "under way"), "to go"),
    figure(count("done"), "done"),
    figure(plan.lateStops.length, "late", true),
    figure(plan.unserved.length, "unserved", true),
    plan.rejected.length > 0 && figure(plan.rejected.length, "rejected"),
  ]);
  const last = undoable(plan);
  byId("undo").disabled = !last;
  // Others' events follow each other too quickly to be read here, so the dialog names them.
  byId("undo").textContent = last?.isOwn ? `Undo ${last.description}` : "Undo the latest event…";
}

async function load() {
  const plan = await get("plan").catch((error) => error);
  if (plan instanceof Error) {
    showConnection(plan.status ? "The plan could not be loaded. Trying again…" : LOST);
    return false;
  }
  showConnection(null);
  board.plan = arranged(plan);
  const isFirst = !map;
  map ??= new PlanMap(byId("map"), plan.geographic, onMapClick);
  render();
  if (isFirst) map.fit();
  return true;
}

/** Load the plan, once for any number of changes that come in the meantime. */
async function onChange() {
  isOutdated = true;
  if (isLoading) return;
  isLoading = true;
  try {
    while (isOutdated) {
      isOutdated = false;
      const began = performance.now();
      const isLoaded = await load();
      isOutdated ||= !isLoaded;
      // A large day is loaded less often, which leaves the page and the service time for clicks.
      await pause(isLoaded ? Math.max(MIN_PAUSE_MS, 3 * (performance.now() - began)) : 2000);
    }
  } finally {
    isLoading = false;
  }
}

async function askForToken() {
  showConnection("The dispatcher's token is needed.");
  const input = element("input", { type: "password", required: true, pattern: "[ -~]+" });
  const question = "Enter the token that the service showed at its start.";
  if (await ask(question, "Open", field("Token", input))) {
    history.replaceState(null, "", `#${encodeURIComponent(input.value.trim())}`);
    useToken(input.value.trim());
  }
}

function tokenInLink() {
  try {
    return decodeURIComponent(location.hash.slice(1));
  } catch {
    return location.hash.slice(1);
  }
}

byId("filter").oninput = () => board.plan && render();
byId("fit").onclick = () => map?.fit();
byId("undo").onclick = () => undo(board.plan).then(onChange);
addEventListener("acted", onChange);
addEventListener("keydown", ({ key }) => {
  if (key === "Escape" && board.plan && !document.querySelector("dialog")) select({});
});
useToken(tokenInLink());
follow(onChange, askForToken);
