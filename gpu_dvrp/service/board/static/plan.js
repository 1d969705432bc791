// The reply of GET /plan, arranged for the map and the list.

// Red is left out, since it means late or unserved.
const COLOURS = [
  "#1f6fd0", "#12805c", "#8a45c4", "#b86200", "#c2338f",
  "#0b7f96", "#5f7312", "#4a4fb5", "#7d5236", "#47596b",
];

/** Add `fleet` and `orderById` to a plan. Each vehicle gets a colour and its stops `ahead`. */
export function arranged(plan) {
  const orderById = new Map(plan.orders.map((order) => [order.order, order]));
  const lateBy = new Map();
  for (const { order, by } of plan.late) lateBy.set(order, Math.max(by, lateBy.get(order) ?? 0));
  const fleet = new Map();
  for (const [index, entry] of plan.vehicles.entries()) {
    const stops = numbered(entry, lateBy);
    const ahead = stops.filter((stop) => !stop.isOver && !isDone(orderById.get(stop.order)));
    const overruns = plan.late.filter((own) => own.vehicle === entry.vehicle && own.order === null);
    const isLate = overruns.length > 0 || ahead.some((stop) => stop.lateBy > 0);
    const colour = COLOURS[index % COLOURS.length];
    fleet.set(entry.vehicle, { ...entry, stops, ahead, overruns, isLate, colour });
  }
  const unserved = plan.orders.filter((order) => order.status === "unserved");
  const rejected = plan.orders.filter((order) => order.status === "rejected");
  const lateStops = [...fleet.values()].flatMap((own) => own.ahead.filter((stop) => stop.lateBy));
  lateStops.sort((a, b) => b.lateBy - a.lateBy);
  return { ...plan, orderById, fleet, unserved, rejected, lateStops };
}

const isDone = (order) => order?.status === "done";

/** A vehicle's stops of the whole day. They keep their numbers as earlier ones are finished. */
function numbered({ committed, planned, reports, depot }, lateBy) {
  let number = 0;
  const stops = [...committed, ...planned];
  return stops.map((stop, index) => ({
    ...stop,
    from: stops[index - 1] ?? depot,
    number: stop.order === null ? null : ++number,
    isCommitted: index < committed.length,
    // A vehicle that does not report is taken to follow its plan.
    isOver: stop.done || stop.failed || (!reports && index < committed.length - 1),
    lateBy: stop.order === null ? 0 : Math.max(lateBy.get(stop.order) ?? 0, stop.lateness ?? 0),
  }));
}

export const hasPosition = (place) => Number.isFinite(place?.x) && Number.isFinite(place?.y);

/** The keys by which an event gives a position. */
export const positionKeys = (plan, { x, y }) => (plan.geographic ? { lat: y, lon: x } : { x, y });
