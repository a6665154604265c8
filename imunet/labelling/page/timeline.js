// The sets drawn over the plots, and what the mouse does there.

import { element, find, shade } from "./dom.js";
import * as edits from "./edits.js";

const NARROWEST_VIEW_S = 2;
const CLICK_PX = 4;
const NARROWEST_MARK_PX = 5;
const NARROWEST_NUMBERED_PX = 15;
const NARROWEST_CAPTION_PX = 70;
const NARROWEST_RESIZED_PX = 40;

function placed(className, span, view, ...children) {
  const percent = (time_s) => (100 * (time_s - view.start_s)) / (view.end_s - view.start_s);
  // Cut off just outside the view, a long set keeps its caption in sight.
  const [left, right] = [span.start_s, span.end_s].map((time_s) => edits.clamp(percent(time_s), -0.6, 100.6));
  const box = element("div", { className }, ...children);
  Object.assign(box.style, { left: `${left}%`, width: `${right - left}%` });
  return box;
}

function timeAt(event, overlay, view) {
  const { left, width } = overlay.getBoundingClientRect();
  return view.start_s + ((event.clientX - left) / width) * (view.end_s - view.start_s);
}

export class Timeline {
  #overlay = find("#timeline .overlay");
  #overview = find("#overview .overlay");
  #drag = null;
  #frame = 0;
  /** The time under the mouse, while it is over the plots. */
  pointer_s = null;

  /** `actions` has `select(set)`, `moveEdge(set, edge, time_s)` and `add(anchor_s, span_s)`. */
  constructor(actions) {
    this.actions = actions;
    this.#overlay.onpointerdown = (event) => event.button === 0 && this.#press(event);
    this.#overlay.onpointermove = (event) => this.#move(event);
    this.#overlay.onpointerup = () => this.#release();
    this.#overlay.onpointercancel = this.#overlay.onpointerleave = () => {
      this.#drag = this.pointer_s = null;
      this.redraw();
    };
    this.#overlay.addEventListener("wheel", (event) => this.#scroll(event), { passive: false });
    this.#overview.onpointerdown = this.#overview.onpointermove = (event) => {
      if (event.buttons !== 1) return;
      this.#overview.setPointerCapture(event.pointerId);
      this.pan(timeAt(event, this.#overview, this.whole) - this.middle_s);
    };
    addEventListener("resize", () => this.plots?.resize());
  }

  open(labels, duration_s, gaps) {
    Object.assign(this, { labels, gaps, whole: { start_s: 0, end_s: duration_s } });
    this.view = this.whole;
    this.#drag = null;
  }

  /** `make` draws the plots that replace the present ones. */
  replacePlots(make) {
    this.plots?.destroy();
    this.plots = make();
    this.redraw();
  }

  get width_s() {
    return this.view.end_s - this.view.start_s;
  }

  get middle_s() {
    return this.view.start_s + this.width_s / 2;
  }

  show(from_s, to_s) {
    const width_s = edits.clamp(to_s - from_s, NARROWEST_VIEW_S, this.whole.end_s);
    const start_s = edits.clamp(from_s, 0, this.whole.end_s - width_s);
    this.view = { start_s, end_s: start_s + width_s };
    this.redraw();
  }

  pan(by_s) {
    this.show(this.view.start_s + by_s, this.view.end_s + by_s);
  }

  zoom(factor, around_s = this.pointer_s ?? this.middle_s) {
    const allowed = Math.max(factor, NARROWEST_VIEW_S / this.width_s);
    this.show(...[this.view.start_s, this.view.end_s].map((edge_s) => around_s + allowed * (edge_s - around_s)));
  }

  zoomTo(set) {
    const margin_s = Math.max(5, 0.4 * (set.end_s - set.start_s));
    this.show(set.start_s - margin_s, set.end_s + margin_s);
  }

  /** Zoom to a set unless it is in view, and large enough to work on. */
  reveal(set) {
    const isInView = this.view.start_s <= set.start_s && set.end_s <= this.view.end_s;
    if (!isInView || set.end_s - set.start_s < 0.08 * this.width_s) this.zoomTo(set);
  }

