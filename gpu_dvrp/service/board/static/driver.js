// The driver's page: the stop under way, with next, done and failed.

import { pathOf, poll, send, useToken } from "./api.js";
import { ask, byId, element, facts, field, say, update } from "./dom.js";
import { asText, capitalised, formatTime, formatWindow } from "./format.js";

// A stop's other keys are its order's own, such as an address or a telephone number.
const STOP_KEYS = new Set([
  "order", "depart", "arrive", "start", "x", "y", "lat", "lon", "place", "opens", "closes",
  "done", "failed", "breaks", "lateness", "depart_iso", "arrive_iso", "start_iso",
]);

const link = new URLSearchParams(location.hash.slice(1));
const vehicle = link.get("vehicle") ?? "";
let isSending = false;
let day;

useToken(link.get("token"));
const refresh = poll(pathOf("vehicles", vehicle), (reply) => {
  day = reply;
  render();
});

const nameOf = (stop) => stop.order ?? "Depot";
const action = (label, onclick, style = "") =>
  element(`button.${style}`, { onclick, disabled: isSending }, label);

async function report(event) {
  isSending = true;
  byId("message").hidden = true;
  render();
  const reply = await send({ ...event, vehicle });
  const leaves = reply.leave_at ?? reply.return_at;
  if (!reply.ok) say(capitalised(reply.error), true);
  else if (leaves !== undefined) say(`It is too early. Leave at ${formatTime(day, leaves)}.`);
  else if (reply.stop === null) say("There is no stop for you now.");
  await refresh();
  isSending = false;
  render();
}

async function reportFailure(order) {
  const reason = element("input", { placeholder: "Nobody at home" });
  const retry = element("input", { type: "checkbox", checked: true });
  const fields = [field("Reason", reason), element("label.check", {}, retry, "Try again later")];
  if (await ask(`Did the visit to ${order} fail?`, "Report failure", ...fields)) {
    const details = { reason: reason.value || undefined, retry: retry.checked ? undefined : false };
    await report({ event: "failed", order, ...details });
  }
}

async function reportBreakdown() {
  if (await ask("Give up all your stops, since the vehicle cannot go on?", "Report breakdown")) {
    await report({ event: "breakdown" });
  }
}

function stopCard(heading, stop, ...buttons) {
  const own = Object.entries(stop).filter(([key]) => !STOP_KEYS.has(key));
  const breaks = (Array.isArray(stop.breaks) ? stop.breaks : []).map(({ start, end }) => [
    "break",
    formatWindow(day, { opens: start, closes: end }),
  ]);
  const window = stop.order === null ? [] : [["window", formatWindow(day, stop)]];
  return element(
    "section.card",
    {},
    element("p.muted", {}, heading),
    element("h2", {}, nameOf(stop)),
    facts([...own, ["expected", formatTime(day, stop.start)], ...window, ...breaks]),
    day.geographic && element("a", { href: `geo:${stop.lat},${stop.lon}` }, "Open in a map app"),
    element("div.buttons", {}, buttons),
  );
}

function currentCard(stop, isUnderWay) {
  if (!stop) {
    const text = day.out ? `Out of service: ${day.out}` : "No stops for now";
    return element("section.card", {}, element("h2", {}, text));
  }
  if (!isUnderWay) {
    const isEarly = stop.depart > day.time;
    const heading = isEarly ? `Leave at ${formatTime(day, stop.depart)} for` : "Up next";
    return stopCard(heading, stop, action("Next", () => report({ event: "next" }), "primary"));
  }
  const order = stop.order ?? undefined;
  const done = action("Done", () => report({ event: "done", order }), "primary.done");
  const failed = order && action("Failed", () => reportFailure(order), "danger");
  return stopCard("Under way to", stop, done, failed);
}

function laterRow(stop) {
  const address = element("span.muted", {}, asText(stop.address ?? ""));
  return element("li", {}, element("b", {}, nameOf(stop)), address, formatTime(day, stop.start));
}

function render() {
  // Until the first report, committed stops are only assumed, and `next` reopens them.
  const unfinished = day.committed.filter((stop) => !stop.done && !stop.failed);
  const [first, ...later] = [...unfinished, ...day.planned];
  const progress = `${day.done.length} done · ${formatTime(day, day.time)}`;
  update(byId("view"), [
    element("div.title", {}, element("h1", {}, vehicle), element("span.muted", {}, progress)),
    currentCard(first, day.reports && unfinished.length > 0),
    later.length > 0 && element("h3", {}, "After that"),
    element("ol", {}, later.map(laterRow)),
    !day.out && action("Report breakdown", reportBreakdown, "danger"),
  ]);
}
