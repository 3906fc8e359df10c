// The fields of the question: what is typed in them is kept, and they never show two models.

const byId = (id) => document.getElementById(id);
const fields = (form) => byId(form)?.querySelectorAll(":is(input, select, textarea)[id]") ?? [];
// A field goes by its label, because a stress or a factor may have moved in a new reading.
const labelOf = (field) => field.dataset.key ?? field.labels[0].textContent.trim();
const kept = () => JSON.parse(sessionStorage.typed ?? "{}");

// A list has a box for each value, and always an empty one after them. The first has the label.
const boxesOf = (field) => ("list" in field.dataset ? [...field.parentNode.children] : [field]);
const textOf = (field) => boxesOf(field).map((box) => box.value).filter(Boolean).join("; ");

function addBox(first, value = "") {
  const box = first.cloneNode();
  box.removeAttribute("id");
  box.removeAttribute("name");
  box.removeAttribute("aria-invalid");
  box.setAttribute("aria-label", `Value ${boxesOf(first).length + 1}`);
  box.value = value;
  first.parentNode.append(box);
}

export function valuesOf(form) {
  const values = byId(form) ? Object.fromEntries(new FormData(byId(form))) : {};
  for (const field of fields(form)) if ("list" in field.dataset) values[field.name] = textOf(field);
  return values;
}

export function remember(box) {
  const [field] = boxesOf(box);
  if ("list" in field.dataset && boxesOf(field).at(-1).value) addBox(field);
  const value = field.type === "checkbox" ? field.checked : textOf(field);
  sessionStorage.typed = JSON.stringify({ ...kept(), [labelOf(field)]: value });
}

// Those of one form; or with none, all.
export function forget(form) {
  const typed = form ? kept() : {};
  for (const field of fields(form)) delete typed[labelOf(field)];
  sessionStorage.typed = JSON.stringify(typed);
}

export function fill(field, value) {
  if (field.type === "checkbox") field.checked = Boolean(value);
  else if ("list" in field.dataset) {
    const [first, ...rest] = value.split("; ");
    for (const box of boxesOf(field).slice(1)) box.remove();
    field.value = first;
    for (const text of first ? [...rest, ""] : []) addBox(field, text);
  } else field.value = value;
  if (value) field.closest("details")?.setAttribute("open", "");
}

export function restore() {
  const typed = kept();
  for (const field of [...fields("question"), ...fields("facts"), ...fields("cover")]) {
    if (labelOf(field) in typed) fill(field, typed[labelOf(field)]);
    else if ("list" in field.dataset) fill(field, textOf(field));
  }
  followFormula();
}

const isMenu = (field) => /^(link|factor)-/.test(field.id);

// A formula takes the place of the menus, and they say so. To choose from one drops the formula.
export function followFormula(changed) {
  if (changed && isMenu(changed) && byId("formula").value) {
    byId("formula").value = "";
    remember(byId("formula"));
  }
  for (const menu of [...fields("question")].filter(isMenu)) {
    const standIn = menu.querySelector("[data-before]");
    if (byId("formula").value.trim() && !standIn) {
      const option = new Option("As the formula says, under More", "formula");
      option.dataset.before = menu.value;
      menu.append(option);
      menu.value = "formula";
    } else if (!byId("formula").value.trim() && standIn) {
      if (standIn.selected) menu.value = standIn.dataset.before;
      standIn.remove();
    }
  }
}
