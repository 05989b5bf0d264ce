// The live view: the camera or the point cloud, with the objects and the next move.

import { Link } from "./live-link.js";
import { Cloud } from "./live-cloud.js";
import { annotate, inverse, write } from "./live-marks.js";

export function live(element, { onStatus, onScene, onLink } = {}) {
  const canvas = element.appendChild(document.createElement("canvas"));
  canvas.className = "live";
  canvas.setAttribute("role", "img");
  Object.assign(canvas.style, { display: "block", width: "100%", height: "100%" });
  const context = canvas.getContext("2d");
  let view = "camera";
  let due = false;
  const cloud = new Cloud(canvas, () => view === "cloud", redraw);
  const link = new Link(told, (up) => {
    onLink?.(up);
    redraw();
  });

  function told(news) {
    const { status, scene, move } = link.topics;
    if (news.has("status")) onStatus?.(status);
    if (news.has("scene") || news.has("move")) onScene?.(scene ? { ...scene, move } : null);
    cloud.stale = true;
    if (news.size) redraw();
  }

  function redraw() {
    if (due || view === "none") return;
    due = true;
    requestAnimationFrame(() => {
      due = false;
      draw();
    });
  }

  function draw() {
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    if (!width || !height) return;
    const sharp = Math.min(devicePixelRatio, 2);
    // An element with no size of its own would grow with the canvas.
    canvas.style.maxHeight = `${innerHeight}px`;
    [canvas.width, canvas.height] = [width * sharp, height * sharp];
    context.scale(sharp, sharp);
    context.fillStyle = "#14161a";
    context.fillRect(0, 0, width, height);
    const { camera, scene, move } = link.topics;
    const ready = camera && link.color.size && (view !== "cloud" || link.depth.size);
    const names = (scene?.objects ?? []).filter((o) => !o.fixed).map((o) => o.id);
    const what = view === "cloud" ? "Point cloud" : "Camera";
    canvas.setAttribute("aria-label", `${what}: ${names.join(", ") || "no objects"}`);
    canvas.dataset.showing = ready && link.up ? view : "none";
    if (ready) {
      const T_base_camera = camera.T_base_camera ?? scene?.T_base_camera;
      const project =
        view === "cloud"
          ? cloud.draw(context, width, height, link, T_base_camera)
          : picture(width, height, camera, T_base_camera);
      if (scene && T_base_camera) annotate(context, width, height, project, scene, move);
    }
    if (ready && link.up) return;
    // An old picture must not pass for the present.
    context.fillStyle = "#14161acc";
    context.fillRect(0, 0, width, height);
    const waiting = camera === null ? "The camera gives no picture." : "Waiting for the camera…";
    write(context, link.up ? waiting : link.why, width / 2, height / 2);
  }

  function picture(width, height, camera, T_base_camera) {
    const scale = Math.min(width / camera.width, height / camera.height);
    const [w, h] = [camera.width * scale, camera.height * scale];
    const [left, top] = [(width - w) / 2, (height - h) / 2];
    context.drawImage(link.color.canvas, 0, 0, camera.width, camera.height, left, top, w, h);
    const toCamera = T_base_camera && inverse(T_base_camera);
    return (point) => {
      const [x, y, z] = toCamera(point);
      const [u, v] = [(camera.fx * x) / z + camera.cx + 0.5, (camera.fy * y) / z + camera.cy + 0.5];
      return z > 0.02 ? [left + scale * u, top + scale * v] : null;
    };
  }

  function show(wanted) {
    view = wanted;
    canvas.style.touchAction = view === "cloud" ? "none" : "";
    canvas.style.cursor = view === "cloud" ? "grab" : "";
    link.ask(document.hidden ? "none" : view);
    redraw();
  }

  new ResizeObserver(redraw).observe(canvas);
  document.addEventListener("visibilitychange", () => show(view));
  show(view);
  return { show };
}
