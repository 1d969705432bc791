// The line of each leg along the streets, fetched for one vehicle at a time and kept.

import { get, pathOf } from "./api.js";

// Drawing a large fleet anew for each vehicle's reply would keep the page busy.
const REDRAW_MS = 700;

const keyOf = ({ from, x, y }) => `${from?.x},${from?.y},${x},${y}`;
const routeOf = (vehicle) => vehicle.stops.map(keyOf).join(" ");

export class Legs {
  #known = new Map();
  #wanted = [];
  #isFetching = false;

  constructor(onFetched) {
    this.onFetched = onFetched;
  }

  /** The [x, y] points of the way to a stop. It is straight until its streets are known. */
  lineTo(vehicle, stop) {
    const line = this.#known.get(vehicle.vehicle)?.lines.get(keyOf(stop));
    return line?.length ? line : [[stop.from.x, stop.from.y], [stop.x, stop.y]];
  }

  /** Fetch the legs of those of these vehicles whose routes have changed, in this order. */
  async fetchFor(vehicles) {
    this.#wanted = vehicles.filter((vehicle) => vehicle.ahead.length);
    if (this.#isFetching) return;
    this.#isFetching = true;
    let drawnAt = -Infinity;
    while (this.#wanted.length) {
      const vehicle = this.#wanted.shift();
      const route = routeOf(vehicle);
      if (this.#known.get(vehicle.vehicle)?.route === route) continue;
      const reply = await get(pathOf("streets", vehicle.vehicle)).catch(() => null);
      if (!reply) break;
      // Another count means that the plan has changed meanwhile, and its update asks again.
      if (reply.legs.length !== vehicle.stops.length) continue;
      const lines = new Map(vehicle.stops.map((stop, k) => [keyOf(stop), reply.legs[k]]));
      this.#known.set(vehicle.vehicle, { route, lines });
      if (performance.now() - drawnAt < REDRAW_MS) continue;
      drawnAt = performance.now();
      this.onFetched();
    }
    if (drawnAt > -Infinity) this.onFetched();
    this.#isFetching = false;
  }
}
