// The map. Routes, stops and vehicles share one canvas, which stays quick with thousands of stops.

import { addBackground } from "./background.js";
import { element } from "./dom.js";
import { Legs } from "./legs.js";
import { hasPosition } from "./plan.js";

const RED = "#c62828";
const INK = "#1c2733";
const MAX_NUMBERED_STOPS = 250;
const MAX_NAMED_VEHICLES = 40;

const latLng = ({ x, y }) => L.latLng(y, x);

export class PlanMap {
  #canvas = element("canvas.plan");
  #pen = this.#canvas.getContext("2d");
  #legs = new Legs(() => this.#redraw());
  #targets = [];
  #isDue = false;

  /** `onClick` gets {order}, {vehicle} or nothing, and then the position. */
  constructor(container, geographic, onClick) {
    const zooms = geographic ? { minZoom: 2, maxZoom: 19 } : { crs: L.CRS.Simple, minZoom: -20 };
    const options = { zoomAnimation: false, zoomSnap: 0.25, doubleClickZoom: false };
    this.map = L.map(container, { ...zooms, ...options, zoomControl: false }).setView([0, 0], 2);
    this.map.attributionControl.setPrefix("Leaflet");
    L.control.zoom({ position: "topright" }).addTo(this.map);
    this.map.getPane("overlayPane").append(this.#canvas);
    this.map.on("move zoom resize", () => this.#redraw());
    this.map.on("click", ({ containerPoint, latlng }) => {
      const { lng, lat } = geographic ? latlng.wrap() : latlng;
      onClick(this.#targetAt(containerPoint), { x: +lng.toFixed(6), y: +lat.toFixed(6) });
    });
    this.map.on("mousemove", ({ containerPoint }) => {
      const target = this.#targetAt(containerPoint);
      container.classList.toggle("on-target", Boolean(target));
      container.title = target?.order ?? target?.vehicle ?? "";
    });
    if (geographic) {
      L.control.scale().addTo(this.map);
      addBackground(this.map);
    }
  }

  /** Draw a plan. `selection` may have a `vehicle`, an `order`, and the `position` of a draft. */
  show(plan, selection) {
    Object.assign(this, { plan, selection });
    this.chosen = plan.fleet.get(selection.vehicle ?? plan.orderById.get(selection.order)?.vehicle);
    this.others = [...plan.fleet.values()].filter((vehicle) => vehicle !== this.chosen);
    if (plan.geographic) this.#legs.fetchFor([this.chosen, ...this.others].filter(Boolean));
    this.#redraw();
  }

  /** Fit the depots and the accepted orders. A rejected one may be on another continent. */
  fit() {
    const orders = this.plan.orders.filter((order) => order.status !== "rejected");
    const depots = this.plan.vehicles.map((vehicle) => vehicle.depot);
    const places = [...depots, ...orders].filter(hasPosition);
    if (!places.length) return;
    const bounds = L.latLngBounds(places.map(latLng));
    const isPoint = bounds.getNorthEast().equals(bounds.getSouthWest());
    if (isPoint) this.map.setView(bounds.getCenter(), this.plan.geographic ? 14 : 3);
    else this.map.fitBounds(bounds, { padding: [40, 40], animate: false });
  }

  /** Pan so that a place is in view, and clear of the `covered` pixels on the left. */
  reveal(place, covered) {
    if (!hasPosition(place)) return;
    const left = covered < this.map.getSize().x * 0.6 ? covered : 0;
    const padding = { paddingTopLeft: [left + 30, 30], paddingBottomRight: [30, 30] };
    this.map.panInside(latLng(place), padding);
  }

  /** Where a vehicle last reported, or else where its plan has it now. */
  placeOf(vehicle) {
    const last = vehicle.stops.findLast((stop) => stop.isCommitted);
    const isPassed = last?.isOver && last.start > vehicle.position?.time;
    if (vehicle.position && !isPassed) return vehicle.position;
    if (!last) return vehicle.depot;
    if (last.isOver || this.plan.time >= last.arrive || !hasPosition(last)) return last;
    const line = this.#legs.lineTo(vehicle, last);
    const share = Math.max(0, (this.plan.time - last.depart) / (last.arrive - last.depart));
    const steps = share * (line.length - 1);
    const [from, to] = [line[Math.floor(steps)], line[Math.ceil(steps)]];
    const [x, y] = from.map((value, axis) => value + (to[axis] - value) * (steps % 1));
    return { x, y };
  }

  #targetAt(point) {
    return this.#targets.findLast(({ bounds }) => bounds.contains(point))?.target;
  }

  #redraw() {
    if (this.#isDue || !this.plan) return;
    this.#isDue = true;
    requestAnimationFrame(() => {
      this.#isDue = false;
      this.#clear();
      this.#draw();
    });
  }

  #clear() {
    const { x, y } = this.map.getSize();
    Object.assign(this.#canvas, { width: x * devicePixelRatio, height: y * devicePixelRatio });
    Object.assign(this.#canvas.style, { width: `${x}px`, height: `${y}px` });
    L.DomUtil.setPosition(this.#canvas, this.map.containerPointToLayerPoint([0, 0]));
    this.#pen.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(this.#pen, { textAlign: "center", textBaseline: "middle", lineJoin: "round" });
    this.#pen.font = "600 11px system-ui";
    this.#targets = [];
    this.view = L.bounds([-20, -20], [x + 20, y + 20]);
  }

  #draw() {
    const { plan, chosen, others, selection } = this;
    const countInView = (places) => places.filter((place) => this.#pointInView(place)).length;
    const hasNumbers = countInView(others.flatMap((own) => own.ahead)) <= MAX_NUMBERED_STOPS;
    const hasNames = countInView(others.map((own) => this.placeOf(own))) <= MAX_NAMED_VEHICLES;
    for (const own of plan.orders) {
      if (own.status === "done") this.#disc(own, 3, "#9aa4ae", "", { order: own.order });
    }
    this.#pen.globalAlpha = chosen ? 0.3 : 1;
    for (const vehicle of others) this.#route(vehicle, hasNumbers ? 2.5 : 1);
    for (const vehicle of others) this.#stops(vehicle, hasNumbers);
    this.#pen.globalAlpha = 1;
    if (chosen) this.#route(chosen, 4);
    if (chosen) this.#stops(chosen, true);
    for (const own of plan.rejected) this.#disc(own, 8, "#68727d", "×", { order: own.order });
    for (const own of plan.unserved) this.#disc(own, 10, RED, "!", { order: own.order });
    const depots = new Map(plan.vehicles.map(({ depot }) => [`${depot.x},${depot.y}`, depot]));
    const depotLabel = countInView([...depots.values()]) <= MAX_NAMED_VEHICLES ? "Depot" : "";
    for (const depot of depots.values()) this.#tag(depot, depotLabel, INK, 16);
    this.#pen.globalAlpha = chosen ? 0.5 : 1;
    for (const vehicle of others) this.#vehicle(vehicle, hasNames);
    this.#pen.globalAlpha = 1;
    if (chosen) this.#vehicle(chosen, true);
    this.#ring(plan.orderById.get(selection.order), 15, INK);
    this.#disc(selection.position, 11, INK, "+");
  }

  #pointInView(place) {
    const point = hasPosition(place) && this.map.latLngToContainerPoint(latLng(place));
    return point && this.view.contains(point) ? point : null;
  }

  #route(vehicle, width) {
    const pen = this.#pen;
    for (const stop of vehicle.ahead.filter((own) => hasPosition(own) && hasPosition(own.from))) {
      pen.beginPath();
      for (const [x, y] of this.#legs.lineTo(vehicle, stop)) {
        const point = this.map.latLngToContainerPoint([y, x]);
        pen.lineTo(point.x, point.y);
      }
      const isReturn = stop.order === null;
      pen.setLineDash(isReturn ? [3, 5] : []);
      Object.assign(pen, { strokeStyle: vehicle.colour, lineWidth: isReturn ? width / 2 : width });
      pen.stroke();
    }
    pen.setLineDash([]);
  }

  #stops(vehicle, hasNumbers) {
    const radius = hasNumbers ? 9 : 3;
    // Backwards, so that the next stop lies on top.
    for (const stop of vehicle.ahead.filter((own) => own.order !== null).reverse()) {
      this.#disc(stop, radius, vehicle.colour, hasNumbers ? stop.number : "", { order: stop.order });
      if (stop.lateBy > 0) this.#ring(stop, radius + 3, RED);
    }
  }

  #vehicle(vehicle, hasName) {
    const { vehicle: name, colour, out } = vehicle;
    const label = name.length > 16 ? `${name.slice(0, 15)}…` : name;
    const place = this.placeOf(vehicle);
    this.#tag(place, hasName ? label : "", out ? "#68727d" : colour, -21, { vehicle: name });
  }

