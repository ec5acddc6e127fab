// Long series of numbers: unpack them, and pick from them what a screen can show.
"use strict";

/** The reverse of `pack` in packing.py. */
async function unpack({ length, decimals, bytes }) {
  const text = atob(bytes);
  const deflated = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) deflated[i] = text.charCodeAt(i);
  const stream = new Response(deflated).body.pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const values = new Float64Array(length);
  const scale = 10 ** decimals;
  let count = 0;
  for (let i = 0; i < length; i++) {
    let code = 0;
    for (let at = planes.length - length + i; at >= 0; at -= length) code = 256 * code + planes[at];
    if (code) count += code % 2 ? (code - 1) / 2 : -code / 2;
    values[i] = code ? count / scale : NaN;
  }
  return { values, decimals };
}

/** Return the index of the first time that is not before `time`. */
function firstFrom(times, time) {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Return the index of the nearest sample, or -1 outside the series. */
function nearest(times, time) {
  const next = firstFrom(times, time);
  if (next === times.length || time < times[0]) return -1;
  return next && time - times[next - 1] < times[next] - time ? next - 1 : next;
}

/** Return the indices from `first` up to `end`: all, or the lowest and highest of each stretch. */
function outline(values, first, end, stretches) {
  const kept = [];
  const stretch = end - first > 4 * stretches ? Math.ceil((end - first) / stretches) : 1;
  for (let start = first; start < end; start += stretch) {
    let [low, high, absent] = [start, start, start]; // A NaN is kept, since it lifts the pen.
    for (let i = start + 1; i < Math.min(start + stretch, end); i++) {
      if (values[i] < values[low] || Number.isNaN(values[low])) low = i;
      if (values[i] > values[high] || Number.isNaN(values[high])) high = i;
      if (Number.isNaN(values[i])) absent = i;
    }
    const chosen = Number.isNaN(values[absent]) ? [low, high, absent] : [low, high];
    kept.push(...new Set(chosen.sort((a, b) => a - b)));
  }
  return kept;
}
