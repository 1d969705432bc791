// What lies under the routes: tiles from a server, the streets of the map file, or nothing.

import { pause } from "./api.js";

const CREDIT = '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors';
// For each class of road, from the largest: its colour, its width at zoom 14, and its first zoom.
const STYLES = [
  ["#e6d7b8", 3.5, 0], ["#bfc5cc", 2.6, 9], ["#c9ced4", 2, 11],
  ["#d2d6db", 1.3, 12], ["#dde0e4", 0.8, 14],
];
const NAMES_FROM_ZOOM = 15;
const TILE = 256;

export async function addBackground(map) {
  const { tiles, streets } = await fetched("static/map.json");
  if (tiles) L.tileLayer(tiles, { attribution: CREDIT, maxZoom: 19 }).addTo(map);
  else if (streets) streetLayer(await fetched("static/streets.json")).addTo(map);
}

async function fetched(path) {
  for (;;) {
    const response = await fetch(path).catch(() => null);
    if (response?.ok) return response.json();
    await pause(2000);
  }
}

function streetLayer({ scale, classes }) {
  const projectedClasses = classes.map((own) => own.map((street) => projected(street, scale)));
  const layer = L.gridLayer({ attribution: CREDIT });
  layer.createTile = (tile) => drawnTile(projectedClasses, tile);
  return layer;
}

/** A street in the pixels of zoom 0, with its bounds. */
function projected([name, line], scale) {
  const points = [];
  for (let k = 0; k < line.length; k += 2) {
    points.push(L.CRS.EPSG3857.latLngToPoint(L.latLng(line[k + 1] / scale, line[k] / scale), 0));
  }
  return { name, points, bounds: L.bounds(points) };
}

function drawnTile(classes, { x, y, z }) {
  const canvas = document.createElement("canvas");
  canvas.width = canvas.height = TILE * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.lineCap = pen.lineJoin = "round";
  const [zoom, corner] = [2 ** z, L.point(x * TILE, y * TILE)];
  // The margin takes in names and wide strokes that begin on a neighbouring tile.
  const area = L.bounds(
    corner.subtract([100, 100]).divideBy(zoom),
    corner.add([TILE + 100, TILE + 100]).divideBy(zoom),
  );
  const named = [];
  for (let rank = classes.length - 1; rank >= 0; rank--) {
    const [colour, width, firstZoom] = STYLES[rank];
    if (z < firstZoom) continue;
    pen.beginPath();
    for (const street of classes[rank].filter(({ bounds }) => bounds.intersects(area))) {
      const points = street.points.map((point) => point.multiplyBy(zoom).subtract(corner));
      points.forEach((point, k) => (k ? pen.lineTo(point.x, point.y) : pen.moveTo(point.x, point.y)));
      if (street.name && z >= NAMES_FROM_ZOOM) named.push([street.name, points]);
    }
    pen.strokeStyle = colour;
    pen.lineWidth = Math.max(0.6, width * 1.4 ** (z - 14));
    pen.stroke();
  }
  for (const [name, points] of named) drawName(pen, name, points);
  return canvas;
}

/** Write a name at the middle of its street, if the street is long enough for it. */
function drawName(pen, name, points) {
  Object.assign(pen, { font: "11px system-ui", textAlign: "center", textBaseline: "middle" });
  if (points[0].distanceTo(points.at(-1)) < pen.measureText(name).width * 1.3) return;
  const middle = Math.floor(points.length / 2);
  const [from, to] = [points[middle - 1], points[middle]];
  pen.save();
  pen.translate((from.x + to.x) / 2, (from.y + to.y) / 2);
  pen.rotate(Math.atan((to.y - from.y) / (to.x - from.x)) || 0);
  Object.assign(pen, { strokeStyle: "#f6f7f8", lineWidth: 3, fillStyle: "#68727d" });
  pen.strokeText(name, 0, 0);
  pen.fillText(name, 0, 0);
  pen.restore();
}
