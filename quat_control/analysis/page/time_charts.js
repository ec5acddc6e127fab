// The charts of time_charts.py: one time axis for all, and the values under the pointer.
"use strict";

const MARGIN = { l: 52, r: 8, t: 2, b: 20 }; // As in page.css.
const SHORTEST_S = 0.005;
const AROUND_S = 1.5; // Shown, at least, on either side of a linked moment.
const DRAG_MODES = { zooms: "zoom", pans: "pan", scrolls: false };
const DOTS_BELOW = 80; // So few samples are drawn as dots, too.
const PATH_POINTS = 4000;

function element(tag, className = "", text = "") {
  return Object.assign(document.createElement(tag), { className, textContent: text });
}

class TimeCharts {
  constructor(root, { flights, alignments }, series) {
    Object.assign(this, { root, flights, alignments, series });
    this.painter = new Painter();
    this.readers = []; // Each writes one panel's values at a time.
    this.marked = null; // The moment that a link led to.
    for (const flight of flights) Object.assign(flight, { shift: 0, shown: true });
    this.control("drag").value = TOUCH ? "scrolls" : "zooms";
    for (const flight of flights) if (flight.lanes.length) this.addTimeline(flight);
    for (const figure of root.querySelectorAll(".panel")) this.addPanel(figure);
    for (const figure of root.querySelectorAll(".plan")) this.addPlan(figure);
    this.listenToToolbar();
    this.listenToPointer();
    this.listenToLinks();
    if (this.control("align")) this.listenToFlights();
    this.show(...this.whole());
  }

  control(name) {
    return this.root.querySelector(`[name="${name}"]`);
  }

  whole() {
    const starts = this.flights.map((flight) => flight.start_s + flight.shift);
    const ends = this.flights.map((flight) => flight.end_s + flight.shift);
    return [Math.min(...starts), Math.max(...ends, Math.min(...starts) + SHORTEST_S)];
  }

  /** Move every chart to this range, or to the nearest one that lies within the flights. */
  show(from, to) {
    const [start, end] = this.whole();
    const length = Math.min(Math.max(to - from, SHORTEST_S), end - start);
    this.from = Math.min(Math.max(from, start), end - length);
    this.to = this.from + length;
    const decimals = length < 1 ? 3 : length < 100 ? 2 : 1;
    this.control("from").value = this.from.toFixed(decimals);
    this.control("to").value = this.to.toFixed(decimals);
    for (const rule of this.root.querySelectorAll(".pointer")) rule.hidden = true;
    this.painter.refresh();
  }

  listenToToolbar() {
    // Each button's new range, in lengths of the present one from its start.
    const moves = { earlier: [-0.5, 0.5], later: [0.5, 1.5], "zoom in": [0.3, 0.7] };
    for (const [name, shares] of Object.entries({ ...moves, "zoom out": [-0.75, 1.75] })) {
      this.control(name).onclick = () =>
        this.show(...shares.map((share) => this.from + share * (this.to - this.from)));
    }
    this.control("show all").onclick = () => this.show(...this.whole());
    this.control("drag").onchange = () => this.painter.refresh();
    this.control("from").onchange = ({ target: { valueAsNumber: from } }) => {
      if (Number.isNaN(from)) this.show(this.from, this.to);
      else this.show(from, from < this.to ? this.to : from + this.to - this.from);
    };
    this.control("to").onchange = ({ target: { valueAsNumber: to } }) => {
      if (Number.isNaN(to)) this.show(this.from, this.to);
      else this.show(to > this.from ? this.from : to - this.to + this.from, to);
    };
  }

  listenToFlights() {
    const [shifts, boxes] = ["shift", "shown"].map((name) =>
      this.root.querySelectorAll(`[name="${name}"]`),
    );
    const align = () => {
      this.alignments[this.control("align").selectedIndex].forEach((shift, index) => {
        this.flights[index].shift = shift;
        shifts[index].value = Number(shift.toFixed(3));
      });
      this.show(...this.whole());
    };
    this.control("align").onchange = align;
    align();
    this.flights.forEach((flight, index) => {
      shifts[index].onchange = boxes[index].onchange = () => {
        flight.shift = shifts[index].valueAsNumber || 0;
        flight.shown = boxes[index].checked;
        this.show(this.from, this.to);
      };
    });
  }