  #disc(place, radius, colour, label, target) {
    const point = this.#pointInView(place);
    if (!point) return;
    this.#pen.beginPath();
    this.#pen.arc(point.x, point.y, radius, 0, 2 * Math.PI);
    this.#paint(point, [radius + 2, radius + 2], colour, label, target);
  }

  /** A label that points at a place from `offset` pixels below it. */
  #tag(place, label, colour, offset, target) {
    const point = this.#pointInView(place);
    if (!point) return;
    const pen = this.#pen;
    const half = label ? [pen.measureText(label).width / 2 + 5, 8] : [4, 4];
    const centre = point.add([0, label ? offset : -8]);
    pen.beginPath();
    pen.roundRect(centre.x - half[0], centre.y - half[1], 2 * half[0], 2 * half[1], 3);
    const side = Math.sign(offset) * 5;
    // The tip stops short, so as not to cover the number of a stop at the same place.
    pen.moveTo(point.x, point.y + (label ? side : 0));
    pen.lineTo(point.x + side, centre.y);
    pen.lineTo(point.x - side, centre.y);
    this.#paint(centre, half, colour, label, target);
  }

  #paint(centre, half, colour, label, target) {
    const pen = this.#pen;
    Object.assign(pen, { fillStyle: colour, strokeStyle: "white", lineWidth: 3 });
    pen.stroke();
    pen.fill();
    pen.fillStyle = "white";
    pen.fillText(label, centre.x, centre.y + 0.5);
    const bounds = L.bounds(centre.subtract(half), centre.add(half));
    if (target) this.#targets.push({ target, bounds });
  }

  #ring(place, radius, colour) {
    const point = this.#pointInView(place);
    if (!point) return;
    this.#pen.beginPath();
    this.#pen.arc(point.x, point.y, radius, 0, 2 * Math.PI);
    Object.assign(this.#pen, { strokeStyle: colour, lineWidth: 3 });
    this.#pen.stroke();
  }
}
