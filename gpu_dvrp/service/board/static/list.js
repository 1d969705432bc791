// The list beside the map: what needs attention, then each vehicle's stops against their windows.

import { element } from "./dom.js";
import { asText, formatDuration, formatTime, formatWindow } from "./format.js";

// With more stops than this, only the chosen vehicle shows its own.
const MAX_LISTED_STOPS = 300;
const MAX_PROBLEMS = 30;

/** The list's sections. `select` is called with {order} or {vehicle}. */
export function sections(plan, selection, filter, select) {
  const found = (...values) => values.some((own) => asText(own).toLowerCase().includes(filter));
  const matches = ({ order }) =>
    order !== null && found(order, ...Object.values(plan.orderById.get(order)?.extra ?? {}));
  const view = { plan, selection, select, axis: timeAxis(plan) };
  const urgency = (own) => (own.isLate ? 0 : own.ahead.length ? 1 : 2);
  const vehicles = [...plan.fleet.values()].sort((a, b) => urgency(a) - urgency(b));
  const shown = vehicles
    .map((own) => [own, found(own.vehicle) ? own.ahead : own.ahead.filter(matches)])
    .filter(([own, stops]) => stops.length || found(own.vehicle));
  const hasRoom = shown.flatMap(([, stops]) => stops).length <= MAX_LISTED_STOPS;
  const chosen = selection.vehicle ?? plan.orderById.get(selection.order)?.vehicle;
  const isListed = (own) => hasRoom || own.vehicle === chosen;
  const done = filter ? plan.orders.filter((order) => order.status === "done") : [];
  const delay = ({ order, lateBy }) =>
    `${formatDuration(plan, lateBy)} late on ${plan.orderById.get(order)?.vehicle}`;
  const reason = (order) => order.reason;
  const all = [
    orderSection(view, "Unserved", plan.unserved.filter(matches), reason, "problems"),
    orderSection(view, "Late", plan.lateStops.filter(matches), delay, "problems"),
    ...shown.map(([own, stops]) => vehicleSection(view, own, isListed(own) ? stops : [])),
    orderSection(view, "Rejected", plan.rejected.filter(matches).reverse(), reason),
    orderSection(view, "Done", done.filter(matches), (order) => `by ${order.vehicle}`),
  ];
  return all.some(Boolean) ? all : [element("p.muted", {}, "Nothing matches.")];
}

function orderSection(view, title, orders, note, style = "") {
  if (!orders.length) return null;
  const rows = orders.slice(0, MAX_PROBLEMS).map((own) => {
    const cells = [element("b", {}, own.order), element("span", {}, note(own))];
    return row(view, "note", { order: own.order }, cells);
  });
  const more = orders.length - rows.length;
  const rest = more > 0 && element("p.muted", {}, `and ${more} more; search to find one`);
  const heading = element("h2", {}, `${title} (${orders.length})`);
  return element(`section.${style}`, {}, heading, rows, rest);
}

function row({ selection, select }, style, target, ...cells) {
  const isChosen = Object.entries(target).every(([kind, id]) => selection[kind] === id);
  const attributes = { onclick: () => select(target), "aria-current": isChosen && "true" };
  return element(`button.row.${style}`, attributes, ...cells);
}

function vehicleSection(view, vehicle, stops) {
  const name = element("b", {}, vehicle.vehicle);
  const style = vehicle.isLate ? "late" : "muted";
  const summary = element(`span.${style}`, {}, summaryOf(view.plan, vehicle));
  return element(
    "section.vehicle",
    { style: `--colour: ${vehicle.colour}` },
    row(view, "heading", { vehicle: vehicle.vehicle }, name, summary),
    stops.filter((stop) => stop !== vehicle.stops.at(-1) || stop.order !== null)
      .map((stop) => stopRow(view, vehicle, stop)),
  );
}

export function summaryOf(plan, { out, ahead, done, overruns }) {
  const left = ahead.filter((stop) => stop.order !== null);
  const late = ahead.filter((stop) => stop.lateBy > 0).length;
  const overrun = (own) => `${own.break ? "break" : "shift"} ${formatDuration(plan, own.by)} late`;
  const parts = [
    out && `out: ${out}`,
    done.length && `${done.length} done`,
    left.length ? `${left.length} to go` : !out && "no orders",
    late && `${late} late`,
    left.length && `last at ${formatTime(plan, left.at(-1).start)}`,
    ...overruns.map(overrun),
  ];
  return parts.filter(Boolean).join(" · ");
}

function stopRow(view, vehicle, stop) {
  const { plan } = view;
  const style = stop.lateBy > 0 ? "late" : "";
  const time = element(`span.time.${style}`, {}, formatTime(plan, stop.start));
  if (stop.order === null) {
    return element("div.row.stop.muted", {}, element("span"), element("span", {}, "Depot"), time);
  }
  const { pin, extra } = plan.orderById.get(stop.order) ?? {};
  const note = [pin && "pinned", stop.isCommitted && "under way", extra?.address].filter(Boolean);
  const remark = element("small.muted", {}, note.map(asText).join(" · "));
  return row(
    view,
    "stop",
    { order: stop.order },
    element("span.number", {}, stop.number),
    element("span.name", {}, stop.order, " ", remark),
    time,
    windowBar(view.axis, stop),
    element("small.muted", {}, formatWindow(plan, stop)),
  );
}

/** A function from a time to its percentage of the span from now to the last stop. */
function timeAxis(plan) {
  const stops = [...plan.fleet.values()].flatMap((own) => own.ahead);
  const starts = stops.filter((stop) => stop.order !== null).map((stop) => stop.start);
  const span = starts.reduce((a, b) => Math.max(a, b), plan.time) - plan.time || 1;
  return (time) => Math.round(Math.min(100, Math.max(0, (100 * (time - plan.time)) / span)));
}

function windowBar(axis, stop) {
  const [opens, closes] = [axis(stop.opens ?? 0), axis(stop.closes ?? Infinity)];
  return element(
    "span.bar",
    { title: "The window and the expected time, on a scale from now to the last stop" },
    element("span.window", { style: `left: ${opens}%; right: ${100 - closes}%` }),
    element(`span.mark.${stop.lateBy > 0 ? "late" : ""}`, { style: `left: ${axis(stop.start)}%` }),
  );
}