  listenToLinks() {
    document.addEventListener("click", (event) => {
      const place = event.target.closest("a[data-flight]")?.dataset;
      if (!place) return;
      event.preventDefault();
      const [flight, from, to] = [this.flights[place.flight], +place.from, +place.to];
      const around = Math.max(AROUND_S, 0.15 * (to - from));
      this.marked = { flight, from, to };
      this.show(from + flight.shift - around, to + flight.shift + around);
      this.root.scrollIntoView();
    });
  }

  listenToPointer() {
    const readout = this.root.querySelector(".toolbar output");
    const rules = [...this.root.querySelectorAll(".panel, .timeline")].map((figure) =>
      figure.appendChild(Object.assign(element("span", "pointer"), { hidden: true })),
    );
    const point = (event) => {
      if (!event.target.closest(".panel, .timeline")) return;
      const { left, width } = this.root.getBoundingClientRect();
      const share = (event.clientX - left - MARGIN.l) / (width - MARGIN.l - MARGIN.r);
      if (share < 0 || share > 1) return;
      const time = this.from + share * (this.to - this.from);
      for (const rule of rules) {
        rule.hidden = false;
        rule.style.left = `${event.clientX - left}px`;
      }
      readout.textContent = [`${time.toFixed(3)} s`, ...this.marksAt(time, width)].join(" · ");
      for (const read of this.readers) read(time);
    };
    for (const kind of ["pointermove", "pointerdown"]) this.root.addEventListener(kind, point, true);
  }

  marksAt(time, width) {
    const near = (3 * (this.to - this.from)) / width;
    const texts = this.flights.flatMap(({ lanes, shift, shown }) =>
      lanes
        .flatMap((lane) => (shown ? lane.marks : []))
        .filter(([start, end]) => start - near <= time - shift && time - shift <= end + near)
        .map(([, , text]) => text),
    );
    return [...new Set(texts)].filter(Boolean);
  }

  addTimeline(flight) {
    const figure = this.root.querySelector(".timelines").appendChild(element("figure", "timeline"));
    if (this.flights.length > 1) {
      const key = element("span", "key");
      key.style.background = flight.colour;
      figure.appendChild(element("p")).append(key, flight.label);
    }
    const strips = flight.lanes.map(({ label }) =>
      figure.appendChild(element("div", "lane", label)).appendChild(element("div")),
    );
    this.painter.add(figure, () => {
      flight.lanes.forEach((lane, index) => this.paintLane(strips[index], lane, flight));
    });
  }

  paintLane(strip, { marks, note }, { shift }) {
    const width = strip.clientWidth;
    const pixel = (time) => (width * (time + shift - this.from)) / (this.to - this.from);
    const bars = [];
    let covered = -Infinity;
    for (const [start, end, text, colour] of marks) {
      const [left, right] = [Math.max(pixel(start), 0), Math.min(pixel(end), width)];
      if (right < left || (right - left < 2 && Math.abs(right - covered) < 2)) continue;
      const bar = element("span", "", text);
      bar.title = text;
      bar.style.cssText = `left: ${left}px; width: ${right - left}px; background: ${colour}`;
      bars.push(bar);
      covered = right;
    }
    strip.replaceChildren(marks.length ? "" : note, ...bars);
  }

  /** Return a line's flight, its samples, and the indices of those in range and just outside. */
  look(line) {
    const flight = this.flights[line.flight];
    const times = this.series[line.time].values;
    const first = Math.max(firstFrom(times, this.from - flight.shift) - 1, 0);
    const end = Math.min(firstFrom(times, this.to - flight.shift) + 1, times.length);
    const colour = line.dashed && this.flights.length === 1 ? "#222222" : flight.colour;
    const pen = { color: colour, width: line.dashed ? 1 : 1.4, simplify: false };
    if (line.dashed) pen.dash = "4px,3px";
    return { flight, times, ...this.series[line.values], first, end, pen };
  }

