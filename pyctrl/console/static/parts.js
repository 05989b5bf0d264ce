// What the pages share. Names and messages only ever become text nodes.

export const $ = (id) => document.getElementById(id);

/** An element with properties and children; children that are false or null are left out. */
export function make(tag, properties, ...children) {
  return fill(Object.assign(document.createElement(tag), properties), ...children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat().filter(Boolean));
  return element;
}

export const text = (words, className = "") => make("p", { className }, words);
/** The page has a button for that. */
export const plain = (reason) => reason.replace("run `pyctrl reset`", "reset");
export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
export const when = (time) =>
  new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });

export async function api(method, path, fields) {
  const inQuery = fields && method !== "POST";
  const request = { method };
  if (fields && !inQuery) {
    request.headers = { "Content-Type": "application/json" };
    request.body = JSON.stringify(fields);
  }
  if (path === "status" || path === "stop") request.signal = AbortSignal.timeout(5000);
  const address = `/api/${path}${inQuery ? `?${new URLSearchParams(fields)}` : ""}`;
  const response = await fetch(address, request).catch(() => {
    throw new Error("The robot cannot be reached. If the arm moves, use its own stop.");
  });
  const answer = await response.json().catch(() => ({ error: "That failed. See `pyctrl logs`." }));
  if (answer.error) throw Object.assign(new Error(answer.error), { status: response.status });
  return answer;
}

let toastTimer;
export function toast(words, bad = false) {
  Object.assign($("toast"), { textContent: words, hidden: false, className: bad ? "bad" : "" });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => ($("toast").hidden = true), bad ? 9000 : 5000);
}

export const complain = (error) => toast(error.message, true);

/** A handler that tells of its failure, and ignores taps while it is at work. */
export function action(work) {
  let busy = false;
  return async (...given) => {
    if (busy) return;
    busy = true;
    try {
      await work(...given);
    } catch (error) {
      complain(error);
    }
    busy = false;
  };
}

export const button = (label, work, className = "") =>
  make("button", { className, onclick: action(work) }, label);

/** Needs a second tap. A dialog would cover the stop button. */
export function carefulButton(label, warning, work) {
  let armedAt = -Infinity;
  const arm = (armed) => {
    armedAt = armed ? performance.now() : -Infinity;
    element.textContent = armed ? warning : label;
    element.classList.toggle("armed", armed);
  };
  const element = button(label, async () => {
    if (armedAt < 0) return arm(true);
    if (performance.now() - armedAt < 400) return; // A double tap is no second thought.
    arm(false);
    await work();
  });
  element.onblur = element.onmouseleave = () => arm(false);
  return element;
}

/** The stored skills, for whoever listens. */
export const skills = {
  rows: [],
  listeners: [],
  async load() {
    const rows = (await api("GET", "skills")).skills;
    if (this.loaded && JSON.stringify(rows) === JSON.stringify(this.rows)) return;
    Object.assign(this, { rows, loaded: true });
    for (const listener of this.listeners) listener();
  },
};

/** Chooses a stored skill, or names a new one. */
export function skillPicker(element, onChange) {
  let wanted = null;
  const select = make("select", { onchange: () => choose(select.value) });
  const input = make("input", { maxLength: 100, autocapitalize: "off", oninput: onChange });
  const naming = make("label", {}, "Its name", input);
  fill(element, make("label", {}, "Skill", select), naming);

  function choose(name) {
    wanted = name;
    const names = skills.rows.map((row) => row.name);
    select.value = names.includes(name) || name === "" ? name : (names[0] ?? "");
    naming.hidden = select.value !== "";
    onChange();
  }
  skills.listeners.push(() => {
    const options = skills.rows.map((row) => new Option(row.name, row.name));
    fill(select, options, new Option("New skill…", ""));
    choose(wanted);
  });
  input.onfocus = () => (wanted = "");
  return { choose, name: () => select.value || input.value.trim() };
}
