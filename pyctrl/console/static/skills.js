// Each skill: what was understood, its demonstrations, its questions and its runs.

import { $, api, button, carefulButton, complain, count, fill, make } from "./parts.js";
import { skills, text, toast, when } from "./parts.js";

const PAGE = 12;
let [chosen, skip, asked] = [null, 0, 0];

const card = (title, ...children) =>
  make("div", { className: "card" }, make("h2", {}, title), ...children);
const picture = (src, alt) => make("img", { src, alt, className: "picture" });
const list = (lines) => make("ul", {}, lines.map((line) => make("li", {}, line)));
const rate = ({ runs, successes }) =>
  runs ? `Done in ${successes} of ${count(runs, "run")} (${Math.round((100 * successes) / runs)}%)` : "Not run yet";
const meter = ({ runs, successes }) => runs > 0 && make("progress", { max: runs, value: successes });

function choose(name, from = 0) {
  [chosen, skip] = [name, from];
  open();
}

function entry(row) {
  return make(
    "button",
    { className: "entry", ariaCurrent: row.name === chosen, onclick: () => choose(row.name) },
    make("strong", {}, row.name),
    make("span", { className: "quiet" }, `${count(row.demonstrations, "demonstration")}. ${rate(row)}`),
    meter(row),
    row.runs_elsewhere > 0 &&
      make("span", { className: "quiet" }, `Other robots: ${row.successes_elsewhere} of ${row.runs_elsewhere}`),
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
      make("strong", { className: run.success ? "good" : "failed" }, run.success ? "Done" : "Not done"),
      text([`${count(run.moves, "move")}.`, ...run.reasons].join(" ")),
      text(when(run.ended), "quiet"),
    );
  const often = skill.failures.filter((failure) => failure.times > 1);
  return card(
    rate(skill),
    meter(skill),
    list(often.map((failure) => `${failure.times} times: ${failure.reason}`)),
    skill.latest_runs.map(line),
  );
}

/** A relation asks which other scenes are like those that it was shown. */
function questions(skill) {
  const body = make("div", { className: "column" });
  async function ask(answers) {
    const told = await api("POST", "ask", { skill: skill.name, ...answers });
    const choice = (question, word, label) =>
      Object.assign(button(label, () => ask({ [word]: [question.number] })), {
        ariaPressed: question.answer === word,
      });
    const line = (question) =>
      make(
        "div",
        { className: "line asked" },
        text(`${question.number}. ${question.text}?`),
        make("div", { className: "segments" }, choice(question, "yes", "Yes"), choice(question, "no", "No")),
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
    make("div", { className: "row" }, make("h1", {}, skill.name), make("span", { className: "tag" }, skill.kind)),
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
    fill($("skill"), card("No skill yet", text("Teach one under Live, or drag its goal under Arrange.")));
    return;
  }
  api("GET", "skill", { name: chosen, skip }).then(
    (skill) => turn === asked && fill($("skill"), page(skill)),
    complain,
  );
}

skills.listeners.push(open);
