// The server reads, fits and writes every part of the page. This sends it what the user does.
"use strict";

const byId = (id) => document.getElementById(id);
const MOST_BYTES = 100e6;
// The tab's key lives in this variable alone, so no other tab can come by it.
let tabKey;
// Each fit takes a number. One that has been overtaken stops asking for its progress.
let latestFit = 0;

class Refusal extends Error {
  constructor(reply) {
    super(reply.error);
    this.field = reply.field;
  }
}

async function fetched(path, options) {
  let response;
  try {
    response = await fetch(path, options);
  } catch {
    throw new Refusal({ error: "The page's server does not answer. Is zoo serve still running?" });
  }
  const reply = await response.json();
  if (!response.ok) throw new Refusal(reply);
  return reply;
}

async function ask(path, options) {
  tabKey ??= (await fetched("/tabs", { method: "POST" })).key;
  return fetched(`/tabs/${tabKey}/${path}`, options);
}

function post(path, fields = {}) {
  const headers = { "Content-Type": "application/json" };
  return ask(path, { method: "POST", headers, body: JSON.stringify(fields) });
}

// Runs something, and puts any refusal beside its field, or else beside the one named.
async function attempt(near, work) {
  for (const message of document.querySelectorAll(".error")) message.textContent = "";
  for (const field of document.querySelectorAll("[aria-invalid]")) field.removeAttribute("aria-invalid");
  try {
    await work();
  } catch (refusal) {
    const name = refusal.field && byId(`${refusal.field}-error`) ? refusal.field : near;
    byId(`${name}-error`).textContent = refusal.message;
    byId(name)?.closest("details")?.setAttribute("open", "");
    if (name !== "fit") byId(name)?.setAttribute("aria-invalid", "true");
    byId(name)?.focus();
  }
}

function show(part, html) {
  byId(`${part}-part`).innerHTML = html;
  byId(`${part}-part`).hidden = !html;
}

function fill(field, value) {
  if (field.type === "checkbox") field.checked = Boolean(value);
  else field.value = value;
  if (value) field.closest("details")?.setAttribute("open", "");
}

// What the user has typed in the question outlives a new reading of the table. It goes by label,
// because a stress or a factor may have moved.
const typed = new Map();
const labelOf = (field) => field.labels[0].textContent.trim();

function showReading(parts) {
  const focused = document.activeElement.id;
  latestFit += 1;
  show("table", parts.table);
  show("model", parts.model);
  show("answer", "");
  for (const field of byId("question")?.querySelectorAll("input, select, textarea") ?? []) {
    if (typed.has(labelOf(field))) fill(field, typed.get(labelOf(field)));
  }
  (byId(focused) ?? byId("table-title")).focus();
}

function showNewData(parts) {
  typed.clear();
  showReading(parts);
}

function openTable(near, cells, name) {
  return attempt(near, async () => {
    if (cells.size > MOST_BYTES) throw new Refusal({ error: "The file is larger than 100 MB, the limit." });
    const headers = { "X-Name": encodeURIComponent(name) };
    showNewData(await ask("file", { method: "POST", headers, body: cells }));
    byId("bundled").value = "";
  });
}

function working(status) {
  byId("cancel").hidden = byId("progress").hidden = !status;
  byId("fit").setAttribute("aria-disabled", Boolean(status));
  if (byId("status").textContent !== status) byId("status").textContent = status;
}

// The place for them is gone if the answer has been withdrawn in the meantime.
async function showPlots() {
  const place = byId("answer-part").querySelector(".pair");
  if (!place) return;
  place.textContent = "Drawing the plots…";
  try {
    const { plots } = await ask("plots");
    if (place.isConnected) place.outerHTML = plots;
  } catch {
    place.textContent = "The plots could not be drawn. The window of zoo serve has the details.";
  }
}

async function fit() {
  const mine = (latestFit += 1);
  show("answer", "");
  working("Starting");
  try {
    await post("fit", Object.fromEntries(new FormData(byId("question"))));
    while (mine === latestFit) {
      const state = await ask("fit");
      if (mine !== latestFit || state.cancelled) break;
      if (state.answer) {
        show("answer", state.answer);
        byId("answer-title").focus();
        showPlots();
        break;
      }
      working(state.title);
      byId("progress").value = state.done;
      await new Promise((resume) => setTimeout(resume, 200));
    }
  } finally {
    if (mine === latestFit) working("");
  }
}

async function cancel() {
  latestFit += 1;
  working("");
  byId("fit").focus();
  await post("cancel");
  byId("status").textContent = "Cancelled.";
}

function remember(field) {
  typed.set(labelOf(field), field.type === "checkbox" ? field.checked : field.value);
}

document.addEventListener("click", ({ target }) => {
  const { choice, remedy, copy } = target.dataset;
  if (target.id === "read-pasted") openTable("pasted", new Blob([byId("pasted").value]), "pasted.txt");
  if (target.id === "cancel") attempt("fit", cancel);
  if (choice !== undefined) attempt("table", async () => showReading(await post("choice", { phrase: choice })));
  if (remedy) {
    for (const [name, value] of Object.entries(JSON.parse(remedy))) {
      fill(byId(name), value);
      remember(byId(name));
    }
    byId("fit").focus();
    attempt("fit", fit);
  }
  if ("report" in target.dataset) {
    target.search = new URLSearchParams({ title: byId("title").value, details: byId("details").value });
  }
  if (copy) {
    getSelection().selectAllChildren(byId(copy));
    navigator.clipboard.writeText(byId(copy).textContent).then(() => (target.textContent = "Copied"), () => {});
  }
});

document.addEventListener("change", ({ target }) => {
  const { column } = target.dataset;
  if (target.id === "file" && target.files.length) {
    openTable("file", target.files[0], target.files[0].name).then(() => (target.value = ""));
  }
  if (target.id === "bundled" && target.value) {
    attempt("bundled", async () => showNewData(await post("bundled", { name: target.value })));
  }
  if (column !== undefined) {
    attempt("table", async () => showReading(await post("role", { column, role: target.value })));
  }
});

// An answer must never stand beside a question that is no longer its own.
document.addEventListener("input", ({ target }) => {
  if (target.form?.id !== "question") return;
  remember(target);
  show("answer", "");
  if (!byId("cancel").hidden) {
    latestFit += 1;
    working("");
    post("cancel");
  }
});

document.addEventListener("submit", (event) => {
  event.preventDefault();
  if (event.target.id === "facts") {
    const facts = Object.fromEntries(new FormData(event.target));
    attempt("table", async () => showReading(await post("facts", facts)));
  } else if (byId("cancel").hidden) attempt("fit", fit);
});

for (const name of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(name, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", name === "dragover");
    const [file] = event.dataTransfer.files;
    if (name === "drop" && file) openTable("file", file, file.name);
  });
}