  redraw() {
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      if (this.plots) this.#draw();
    });
  }

  #draw() {
    const { view, whole, labels } = this;
    this.plots.show(view);
    const sets = this.#drag?.sets ?? labels.sets;
    const isInView = (span) => edits.overlap(span, view);
    const px_per_s = this.#overlay.clientWidth / this.width_s;
    this.#overlay.replaceChildren(
      ...this.gaps.filter(isInView).map((gap) => placed("gap", gap, view)),
      ...sets.filter(isInView).map((set) => this.#band(set, sets.indexOf(set) + 1, px_per_s)),
      ...labels.sets.filter(isInView).flatMap((set) => this.#marks(set, px_per_s)),
      ...(this.#drag?.sketch ? [placed("sketch", this.#drag.sketch, view)] : []),
      ...(this.pointer_s === null ? [] : [placed("pointer", { start_s: this.pointer_s, end_s: this.pointer_s }, view)]),
    );
    this.#overview.replaceChildren(
      ...sets.map((set) => shade(placed("band", set, whole), set.label)),
      placed("window", view, whole),
    );
  }

  #marks(set, px_per_s) {
    const repetitions = this.labels.repetitions(set);
    const each_px = ((set.end_s - set.start_s) * px_per_s) / repetitions.length;
    if (each_px < NARROWEST_MARK_PX) return [];
    const number = (place) => (each_px < NARROWEST_NUMBERED_PX ? "" : String(place + 1));
    return repetitions.flatMap((each, place) =>
      edits.overlap(each, this.view) ? placed("repetition", each, this.view, number(place)) : [],
    );
  }

  #band(set, number, px_per_s) {
    const width_px = (set.end_s - set.start_s) * px_per_s;
    const isSelected = set.id === this.labels.selectedId;
    const caption =
      width_px < NARROWEST_CAPTION_PX
        ? element("div", { className: "caption narrow" }, String(number))
        : element("div", { className: "caption" }, set.reps ? `${set.reps} × ${set.label}` : set.label);
    const band = shade(placed("band", set, this.view, caption), set.label);
    band.classList.toggle("draft", !this.labels.isConfirmed(set));
    band.classList.toggle("selected", isSelected);
    // Any other handle would catch drags that are meant to pan.
    for (const edge of isSelected && width_px >= NARROWEST_RESIZED_PX ? ["start_s", "end_s"] : []) {
      if (set[edge] < this.view.start_s || set[edge] > this.view.end_s) continue;
      band.appendChild(element("div", { className: "edge" })).dataset.edge = edge;
    }
    return band;
  }

  #press(event) {
    this.#overlay.setPointerCapture(event.pointerId);
    document.activeElement.blur();
    const { edge } = event.target.dataset;
    const anchor_s = timeAt(event, this.#overlay, this.view);
    const set = edge ? this.labels.selected : edits.setAt(this.labels.sets, anchor_s);
    this.#drag = { x: event.clientX, anchor_s, set, edge, isAdding: event.shiftKey, hasMoved: false };
  }

  #move(event) {
    const drag = this.#drag;
    this.pointer_s = timeAt(event, this.#overlay, this.view);
    this.redraw();
    if (!drag || !(drag.hasMoved ||= Math.abs(event.clientX - drag.x) >= CLICK_PX)) return;
    if (drag.isAdding) {
      const [start_s, end_s] = [drag.anchor_s, this.pointer_s].sort((a, b) => a - b);
      drag.sketch = { start_s, end_s };
    } else if (drag.edge) {
      drag.to_s = edits.clamp(this.pointer_s, 0, this.whole.end_s);
      drag.sets = edits.moveEdge(this.labels.sets, drag.set, drag.edge, drag.to_s, this.whole.end_s, Infinity);
    } else {
      this.pan(drag.anchor_s - this.pointer_s);
      this.pointer_s = timeAt(event, this.#overlay, this.view);
    }
  }

  #release() {
    const drag = this.#drag;
    this.#drag = null;
    if (drag?.set && !drag.hasMoved) this.actions.select(drag.set);
    if (drag?.sets) this.actions.moveEdge(drag.set, drag.edge, drag.to_s);
    if (drag?.sketch) this.actions.add(drag.anchor_s, [drag.sketch.start_s, drag.sketch.end_s]);
    this.redraw();
  }

  #scroll(event) {
    event.preventDefault();
    // Firefox may count in lines, not pixels.
    const [across, down] = [event.deltaX, event.deltaY].map((delta) => (event.deltaMode ? 16 * delta : delta));
    if (Math.abs(across) > Math.abs(down)) this.pan((across / this.#overlay.clientWidth) * this.width_s);
    else this.zoom(Math.exp(down / 400), timeAt(event, this.#overlay, this.view));
  }
}
