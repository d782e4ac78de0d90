// Which part of the graph is in sight: zooming and panning, by wheel, drag, pinch, key and button.

const CROWDED_BELOW = 0.25;
const LEGIBLE_FROM = 0.4;
const COMFORTABLE = 0.6;
const CLOSEST = 4;

class Camera {
  constructor(svg) {
    Object.assign(this, { svg, pointers: new Map(), isZoomed: false });
    const buttons = {
      "zoom-in": () => this.zoom(1.5), "zoom-out": () => this.zoom(1 / 1.5), fit: () => this.fit(),
      "pan-left": () => this.pan(-1, 0), "pan-right": () => this.pan(1, 0),
      "pan-up": () => this.pan(0, -1), "pan-down": () => this.pan(0, 1),
    };
    for (const [id, action] of Object.entries(buttons)) byId(id).addEventListener("click", action);
    svg.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.zoom(Math.exp(-Math.sign(event.deltaY) * 0.2), event);
    }, { passive: false });
    svg.addEventListener("pointerdown", (event) => {
      this.pointers.set(event.pointerId, event);
      this.hasDragged = this.pointers.size > 1;
    });
    addEventListener("pointermove", (event) => this.follow(event));
    for (const type of ["pointerup", "pointercancel"]) addEventListener(type, (event) => this.pointers.delete(event.pointerId));
  }

  /** Takes the measure of the graph, once it has been drawn. */
  begin() {
    const { x, y, width, height } = this.svg.getBBox();
    this.whole = { x: x + width / 2, y: y + height / 2, width: width + 100, height: Math.max(height, 320) + 32 };
    this.fit();
    new ResizeObserver(() => (this.isZoomed ? this.look(this.x, this.y, this.scale) : this.fit())).observe(this.svg);
  }

  scaleFor({ width, height }) {
    return Math.min(this.svg.clientWidth / width, this.svg.clientHeight / height);
  }

  fit() {
    this.look(this.whole.x, this.whole.y, this.scaleFor(this.whole), false);
  }

  /** Puts a point of the graph in the middle. It stays within the graph, which thus cannot get lost. */
  look(x, y, scale, isZoomed = true) {
    const { svg, whole } = this, width = svg.clientWidth / scale, height = svg.clientHeight / scale;
    const within = (value, middle, size) => Math.max(middle - size / 2, Math.min(middle + size / 2, value));
    Object.assign(this, { x: within(x, whole.x, whole.width), y: within(y, whole.y, whole.height), scale, isZoomed });
    svg.setAttribute("viewBox", `${this.x - width / 2} ${this.y - height / 2} ${width} ${height}`);
    svg.classList.toggle("crowded", scale < CROWDED_BELOW);
    byId("stage").classList.toggle("zoomed", isZoomed);
  }

  /** Keeps the point under `pointer` in its place; by default, the middle. */
  zoom(factor, pointer) {
    const scale = Math.min(CLOSEST, this.scale * factor);
    if (scale <= this.scaleFor(this.whole) * 1.01) return this.fit();
    const at = pointer ? new DOMPoint(pointer.clientX, pointer.clientY).matrixTransform(this.svg.getScreenCTM().inverse()) : this;
    this.look(at.x + ((this.x - at.x) * this.scale) / scale, at.y + ((this.y - at.y) * this.scale) / scale, scale);
  }

  /** Moves by a fifth of what is in sight. */
  pan(right, down) {
    const { svg, scale } = this;
    this.look(this.x + (right * svg.clientWidth) / 5 / scale, this.y + (down * svg.clientHeight) / 5 / scale, scale);
  }

  /** One pointer drags the graph. Two stretch it between them. */
  follow(event) {
    const was = this.pointers.get(event.pointerId);
    if (!was) return;
    const distance = (a, b) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);
    if (!this.hasDragged && distance(event, was) < 5) return;
    this.hasDragged = true;
    this.pointers.set(event.pointerId, event);
    const other = [...this.pointers.values()].find((each) => each !== event);
    if (other) this.zoom(distance(event, other) / (distance(was, other) || 1), other);
    else this.look(this.x - (event.clientX - was.clientX) / this.scale, this.y - (event.clientY - was.clientY) / this.scale, this.scale);
  }

  centre(points) {
    if (!points.length || (!this.isZoomed && this.scale >= LEGIBLE_FROM)) return;
    const [[left, right], [top, bottom]] = [0, 1].map((axis) =>
      [Math.min, Math.max].map((extreme) => points.reduce((sofar, point) => extreme(sofar, point[axis]), points[0][axis])));
    const room = this.scaleFor({ width: right - left + 1.5 * UNIT, height: bottom - top + 1.5 * UNIT });
    this.look((left + right) / 2, (top + bottom) / 2, Math.min(room, Math.max(this.scale, COMFORTABLE)));
  }
}
