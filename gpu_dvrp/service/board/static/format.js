// Times, windows and details as text. `day` is any reply that has `clock`.

export function formatTime(day, time) {
  if (time === null || time === undefined) return "";
  if (!day.clock) return String(Math.round(time * 10) / 10);
  const minutes = Math.round(time);
  return `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}`;
}

export const formatDuration = (day, time) =>
  day.clock ? `${Math.ceil(time)} min` : formatTime(day, time);

export function formatWindow(day, { opens, closes }) {
  const [from, until] = [formatTime(day, opens), formatTime(day, closes)];
  if (opens && until) return `${from}–${until}`;
  if (until) return `by ${until}`;
  return opens ? `from ${from}` : "any time";
}

export const asText = (value) =>
  typeof value === "object" ? JSON.stringify(value) : String(value);

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
