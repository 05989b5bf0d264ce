// The table from above, turned as the camera has it. The drawing's units are millimetres.

const MARGIN = 160;
const REACH_PX = 36; // A finger this near a thing takes it.
const KEYS = { ArrowUp: [1, 0], ArrowDown: [-1, 0], ArrowLeft: [0, 1], ArrowRight: [0, -1] };

const turned = ([x, y], by) => [
  x * Math.cos(by) - y * Math.sin(by),
  x * Math.sin(by) + y * Math.cos(by),
];
const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
const bearing = (from, to) => Math.atan2(to[1] - from[1], to[0] - from[0]);

function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.filter(Boolean));
  return element;
}

/** The thing, and all that rests on it or in it, the lowest first. */
function load(objects, id) {
  const ids = new Set([id]);
  for (const thing of objects) if (thing.on.some((under) => ids.has(under))) ids.add(thing.id);
  return objects.filter((thing) => ids.has(thing.id));
}

/** Turned about the first, and shifted. */
function carried(things, [dx, dy], turn) {
  const [cx, cy] = things[0].xy;
  const move = ([x, y]) => turned([x - cx, y - cy], turn).map((v, i) => v + [cx + dx, cy + dy][i]);
  return things.map((thing) => ({ ...thing, xy: move(thing.xy), outline: thing.outline.map(move) }));
}