  addPanel(figure) {
    const panel = dataOf(figure);
    const shown = () => panel.lines.filter((line) => this.flights[line.flight].shown);
    let listening = false;
    this.painter.add(figure, () => {
      const data = shown().map((line) => this.curve(line, panel.wraps, figure.clientWidth));
      const plot = drawIn(figure, data, this.layout(data, panel), { doubleClick: false });
      if (listening) return;
      listening = true;
      plot.on("plotly_doubleclick", () => this.show(...this.whole()));
      plot.on("plotly_relayout", (change) => {
        const range = [change["xaxis.range[0]"], change["xaxis.range[1]"]];
        if (range.some(Number.isFinite)) this.show(range[0] ?? this.from, range[1] ?? this.to);
      });
    });
    this.readers.push((time) => {
      const readings = shown().map((line) => this.reading(line, time));
      figure.querySelector("output").replaceChildren(...readings);
    });
  }

  curve(line, wraps, width) {
    const { flight, times, values, first, end, pen } = this.look(line);
    const [x, y] = [[], []];
    for (const index of outline(values, first, end, width)) {
      if (wraps && Math.abs(values[index] - y[y.length - 1]) > 270) {
        x.push(times[index] + flight.shift); // Lift the pen where an angle passes 180 degrees.
        y.push(NaN);
      }
      x.push(times[index] + flight.shift);
      y.push(values[index]);
    }
    const mode = end - first < DOTS_BELOW && !line.dashed ? "lines+markers" : "lines";
    return { x, y, mode, line: pen, marker: { size: 4 } };
  }

  layout(data, { leastRange }) {
    const values = data.flatMap(({ y }) => y.filter(Number.isFinite));
    const low = values.reduce((a, b) => Math.min(a, b), values[0] ?? 0);
    const high = values.reduce((a, b) => Math.max(a, b), low);
    const half = 0.55 * Math.max(high - low, leastRange) || 1;
    const shapes = [];
    if (this.marked) {
      const [x0, x1] = [this.marked.from, this.marked.to].map((t) => t + this.marked.flight.shift);
      const look = { fillcolor: "#fff3d1", line: { color: "#e69f00", width: 1 }, layer: "below" };
      shapes.push({ type: "rect", x0, x1, yref: "paper", y0: 0, y1: 1, ...look });
    }
    const middle = (low + high) / 2;
    return {
      margin: MARGIN,
      shapes,
      hovermode: false,
      dragmode: DRAG_MODES[this.control("drag").value],
      xaxis: { range: [this.from, this.to], ticksuffix: " s", exponentformat: "none" },
      yaxis: { range: [middle - half, middle + half], fixedrange: true, nticks: 5 },
    };
  }

  reading(line, time) {
    const { flight, times, values, decimals, pen } = this.look(line);
    const value = values[nearest(times, time - flight.shift)];
    if (!Number.isFinite(value)) return "";
    const text = value.toFixed(decimals);
    const span = element("span", "", line.dashed ? `(${text})` : text);
    span.style.color = pen.color;
    return span;
  }

  /** The path from above: all of it faint, and the part in range in full colour. */
  addPlan(figure) {
    const paths = dataOf(figure);
    this.painter.add(figure, () => {
      const data = paths.flatMap(([xLine, yLine]) => {
        const [x, y] = [this.look(xLine), this.look(yLine)];
        const part = (first, end) => {
          const every = Math.ceil((end - first) / PATH_POINTS);
          const pick = ({ values }) => values.slice(first, end).filter((_, i) => i % every === 0);
          return { x: [...pick(x)], y: [...pick(y)], mode: "lines", line: x.pen };
        };
        const inRange = part(x.first, x.end);
        const at = inRange.x.findIndex(Number.isFinite);
        const dot = { x: [inRange.x[at]], y: [inRange.y[at]], marker: { color: x.pen.color } };
        const whole = { ...part(0, x.times.length), opacity: 0.2, hoverinfo: "skip" };
        if (!x.flight.shown) return [];
        return xLine.dashed ? [inRange] : [whole, inRange, { ...dot, mode: "markers" }];
      });
      const [xaxis, yaxis] = ["x (m)", "y (m)"].map((text) => ({ title: { text, standoff: 6 } }));
      drawIn(figure, data, { xaxis, yaxis: { ...yaxis, scaleanchor: "x" } });
    });
  }
}

(async () => {
  const root = document.getElementById("time");
  if (!root) return;
  if (!window.DecompressionStream) {
    root.prepend(element("p", "warning", "These charts need a browser of 2023 or later."));
    return;
  }
  const shared = dataOf(root);
  new TimeCharts(root, shared, await Promise.all(shared.series.map(unpack)));
  root.dataset.ready = "";
})();
