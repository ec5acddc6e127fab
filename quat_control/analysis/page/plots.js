// What all charts share, and the drawing of those that have axes of their own.
"use strict";

const TOUCH = matchMedia("(pointer: coarse)").matches; // There a drag must scroll the page.

/** Return the JSON that an element holds. */
function dataOf(element) {
  return JSON.parse(element.querySelector(":scope > script").textContent);
}

/** Draw in a figure, or draw in it again. Return plotly's element. */
function drawIn(figure, data, layout, config = {}) {
  const element = figure.querySelector(":scope > div");
  const axis = { gridcolor: "#e9ecef", linecolor: "#9aa5b1", zeroline: false, showline: true };
  Plotly.react(
    element,
    data,
    {
      font: { family: "system-ui, sans-serif", size: 11, color: "#52606d" },
      margin: { l: 52, r: 8, t: 4, b: 38 },
      width: element.clientWidth,
      height: element.clientHeight,
      showlegend: false,
      dragmode: TOUCH ? false : "zoom",
      hovermode: "closest",
      hoverlabel: { namelength: 0 },
      ...layout,
      xaxis: { ...axis, ...layout.xaxis },
      yaxis: { ...axis, ...layout.yaxis },
    },
    { displayModeBar: false, showTips: false, ...config },
  );
  return element;
}

/** Draws only the figures that are in sight, since a page has dozens. */
class Painter {
  constructor() {
    this.painters = new Map();
    this.inSight = new Set();
    this.stale = new Set();
    this.observer = new IntersectionObserver(
      (entries) => {
        for (const { target, isIntersecting } of entries) {
          if (isIntersecting) this.inSight.add(target);
          else this.inSight.delete(target);
        }
        this.paint(this.inSight);
      },
      { rootMargin: "150px" },
    );
    let width = innerWidth; // A phone's height changes as it scrolls.
    addEventListener("resize", () => {
      if (width !== innerWidth) this.refresh();
      width = innerWidth;
    });
    addEventListener("beforeprint", () => this.paint(this.painters.keys()));
  }

  add(figure, paint) {
    this.painters.set(figure, paint);
    this.stale.add(figure);
    this.observer.observe(figure);
  }

  refresh() {
    this.stale = new Set(this.painters.keys());
    requestAnimationFrame(() => this.paint(this.inSight));
  }

  paint(figures) {
    for (const figure of figures) {
      if (this.stale.delete(figure)) this.painters.get(figure)();
    }
  }
}

const plotPainter = new Painter();
for (const figure of document.querySelectorAll("figure.plot")) {
  plotPainter.add(figure, () => {
    const { data, layout } = dataOf(figure);
    drawIn(figure, data, layout);
  });
}
