// Teach, run, stop, reset, and the robot's questions.

import { $, action, api, button, carefulButton, complain, fill, make } from "./parts.js";
import { plain, skillPicker, skills, text } from "./parts.js";

const JOBS = { run: "run", teach: "teaching", add: "arrangement", calibrate: "calibration" };
const RESTING = { idle: "Ready.", stopped: "Stopped.", fault: "At fault." };
const SETTLE_MS = 500; // A tap that was meant for the button before must not move the arm.

let [status, questionId, refresh, freeSince] = [null, null, null, Infinity];
export const picker = skillPicker($("live-skill"), enable);

async function order(path, fields) {
  await api("POST", path, fields);
  await refresh();
}

function enable() {
  const free = status?.state === "idle" || Boolean(status?.question);
  if (!free) freeSince = Infinity;
  else if (freeSince === Infinity) {
    freeSince = performance.now();
    setTimeout(enable, SETTLE_MS + 20);
  }
  const known = skills.rows.some((row) => row.name === picker.name());
  $("run").disabled = !(known && performance.now() - freeSince >= SETTLE_MS);
  $("teach").disabled = !(free && picker.name());
}

function showState(state, trouble) {
  Object.assign($("state"), { textContent: state, className: `state ${state}` });
  document.title = `${state} · pyctrl`;
  $("trouble").hidden = !trouble;
  $("trouble-text").textContent = trouble;
}

function showQuestion(asking) {
  $("question").hidden = !asking;
  if ((asking?.id ?? null) === questionId) return;
  questionId = asking?.id ?? null;
  if (!asking) return;
  const labels = { yes: "Yes", no: "No", cannot: "It cannot be done" };
  const answers = asking.answers.map((answer) => {
    const give = () => order("answer", { id: asking.id, answer });
    return button(labels[answer], give, answer === "yes" ? "primary" : "");
  });
  if (asking.answers.includes("cannot")) {
    const showIt = () => {
      location.hash = "live";
      return order("teach", { skill: asking.skill });
    };
    answers.unshift(button("I will show it", showIt, "primary"));
  }
  for (const answer of answers) answer.disabled = true;
  setTimeout(() => answers.forEach((answer) => (answer.disabled = false)), SETTLE_MS);
  $("question-text").textContent = asking.text;
  fill($("answers"), answers);
}

function showLast(last) {
  $("last").hidden = !(last && JOBS[last.job]);
  if ($("last").hidden) return;
  const verdict = last.job === "run" ? "done" : "learned";
  const title = `Last ${JOBS[last.job]}: ${last.success ? verdict : `not ${verdict}`}`;
  fill(
    $("last"),
    make("h2", { className: last.success ? "good" : "failed" }, title),
    last.reasons.map((reason) => text(plain(reason))),
  );
}

export function show(now) {
  const skill = status?.skill;
  status = now;
  if (now.skill && now.skill !== skill) picker.choose(now.skill);
  const halted = now.state === "stopped" || now.state === "fault";
  showState(now.state, halted ? plain(now.detail) : "");
  $("trouble-actions").hidden = false;
  const detail = halted ? "" : now.asking ? "Waiting for an answer." : now.detail;
  $("detail").textContent = [detail || RESTING[now.state], ...(now.warnings ?? [])].join(" ");
  $("recording").hidden = now.state !== "recording";
  $("unwatch").hidden = !now.watching;
  $("begin").hidden = now.state === "recording" || now.watching;
  showQuestion(now.asking);
  showLast(now.last);
  enable();
}

export function showLost(why) {
  status = status && { skill: status.skill };
  showState("offline", why);
  $("trouble-actions").hidden = true;
  showQuestion(null);
  enable();
}

export function start(onChange) {
  refresh = onChange;
  // Every tap is sent, and at once: a finger that slides makes no click.
  const stop = () => order("stop").catch(complain);
  $("stop").onpointerdown = stop;
  $("stop").onclick = (event) => event.detail === 0 && stop();
  $("run").onclick = action(() =>
    order("run", { skill: picker.name(), step: $("step").checked, watch: $("watch").checked }),
  );
  $("teach").onclick = action(() => order("teach", { skill: picker.name() }));
  $("finish").onclick = $("unwatch").onclick = action(() => order("end"));
  $("discard").onclick = action(() => order("end", { discard: true }));
  fill(
    $("trouble-actions"),
    button("Reset", () => order("reset"), "primary"),
    carefulButton("Reset and let go", "Hold the object, then tap again", () =>
      order("reset", { release: true }),
    ),
  );
}
