// The customer's page: one order's status and expected arrival.

import { pathOf, poll, useToken } from "./api.js";
import { byId, element, update } from "./dom.js";
import { capitalised, formatDuration, formatTime, formatWindow } from "./format.js";

const HEADLINES = {
  planned: "Booked",
  "under way": "On the way to you",
  done: "Completed",
  unserved: "Waiting for a vehicle",
  rejected: "We could not take this order",
};

function render(reply) {
  const { order, status, arrival, promise, time, clock } = reply;
  const isComing = (status === "planned" || status === "under way") && Number.isFinite(arrival);
  const isSoon = clock && arrival > time && arrival - time < 60;
  const expected = [
    element("p.muted", {}, "Expected at"),
    element("p.arrival", {}, formatTime(reply, arrival)),
    isSoon && element("p", {}, `in about ${formatDuration(reply, arrival - time)}`),
    promise && element("p.muted", {}, `Promised for ${formatWindow(reply, promise)}`),
  ];
  const headline = element("h2", {}, HEADLINES[status] ?? capitalised(status));
  update(byId("view"), [
    element("h1", {}, `Order ${order}`),
    element("section.card", {}, headline, isComing && expected),
  ]);
}

const link = new URLSearchParams(location.hash.slice(1));
useToken(link.get("token"));
poll(pathOf("orders", link.get("order") ?? ""), render);
