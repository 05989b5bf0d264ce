// The point cloud, which a drag turns and a pinch or the wheel brings nearer. It is drawn into
// an array with a depth buffer, so it needs no graphics card.

import { dot, write } from "./live-marks.js";

const LEVEL = [[0, 0, 1, 0], [-1, 0, 0, 0], [0, -1, 0, 0]]; // For a camera of unknown pose.
const MAX_WIDTH = 800;
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export class Cloud {
  stale = true;
  #canvas = document.createElement("canvas");
  #orbit = null; // Taken from the camera's own place when the first points come.
  #touched = false;
  #points = new Float32Array();
  #colors;
  #count = 0;
  #pixels;
  #nearest;

  constructor(canvas, isShown, redraw) {
    const fingers = new Map();
    const span = () => {
      const [a, b] = fingers.values();
      return Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY) || 1;
    };
    const on = (name, handle) => {
      const heed = (event) => {
        if (isShown() && this.#orbit && handle(event) !== false) redraw();
      };
      canvas.addEventListener(name, heed, { passive: false });
    };
    on("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      fingers.set(event.pointerId, event);
    });
    on("pointermove", (event) => {
      const last = fingers.get(event.pointerId);
      if (!last) return false;
      const before = fingers.size > 1 && span();
      fingers.set(event.pointerId, event);
      this.#touched = true;
      if (before) return this.#zoom(before / span());
      this.#orbit.heading -= (event.clientX - last.clientX) / 200;
      this.#orbit.pitch = clamp(this.#orbit.pitch + (event.clientY - last.clientY) / 200, 0, 1.57);
    });
    for (const name of ["pointerup", "pointercancel"]) {
      canvas.addEventListener(name, (event) => fingers.delete(event.pointerId));
    }
    on("wheel", (event) => {
      event.preventDefault();
      this.#zoom(Math.exp(clamp(event.deltaY, -100, 100) / 600));
    });
    on("dblclick", () => (this.#orbit = null));
  }

  #zoom(factor) {
    this.#orbit.distance = clamp(this.#orbit.distance * factor, 0.15, 8);
  }

  // Each point has x, y and z in the base frame, and its width.
  #unproject({ color, depth, topics: { camera } }, T) {
    const { width, height, fx, fy, cx, cy, step_m } = camera;
    if (this.#points.length !== 4 * width * height) {
      this.#points = new Float32Array(4 * width * height);
      this.#colors = new Uint32Array(width * height);
    }
    const metres = Float32Array.from({ length: 1024 }, (_, level) => Math.tan(level * step_m));
    const rgba = new Uint32Array(color.context.getImageData(0, 0, width, height).data.buffer);
    const [points, colors, [X, Y, Z]] = [this.#points, this.#colors, T];
    let n = 0;
    for (let v = 0; v < height; v++) {
      for (let u = 0; u < width; u++) {
        const z = metres[depth.levels[v * depth.width + u]];
        if (!z) continue;
        const x = ((u - cx) / fx) * z;
        const y = ((v - cy) / fy) * z;
        points[4 * n] = X[0] * x + X[1] * y + X[2] * z + X[3];
        points[4 * n + 1] = Y[0] * x + Y[1] * y + Y[2] * z + Y[3];
        points[4 * n + 2] = Z[0] * x + Z[1] * y + Z[2] * z + Z[3];
        points[4 * n + 3] = z / fx;
        colors[n++] = rgba[v * width + u];
      }
    }
    [this.#count, this.stale] = [n, false];
  }

  // It turns about the middle of the points, and starts a little aside, so that depth shows.
  #frame(T) {
    const middle = [0, 1, 2].map((axis) => {
      const some = (_, i) => this.#points[4 * Math.floor((i * this.#count) / 499) + axis];
      return Float32Array.from({ length: 499 }, some).sort()[249];
    });
    const distance = 1.1 * Math.hypot(...middle.map((value, i) => value - T[i][3]));
    const heading = Math.atan2(T[0][0], -T[1][0]) + 0.4;
    const pitch = clamp(Math.asin(clamp(-T[2][2], -1, 1)) - 0.25, 0.2, 1.2);
    return { middle, distance, heading, pitch, posed: T !== LEVEL };
  }

  // Returns what takes a point in the base frame to the canvas.
  draw(context, width, height, link, T_base_camera) {
    const T = T_base_camera ?? LEVEL;
    if (this.stale) this.#unproject(link, T);
    if (!this.#count) return () => null;
    if (this.#orbit?.posed !== (T !== LEVEL)) this.#orbit = this.#frame(T);
    const { middle, distance, heading, pitch } = this.#orbit;
    const [c, s, level, down] = [heading, pitch].flatMap((a) => [Math.cos(a), Math.sin(a)]);
    const axes = [[s, -c, 0], [-c * down, -s * down, -level], [c * level, s * level, -down]];
    const view = axes.map((axis, i) => [...axis, (i === 2) * distance - dot(axis, middle)]);
    const { camera } = link.topics;
    const focal = camera.fx * Math.min(width / camera.width, height / camera.height);
    const shrink = Math.min(1, MAX_WIDTH / width);
    this.#splat(view, focal * shrink, Math.ceil(width * shrink), Math.ceil(height * shrink));
    context.drawImage(this.#canvas, 0, 0, width, height);
    if (!this.#touched) write(context, "Drag to turn; pinch or scroll to zoom", width / 2, height - 16);
    return (point) => {
      const [x, y, z] = view.map((row) => dot(row, point) + row[3]);
      return z > 0.02 ? [width / 2 + (focal * x) / z, height / 2 + (focal * y) / z] : null;
    };
  }

  #splat([X, Y, Z], focal, width, height) {
    if (this.#pixels?.width !== width || this.#pixels.height !== height) {
      Object.assign(this.#canvas, { width, height });
      this.#pixels = new ImageData(width, height);
      this.#nearest = new Float32Array(width * height);
    }
    const image = new Uint32Array(this.#pixels.data.buffer).fill(0);
    const [points, colors, nearest] = [this.#points, this.#colors, this.#nearest.fill(Infinity)];
    for (let n = 0; n < this.#count; n++) {
      const x = points[4 * n];
      const y = points[4 * n + 1];
      const z = points[4 * n + 2];
      const far = Z[0] * x + Z[1] * y + Z[2] * z + Z[3];
      if (far < 0.05) continue;
      const scale = focal / far;
      const side = Math.min(Math.ceil(1.3 * scale * points[4 * n + 3]), 8);
      const u = Math.round((width - side) / 2 + scale * (X[0] * x + X[1] * y + X[2] * z + X[3]));
      const v = Math.round((height - side) / 2 + scale * (Y[0] * x + Y[1] * y + Y[2] * z + Y[3]));
      const left = Math.max(u, 0);
      const right = Math.min(u + side, width);
      for (let row = Math.max(v, 0); row < v + side && row < height; row++) {
        for (let at = row * width + left; at < row * width + right; at++) {
          if (far >= nearest[at]) continue;
          nearest[at] = far;
          image[at] = colors[n];
        }
      }
    }
    this.#canvas.getContext("2d").putImageData(this.#pixels, 0, 0);
  }
}
