// Each skill: what was understood, its demonstrations, its questions and its runs.

import { $, api, button, carefulButton, complain, count, fill, make } from "./parts.js";
import { plain, skills, text, toast, when } from "./parts.js";

const PAGE = 12;
let [chosen, skip, asked] = [null, 0, 0];

const card = (title, ...children) =>
  make("div", { className: "card" }, make("h2", {}, title), ...children);
const picture = (src, alt) => make("img", { src, alt, className: "picture" });
const list = (lines) => make("ul", {}, lines.map((line) => make("li", {}, line)));
const span = (words, className) => make("span", { className }, words);
const meter = (row) => row.runs > 0 && make("progress", { max: row.runs, value: row.successes });

function rate({ runs, successes }) {
  const percent = Math.round((100 * successes) / runs);
  return runs ? `Done in ${successes} of ${count(runs, "run")} (${percent}%)` : "Not run yet";
}

function choose(name, from = 0) {
  [chosen, skip] = [name, from];
  open();
}

function entry(row) {
  return make(
    "button",
    { className: "entry", ariaCurrent: row.name === chosen, onclick: () => choose(row.name) },
    make("strong", {}, row.name),
    span(`${count(row.demonstrations, "demonstration")}. ${rate(row)}`, "quiet"),
    meter(row),
    row.runs_elsewhere > 0 &&
      span(`Other robots: ${row.successes_elsewhere} of ${row.runs_elsewhere}`, "quiet"),
  );
}

function demonstration(skill, shown) {
  const warning = skill.demonstrations > 1 ? "Tap again to drop" : "Again deletes the skill";
  const drop = carefulButton("Drop", warning, async () => {
    const { left } = await api("DELETE", "demonstration", { skill: skill.name, id: shown.id });
    toast(left ? `Learned again from ${count(left, "demonstration")}.` : `Deleted ${skill.name}.`);
    skip = 0;
    await skills.load();
  });
  const used = shown.outlier?.places_used ? "Only its places are used." : "It is not used.";
  return make(
    "div",
    { className: shown.outlier ? "tile outlier" : "tile" },
    make("img", { src: shown.picture, alt: `Demonstration ${shown.id}` }),
    shown.outlier && text(`Outlier: ${shown.outlier.reason}. ${used}`, "warn"),
    text(shown.words.join(", ")),
    text(`No. ${shown.id}, from ${shown.source}, ${when(shown.taught)}`, "quiet"),
    shown.notes.map((note) => text(note, "quiet")),
    make("div", { className: "owner row even" }, drop),
  );
}

function demonstrations(skill) {
  return card(
    count(skill.demonstrations, "demonstration"),
    make("div", { className: "tiles" }, skill.shown.map((shown) => demonstration(skill, shown))),
    skill.demonstrations > PAGE &&
      make(
        "div",
        { className: "row" },
        skip > 0 && button("Back", () => choose(chosen, skip - PAGE)),
        skip + PAGE < skill.demonstrations && button("More", () => choose(chosen, skip + PAGE)),
      ),
  );
}

function runs(skill) {
  const line = (run) =>
    make(
      "div",
      { className: "line" },
      make("strong", {}, run.success ? span("Done", "good") : span("Not done", "failed")),
      text([`${count(run.moves, "move")}.`, ...run.reasons.map(plain)].join(" ")),
      text(when(run.ended), "quiet"),
    );
  const often = skill.failures.filter((failure) => failure.times > 1);
  return card(
    rate(skill),
    meter(skill),
    list(often.map((failure) => `${failure.times} times: ${plain(failure.reason)}`)),
    skill.latest_runs.map(line),
  );
}

/** A relation asks which other scenes are like those that it was shown. */
function questions(skill) {
  const body = make("div", { className: "column" });
  async function ask(answers) {
    const told = await api("POST", "ask", { skill: skill.name, ...answers });
    const choice = (question, label) => {
      const word = label.toLowerCase();
      const element = button(label, () => ask({ [word]: [question.number] }));
      return Object.assign(element, { ariaPressed: question.answer === word });
    };
    const line = (question) =>
      make(
        "div",
        { className: "line asked" },
        text(`${question.number}. ${question.text}?`),
        make("div", { className: "segments" }, ["Yes", "No"].map((l) => choice(question, l))),
      );
    fill(body, picture(told.picture, "The scenes that it asks about"), told.questions.map(line));
  }
  fill(body, make("div", { className: "row" }, button("Let it ask", () => ask({}))));
  const element = card("Which scenes are the same relation?", body);
  element.classList.add("owner");
  return element;
}

function page(skill) {
  const head = make(
    "div",
    { className: "card" },
    make("div", { className: "row" }, make("h1", {}, skill.name), span(skill.kind, "tag")),
    text(skill.meaning),
    picture(skill.picture, skill.summary),
    list([...skill.details, ...(skill.notes ?? []), ...skill.teachers]),
    skill.question && text(`It asks: ${skill.question}`, "warn"),
  );
  return [head, skill.kind === "relation" && questions(skill), demonstrations(skill), runs(skill)];
}

export function open() {
  if ($("skills-page").hidden || !skills.loaded) return;
  if (!skills.rows.some((row) => row.name === chosen)) [chosen, skip] = [skills.rows[0]?.name, 0];
  fill($("skill-list"), skills.rows.map(entry));
  $("skills-page").classList.toggle("split", skills.rows.length > 0);
  const turn = ++asked;
  if (!skills.rows.length) {
    const how = text("Teach one under Live, or drag its goal under Arrange.");
    fill($("skill"), card("No skill yet", how));
    return;
  }
  api("GET", "skill", { name: chosen, skip }).then(
    (skill) => turn === asked && fill($("skill"), page(skill)),
    complain,
  );
}

skills.listeners.push(open);
