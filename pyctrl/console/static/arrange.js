// A goal arrangement, made by dragging; and the guests' offers.

import { $, action, api, button, carefulButton, complain, count, fill, make } from "./parts.js";
import { skillPicker, skills, text, toast, when } from "./parts.js";
import { picker as runPicker } from "./controls.js";
import { topView } from "./topview.js";

const TURN = Math.PI / 12;
const HINT = "Drag things to where they belong: beside, on or in others. The knob turns them.";
const EMPTY = "The camera sees nothing to move. Put things on the table, and look again.";

// Each draft has `places` in the order of setting down, and the robot's preview of them.
let [table, drafts, offered] = [null, [], null];
const draft = () => drafts.at(-1) ?? { places: [], words: [], objects: table?.objects ?? [] };

const onDrop = (things, turn) => place(things, turn).catch(complain);
const view = topView($("table"), { onDrop, onChoose: enable });
const picker = skillPicker($("arrange-skill"), enable);

function enable() {
  $("turn-left").disabled = $("turn-right").disabled = !view.hasChoice();
  $("undo").disabled = !drafts.length;
  $("save").disabled = !(draft().words.length && picker.name());
}

function show() {
  const { objects, words, picture } = draft();
  view.show(objects);
  $("goal").hidden = !words.length;
  $("hint").hidden = words.length > 0;
  if (picture) $("goal").src = picture;
  fill($("goal-words"), words.map((line) => make("li", {}, line)));
  enable();
}

async function previewed(places) {
  const told = await api("POST", "arrangements/preview", { table: table.id, places });
  const rested = places.map((place) => {
    const [x, y] = told.objects.find((thing) => thing.id === place.object).xy;
    return { ...place, x, y };
  });
  return { ...told, places: rested };
}

/** The first thing was dragged, and the others ride on it. */
async function place(things, turn) {
  const [seen, before] = [table, draft().places];
  const others = before.filter((old) => !things.some((thing) => thing.id === old.object));
  const own = things.map(({ id, xy: [x, y] }) => {
    const earlier = before.find((old) => old.object === id)?.turn_rad ?? 0;
    return { object: id, x, y, turn_rad: (earlier + turn) % (2 * Math.PI) };
  });
  let next = await previewed([...others, ...own]);
  const [dx, dy] = ["x", "y"].map((axis) => next.places[others.length][axis] - own[0][axis]);
  if (own.length > 1 && Math.hypot(dx, dy) > 0.001) {
    // It slid to a firm place, and its load goes with it.
    next = await previewed([...others, ...own.map((p) => ({ ...p, x: p.x + dx, y: p.y + dy }))]);
  }
  if (seen === table) drafts.push(next);
  show();
}

const look = action(async () => {
  Object.assign($("hint"), { textContent: "Looking at the table…", hidden: false });
  try {
    [table, drafts] = [await api("GET", "table"), []];
  } catch (error) {
    $("hint").textContent = error.message;
    return;
  }
  const any = table.objects.some((thing) => !thing.fixed);
  $("hint").textContent = any ? HINT : EMPTY;
  view.lay(table);
  show();
});

async function learned(told) {
  toast(`Learned ${told.skill}: ${told.summary}.`);
  await skills.load();
}

async function save() {
  const [skill, by] = [picker.name(), $("by").value.trim() || null];
  const { places } = draft();
  const told = await api("POST", "arrangements", { table: table.id, places, skill, by });
  drafts = [];
  show();
  if (told.waiting) {
    dispatchEvent(new Event("offers"));
    return toast("Thank you. It waits for the owner to accept it.");
  }
  await learned(told);
  picker.choose(skill);
  runPicker.choose(skill);
}

function offer(row) {
  const decide = (method, then) => async () => {
    await then(await api(method, `offers/${row.id}`));
    await loadOffers();
    dispatchEvent(new Event("offers"));
  };
  const isNew = !skills.rows.some((skill) => skill.name === row.skill);
  return make(
    "div",
    { className: "tile" },
    row.problem
      ? text(row.problem, "failed")
      : [
          make("img", { src: row.picture, alt: "The arrangement" }),
          make("strong", {}, row.skill, isNew && make("span", { className: "quiet" }, " (new)")),
          text(row.words.join(", ")),
          text(`${row.by || "A guest"}, ${when(row.offered)}`, "quiet"),
        ],
    make(
      "div",
      { className: "owner row even" },
      !row.problem && button("Accept", decide("POST", learned), "primary"),
      carefulButton("Decline", "Tap again", decide("DELETE", () => {})),
    ),
  );
}

async function loadOffers() {
  const { waiting, offers } = await api("GET", "offers");
  $("offers").hidden = !waiting;
  fill(
    $("offers"),
    make("h2", {}, `${count(waiting, "arrangement")} from guests, waiting for the owner`),
    make("div", { className: "tiles" }, offers.map(offer)),
  );
}

export function showStatus({ offers: number, role, skill }) {
  // A guest most likely adds to the robot's present skill. The owner must choose one.
  if (offered === null) picker.choose(role === "guest" ? skill || null : "");
  Object.assign($("offer-count"), { textContent: number, hidden: !number });
  if (number !== offered && !$("arrange-page").hidden) loadOffers().catch(complain);
  offered = number;
}

export function open() {
  if (!drafts.length) look();
  loadOffers().catch(complain);
}

$("look").onclick = look;
$("save").onclick = action(save);
$("turn-left").onclick = () => view.turn(TURN);
$("turn-right").onclick = () => view.turn(-TURN);
$("undo").onclick = () => {
  drafts.pop();
  show();
};
$("zoom").onclick = () => {
  $("zoom").ariaPressed = $("zoom").ariaPressed !== "true";
  view.zoom($("zoom").ariaPressed === "true");
};
enable();
