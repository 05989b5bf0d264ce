// The page: its three parts, and the robot's state.

import * as arrange from "./arrange.js";
import * as controls from "./controls.js";
import { live } from "./live.js";
import { $, api, complain, skills } from "./parts.js";
import * as skillPages from "./skills.js";

const POLL_MS = 3000; // The socket tells of changes; this finds offers, and a lost link.
const PAGES = { live: null, skills: skillPages, arrange };

history.replaceState(null, "", `/${location.hash}`); // The token is in a cookie by now.

let [view, page, asked, shown, settled] = ["camera", "", 0, 0, ""];

async function refresh() {
  const turn = ++asked;
  const status = await api("GET", "status").catch((error) => error);
  if (turn < shown || status.status === 429) return;
  shown = turn;
  if (status instanceof Error) return controls.showLost(status.message);
  document.body.classList.toggle("as-guest", status.role === "guest");
  controls.show(status);
  arrange.showStatus(status);
  const now = JSON.stringify([status.last, status.state === "idle", status.question]);
  if (now !== settled) skills.load().then(() => (settled = now), complain);
}

const viewer = live($("view"), { onStatus: refresh, onScene() {}, onLink: refresh });

function look() {
  viewer.show(page === "live" && !document.hidden ? view : "none");
  for (const button of $("views").children) button.ariaPressed = button.dataset.view === view;
}

function navigate() {
  page = Object.hasOwn(PAGES, location.hash.slice(1)) ? location.hash.slice(1) : "live";
  for (const name of Object.keys(PAGES)) $(`${name}-page`).hidden = name !== page;
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === `#${page}` ? "page" : null;
  }
  skills.load().catch(complain);
  PAGES[page]?.open();
  look();
}

for (const button of $("views").children) {
  button.onclick = () => {
    view = button.dataset.view;
    look();
  };
}
controls.start(refresh);
addEventListener("hashchange", navigate);
addEventListener("offers", refresh);
document.addEventListener("visibilitychange", look);
setInterval(() => document.hidden || refresh(), POLL_MS);
navigate();
refresh();
