// The server reads, fits and writes every part of the page. This sends it what the user does.
import * as question from "./question.js";
import { Refusal, ask, fetched, inTurn, post, startAgain } from "./server.js";
import * as telling from "./told.js";

const byId = (id) => document.getElementById(id);
const MOST_BYTES = 100e6;
// Each fit takes a number. One that has been overtaken stops asking for its progress.
let latestFit = 0;
// The facts that the reading on the page rests on, and the question that the answer is to.
let readWith = {};
let answerTo = null;

// Runs something, and puts any refusal beside its field, or else beside the one named.
async function attempt(near, work) {
  for (const message of document.querySelectorAll(".error")) message.textContent = "";
  for (const field of document.querySelectorAll("[aria-invalid]")) field.removeAttribute("aria-invalid");
  try {
    await work();
  } catch (refusal) {
    const name = refusal.field !== "fit" && byId(`${refusal.field}-error`) ? refusal.field : near;
    byId(`${name}-error`).textContent = refusal.message;
    byId(name)?.closest("details")?.setAttribute("open", "");
    if (byId(name)?.matches("input, select, textarea")) byId(name).setAttribute("aria-invalid", "true");
    byId(name)?.focus();
  }
}

function same(one, other) {
  return Object.keys({ ...one, ...other }).every((name) => one[name] === other[name]);
}

const hasNewFacts = () => !same(readWith, question.valuesOf("facts"));

// An answer must never seem to be to a question that is no longer its own.
function markAnswer() {
  const stale = !answerTo || hasNewFacts() || !same(answerTo, question.valuesOf("question"));
  byId("answer-part").inert = stale;
  byId("stale").hidden = !stale || byId("answer-part").hidden;
}

function showAnswer(html, fields = null) {
  byId("answer-part").innerHTML = html;
  byId("answer-part").hidden = !html;
  answerTo = fields;
  question.restore();
  markAnswer();
}

function working(status) {
  byId("cancel").hidden = byId("progress").hidden = !status;
  byId("fit").setAttribute("aria-disabled", Boolean(status));
  if (byId("status").textContent !== status) byId("status").textContent = status;
}

// The paths are drawn again with the limit, once the typing has paused.
let redrawing = 0;
function drawLimit(after = 0) {
  clearTimeout(redrawing);
  redrawing = setTimeout(() => {
    const picture = byId("paths");
    if (!picture) return;
    const typed = new URLSearchParams({ limit: byId("limit").value, change: byId("change").value });
    picture.src = `${picture.dataset.plain}&${typed}`;
  }, after);
}

function showReading(parts) {
  const focused = document.activeElement.id;
  for (const part of ["table", "facts", "model"]) byId(`${part}-part`).innerHTML = parts[part] ?? "";
  byId("repeating").hidden = !parts.repeating;
  byId("reading").hidden = !parts.table;
  byId("asking").hidden = !parts.model;
  readWith = question.valuesOf("facts");
  answerTo = null;
  question.restore();
  telling.refresh();
  drawLimit();
  markAnswer();
  (byId(focused) ?? byId("table-title"))?.focus();
}

function stopFit() {
  latestFit += 1;
  working("");
}

// What is on the page cannot be used while another reading is on its way.
async function whileReading(words, request) {
  byId("loading").textContent = words;
  byId("reading").inert = byId("asking").inert = true;
  try {
    return await request();
  } finally {
    byId("loading").textContent = "";
    byId("reading").inert = byId("asking").inert = false;
  }
}

function openTable(near, name, request) {
  stopFit();
  showAnswer("");
  const open = async () => {
    const parts = await whileReading(`Reading ${name}…`, request);
    question.forget();
    showAnswer("");
    showReading(parts);
    if (!["bundled", "like"].includes(near)) byId("bundled").value = "";
  };
  return attempt(near, () => inTurn(open));
}

function openFile(near, cells, name) {
  const path = near === "like" ? "like" : "file";
  return openTable(near, name, () => {
    if (cells.size > MOST_BYTES) throw new Refusal({ error: "The file is larger than 100 MB, the limit." });
    return ask(path, { method: "POST", headers: { "X-Name": encodeURIComponent(name) }, body: cells });
  });
}

async function readAgain(path, sent) {
  const parts = await whileReading("Reading the table again…", () => post(path, sent));
  if (path === "facts" || sent.phrase === "") question.forget("facts");
  showReading(parts);
}

