// Draws the objects and the next move through any camera. Names are drawn, so they stay text.

const [THING, MOVE] = ["#fff", "#ffc533"];
const MAX_LABEL = 28;

export const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = ([a, b, c], [x, y, z]) => [b * z - c * y, c * x - a * z, a * y - b * x];

export function inverse(T) {
  const axes = [0, 1, 2].map((j) => [T[0][j], T[1][j], T[2][j]]);
  return (point) => axes.map((axis) => dot(axis, point.map((value, i) => value - T[i][3])));
}

function placed(point, { position, quaternion_xyzw: q }) {
  const t = cross(q, point).map((value) => 2 * value);
  return cross(q, t).map((value, i) => position[i] + point[i] + q[3] * t[i] + value);
}

// The lines of a shape's wire frame, at a pose.
function wires({ box, cylinder }, pose) {
  const around = (_, i) => [Math.cos, Math.sin].map((f) => (f((i * Math.PI) / 12) * cylinder[0]) / 2);
  const rim = box
    ? [[1, 1], [-1, 1], [-1, -1], [1, -1]].map(([x, y]) => [(x * box[0]) / 2, (y * box[1]) / 2])
    : Array.from({ length: 24 }, around);
  const half = (box ?? cylinder).at(-1) / 2;
  const [low, high] = [-half, half].map((z) => rim.map((xy) => placed([...xy, z], pose)));
  const posts = low.map((point, i) => [point, high[i]]).filter((_, i) => box || i % 6 === 0);
  return [[...low, low[0]], [...high, high[0]], ...posts];
}

function stroke(context, lines, colour, width, dashes = []) {
  context.beginPath();
  for (const line of lines.filter((points) => points.every(Boolean))) {
    line.forEach(([x, y], i) => (i ? context.lineTo(x, y) : context.moveTo(x, y)));
  }
  context.setLineDash(dashes);
  context.lineJoin = "round";
  for (const [style, more] of [["#0008", 1.5], [colour, 0]]) {
    Object.assign(context, { strokeStyle: style, lineWidth: width + more });
    context.stroke();
  }
}

const FONT = { font: "13px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" };

export function write(context, text, x, y, colour = "#fff") {
  const width = Object.assign(context, FONT).measureText(text).width + 8;
  context.fillStyle = "#14161ad0";
  context.fillRect(x - width / 2, y - 9, width, 18);
  context.fillStyle = colour;
  context.fillText(text, x, y + 1);
}

function arrow(context, project, from, move) {
  const rise = 0.3 * Math.hypot(...from.map((value, i) => value - move.position[i]));
  const arc = Array.from({ length: 21 }, (_, n) => {
    const [x, y, z] = from.map((value, i) => value + ((move.position[i] - value) * n) / 20);
    return [x, y, z + rise * Math.sin((Math.PI * n) / 20)];
  });
  const way = (move.way.length > 1 ? move.way : arc).map(project);
  if (!way.every(Boolean)) return;
  const [x, y] = way.at(-1);
  const [u, v] = way.findLast(([a, b]) => Math.hypot(a - x, b - y) > 6) ?? way[0];
  const back = Math.atan2(v - y, u - x);
  const barb = (turn) => [x + 13 * Math.cos(back + turn), y + 13 * Math.sin(back + turn)];
  stroke(context, [way, [barb(0.45), [x, y], barb(-0.45)]], MOVE, 3);
}

export function annotate(context, width, height, project, scene, move) {
  const seen = (shape, pose) => wires(shape, pose).map((line) => line.map(project));
  const labels = [];
  for (const thing of scene.objects.filter((o) => !o.outline)) {
    const [lines, colour] = [seen(thing.shape, thing), thing.id === move?.object ? MOVE : THING];
    if (thing.obstacle) {
      stroke(context, lines, "#ccc8", 1, [3, 4]);
      continue;
    }
    stroke(context, lines, colour, colour === MOVE ? 2 : 1.2);
    const [middle, corners] = [project(thing.position), lines.flat()];
    const inside = middle && middle[0] > 0 && middle[0] < width && middle[1] > 0 && middle[1] < height;
    if (!inside || !corners.every(Boolean)) continue;
    const text = thing.id.length > MAX_LABEL ? `${thing.id.slice(0, MAX_LABEL)}…` : thing.id;
    labels.push({ text, colour, x: middle[0], y: Math.min(...corners.map(([, y]) => y)) - 12 });
  }
  const written = [];
  for (const label of labels.sort((a, b) => b.y - a.y)) {
    label.half = Object.assign(context, FONT).measureText(label.text).width / 2 + 4;
    label.x = Math.min(Math.max(label.x, label.half), width - label.half);
    const hits = (o) => Math.abs(o.x - label.x) < o.half + label.half && Math.abs(o.y - label.y) < 18;
    while (written.some(hits)) label.y -= 3;
    written.push(label);
    write(context, label.text, label.x, Math.max(label.y, 9), label.colour);
  }
  const moved = move && scene.objects.find((o) => o.id === move.object);
  if (moved && move.quaternion_xyzw) stroke(context, seen(moved.shape, move), MOVE, 2, [5, 4]);
  if (moved) arrow(context, project, moved.position, move);
}