/** `onDrop(things, turn)` gets what was carried; `onChoose` is told when the choice changes. */
export function topView(svg, { onDrop, onChoose }) {
  let [table, objects, chosen, grip, whole, waiting] = [null, [], null, null, false, false];
  let knobBearing = 0;

  const screen = (xy) => turned(xy, -table.facing_rad).reverse().map((v) => -1000 * v);
  const points = (outline) => outline.map(screen).join(" ");
  const mmPerPixel = () => 1 / (svg.getScreenCTM()?.a || 1);

  function under(event) {
    const pointer = new DOMPoint(event.clientX, event.clientY);
    const at = pointer.matrixTransform(svg.getScreenCTM().inverse());
    return turned([-at.y / 1000, -at.x / 1000], table.facing_rad);
  }

  function frame() {
    const loose = [...table.objects, ...objects].filter((thing) => !thing.fixed);
    const near = loose.length && !whole;
    const corners = (near ? loose.flatMap((o) => o.outline) : table.outline).map(screen);
    const span = (axis) => {
      const values = corners.map((corner) => corner[axis]);
      const [low, high] = [Math.min(...values), Math.max(...values)];
      const size = Math.max(high - low + 2 * (near ? MARGIN : 30), 480);
      return [(low + high - size) / 2, size];
    };
    const [[x, width], [y, height]] = [span(0), span(1)];
    svg.setAttribute("viewBox", `${x} ${y} ${width} ${height}`);
  }

  function body(thing) {
    const inner = thing.outline.map((p) => p.map((v, i) => 0.86 * v + 0.14 * thing.xy[i]));
    const kind = thing.fixed ? "fixed" : thing.id === chosen ? "chosen" : "";
    const group = shape(
      "g",
      { class: `thing ${kind}`, "data-id": thing.id, "aria-label": thing.id },
      shape("polygon", { class: "body", points: points(thing.outline), fill: `rgb(${thing.rgb})` }),
      thing.open && shape("polygon", { class: "hollow", points: points(inner) }),
    );
    if (!thing.fixed) group.setAttribute("tabindex", 0);
    return group;
  }

  function origin(thing) {
    const start = table.objects.find((other) => other.id === thing.id);
    if (apart(start.xy, thing.xy) < 0.005) return [];
    return [
      shape("polygon", { class: "ghost", points: points(start.outline) }),
      shape("polyline", { class: "trail", points: points([start.xy, thing.xy]) }),
    ];
  }

  function label(thing, now, size) {
    const pile = load(now, thing.id);
    const y = Math.max(...pile.flatMap((o) => o.outline).map((p) => screen(p)[1])) + 1.3 * size;
    const names = pile.map((o) => o.id).reverse().join(" / ").slice(0, 40);
    return shape("text", { x: screen(thing.xy)[0], y, "font-size": size }, names);
  }

  function knob(thing, pixel) {
    const length = Math.max(...thing.outline.map((p) => apart(p, thing.xy))) + 0.045 * pixel;
    const angle = table.facing_rad + knobBearing + (grip?.turn ?? 0);
    const at = [thing.xy[0] + length * Math.cos(angle), thing.xy[1] + length * Math.sin(angle)];
    const [cx, cy] = screen(at);
    return [
      shape("polyline", { class: "arm", points: points([thing.xy, at]) }),
      shape("circle", { class: "knob", cx, cy, r: 20 * pixel }),
      shape("text", { x: cx, y: cy + 7 * pixel, "font-size": 20 * pixel }, "↻"),
    ];
  }

  function draw() {
    if (!table) return;
    const held = grip?.moved ? carried(grip.things, grip.shift, grip.turn) : [];
    if (held.length) held[0].on = [];
    const now = [...objects.filter((o) => !held.some(({ id }) => id === o.id)), ...held];
    const [pixel, own] = [mmPerPixel(), now.find((thing) => thing.id === chosen)];
    const focused = svg.contains(document.activeElement);
    svg.replaceChildren(
      shape("polygon", { class: "top", points: points(table.outline) }),
      shape("circle", { class: "foot", r: 70 }),
      shape("text", { y: 5 * pixel, "font-size": 14 * pixel }, "robot"),
      ...now.flatMap(origin),
      ...now.map(body),
      ...now.filter((thing) => !thing.on.length).map((thing) => label(thing, now, 14 * pixel)),
      ...(own ? knob(own, pixel) : []),
    );
    if (focused) svg.querySelector(".chosen")?.focus({ preventScroll: true });
  }

  function choose(id) {
    if (id !== chosen) knobBearing = 0;
    chosen = id;
    onChoose();
  }

  function nearest(at) {
    const gap = (thing) => Math.min(...[thing.xy, ...thing.outline].map((p) => apart(p, at)));
    const near = objects.filter((o) => !o.fixed && 1000 * gap(o) < REACH_PX * mmPerPixel());
    return near.sort((a, b) => gap(a) - gap(b))[0];
  }

  async function drop(things, shift, turn) {
    waiting = true;
    grip = { things, shift, turn, moved: true };
    draw();
    await onDrop(carried(things, shift, turn), turn);
    [waiting, grip, knobBearing] = [false, null, knobBearing + turn];
    draw();
  }

  const nudge = (shift, turn) => chosen && !grip && drop(load(objects, chosen), shift, turn);

  svg.onpointerdown = (event) => {
    if (!table || grip) return;
    const [from, turning] = [under(event), event.target.matches(".knob")];
    const id = event.target.closest(".thing:not(.fixed)")?.dataset.id;
    if (!turning) choose(id ?? nearest(from)?.id ?? null);
    if (chosen) {
      const things = load(objects, chosen);
      grip = { things, from, turning, shift: [0, 0], turn: 0, pointer: event.pointerId };
      svg.setPointerCapture(event.pointerId);
    }
    draw();
  };
  svg.onpointermove = (event) => {
    if (waiting || grip?.pointer !== event.pointerId) return;
    const [at, centre] = [under(event), grip.things[0].xy];
    grip.moved ||= 1000 * apart(at, grip.from) > 6 * mmPerPixel(); // Less is a tap.
    if (!grip.moved) return;
    if (grip.turning) grip.turn = bearing(centre, at) - bearing(centre, grip.from);
    else grip.shift = [at[0] - grip.from[0], at[1] - grip.from[1]];
    draw();
  };
  svg.onpointerup = svg.onpointercancel = (event) => {
    if (waiting || grip?.pointer !== event.pointerId) return;
    if (grip.moved && event.type === "pointerup") return drop(grip.things, grip.shift, grip.turn);
    grip = null;
    draw();
  };
  svg.addEventListener("focusin", ({ target }) => {
    if (!target.dataset.id || target.dataset.id === chosen) return;
    choose(target.dataset.id);
    draw();
  });
  svg.onkeydown = (event) => {
    if (!KEYS[event.key]) return;
    event.preventDefault();
    const step = event.shiftKey ? 0.05 : 0.005;
    nudge(turned(KEYS[event.key], table.facing_rad).map((v) => v * step), 0);
  };
  new ResizeObserver(draw).observe(svg);

  return {
    hasChoice: () => chosen !== null,
    turn: (angle) => nudge([0, 0], angle),
    lay(seen) {
      [table, objects, grip] = [seen, seen.objects, null];
      choose(null);
      frame();
      draw();
    },
    show(now) {
      objects = now;
      draw();
    },
    zoom(out) {
      whole = out;
      if (table) frame();
      draw();
    },
  };
}