function changeReading(near, path, sent) {
  stopFit();
  return attempt(near, () => inTurn(() => readAgain(path, sent)));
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

// Follows the tab's fit to its end, after starting it if there is a way to.
async function follow(start) {
  const mine = (latestFit += 1);
  try {
    await start?.();
    while (mine === latestFit) {
      const state = await ask("fit");
      if (mine !== latestFit || state.cancelled) break;
      if (state.answer) {
        showAnswer(state.answer, state.fields);
        byId("answer-title").focus();
        showPlots();
        break;
      }
      working(state.title);
      if (state.done) byId("progress").value = state.done;
      else byId("progress").removeAttribute("value");
      await new Promise((resume) => setTimeout(resume, 200));
    }
  } finally {
    if (mine === latestFit) working("");
  }
}

async function startFit() {
  if (hasNewFacts()) await readAgain("facts", question.valuesOf("facts"));
  if (byId("asking").hidden) return;
  await post("fit", question.valuesOf("question"));
  showAnswer("");
}

function fit() {
  working("Starting");
  return attempt("fit", () => follow(() => inTurn(startFit)));
}

async function cancel() {
  stopFit();
  await inTurn(() => post("cancel"));
  byId("status").textContent = "Cancelled.";
}

// A report takes some seconds, and may be refused, so the page fetches it and says how it goes.
async function download(link) {
  const cover = "report" in link.dataset ? { title: byId("title").value, details: byId("details").value } : {};
  const status = byId("download-status");
  status.textContent = "Making the file…";
  try {
    const file = await (await fetched(`${link.pathname}?${new URLSearchParams(cover)}`)).blob();
    const href = URL.createObjectURL(file);
    Object.assign(document.createElement("a"), { href, download: link.pathname.split("/").pop() }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
    status.textContent = "";
  } catch (refusal) {
    status.textContent = refusal.message;
  }
}

document.addEventListener("click", (event) => {
  const { target } = event;
  const { choice, remedy, copy } = target.dataset;
  if (target.id === "read-pasted") openFile("pasted", new Blob([byId("pasted").value]), "pasted.txt");
  if (target.id === "unlike") openFile("like", new Blob([]), "the table");
  if (target.id === "cancel") attempt("fit", cancel).then(() => byId("fit").focus());
  if (target.id === "not-right") {
    byId("told").hidden = false;
    byId("told").querySelector("input").focus();
  }
  if (choice !== undefined) changeReading("table", "choice", { phrase: choice });
  if (remedy) {
    for (const [name, value] of Object.entries(JSON.parse(remedy))) {
      question.fill(byId(name), value);
      question.remember(byId(name));
    }
    question.followFormula();
    byId("fit").focus();
    fit();
  }
  if (target.matches("#answer-part a.button")) {
    event.preventDefault();
    download(target);
  }
  if (copy) {
    getSelection().selectAllChildren(byId(copy));
    navigator.clipboard.writeText(byId(copy).textContent).then(() => (target.textContent = "Copied"), () => {});
  }
});

document.addEventListener("change", ({ target }) => {
  if (["file", "like"].includes(target.id) && target.files.length) {
    openFile(target.id, target.files[0], target.files[0].name);
    target.value = "";
  }
  if (target.id === "bundled" && target.value) {
    const name = target.value;
    openTable("bundled", name.replaceAll("_", " "), () => post("bundled", { name }));
  }
  if (target.form?.id === "told") telling.refresh();
});

document.addEventListener("input", ({ target }) => {
  if (target.closest("#cover")) question.remember(target);
  if (!["question", "facts"].includes(target.form?.id)) return;
  question.remember(target);
  if (target.form.id === "question") question.followFormula(target);
  if (["limit", "change"].includes(target.id)) drawLimit(300);
  markAnswer();
  if (!byId("cancel").hidden) cancel();
});

document.addEventListener("submit", (event) => {
  event.preventDefault();
  if (event.target.id === "facts") changeReading("facts", "facts", question.valuesOf("facts"));
  else if (event.target.id === "told") changeReading("told", "told", telling.told());
  else if (byId("cancel").hidden) fit();
});

for (const name of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(name, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", name === "dragover");
    const [file] = event.dataTransfer.files;
    if (name === "drop" && file) openFile("file", file, file.name);
  });
}

// After a reload the server still has the table and the fit, unless it has been started anew.
inTurn(async () => {
  const parts = await ask("state").catch(() => startAgain() ?? {});
  showReading(parts);
  if (parts.model) attempt("fit", () => follow());
});
