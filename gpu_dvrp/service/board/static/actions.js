// The dispatcher's events: sending them, saying what came of them, and taking them back.

import { send } from "./api.js";
import { ask, say } from "./dom.js";
import { capitalised, formatTime, formatWindow } from "./format.js";

const NOUNS = {
  add: "adding", update: "the edit of", cancel: "cancelling", pin: "the pin of",
  breakdown: "the breakdown of", vehicle: "the change to", end: "ending the shift of",
};

// The day's latest event is mostly some driver's report, so Undo prefers those of this page.
const ownEvents = [];

function describe({ event, order, vehicle }) {
  const subject = [order, vehicle].map((own) => own?.id ?? own).find(Boolean) ?? "the day";
  return `${NOUNS[event] ?? `“${event}” for`} ${subject}`;
}

/** Where and when an `add` or `update` is served, or why it is not. */
export function placement(plan, reply) {
  if (!reply.ok) return capitalised(reply.error);
  if (!reply.accepted) return `Cannot be served: ${reply.reason}`;
  const parts = [
    reply.vehicle ? `${reply.vehicle} arrives at ${formatTime(plan, reply.arrival)}` : "Accepted",
    reply.promise && `promised ${formatWindow(plan, reply.promise)}`,
    reply.displaced?.length && `displaces ${reply.displaced.join(", ")}`,
    ...(reply.warnings ?? []),
  ];
  return parts.filter(Boolean).join("; ");
}

/** Send an event, and say `success(reply)` or why it failed. Resolves to whether it took effect. */
export async function act(event, success) {
  const reply = await send(event);
  if (!reply.ok || reply.accepted === false || reply.cancelled === false) {
    say(`Not done: ${reply.error ?? reply.reason}`, true);
    return false;
  }
  ownEvents.push({ ...event, id: reply.id, isOwn: true });
  dispatchEvent(new Event("acted"));
  say(success(reply));
  return true;
}

/** The event that Undo would take back, with its `description`, or null. */
export function undoable(plan) {
  const event = ownEvents.at(-1) ?? plan.last_event;
  return event && event.event !== "undo" ? { ...event, description: describe(event) } : null;
}

export async function undo(plan) {
  const { id, description } = undoable(plan);
  // Without an id the service takes whatever is latest by the time that the request arrives.
  const caveat = id === undefined ? " If another event comes first, that one is undone instead." : "";
  if (!(await ask(`Undo ${description}?${caveat}`, "Undo"))) return;
  const reply = await send({ event: "undo", of: id });
  // An undo that is refused for good must not bar the way to earlier actions.
  if ((reply.ok || reply.status === 400) && ownEvents.at(-1)?.id === id) ownEvents.pop();
  if (reply.ok) say(`Undid ${describe(reply.undone)}.`);
  else say(`Not undone: ${reply.error}`, true);
}
