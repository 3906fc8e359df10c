// The form in which the user says what a row is, and points at its columns.

const byId = (id) => document.getElementById(id);

function pointed() {
  const layout = byId("told").elements.layout.value;
  const columns = {};
  for (const field of byId("told").querySelectorAll(`[data-layout="${layout}"] [data-role]`)) {
    if (field.type === "checkbox" ? field.checked : field.value) (columns[field.dataset.role] ??= []).push(field.value);
  }
  return { layout, columns };
}

// Shows the columns that the chosen layout needs, and the words of any column of status.
export function refresh() {
  if (!byId("told")) return;
  const { layout, columns } = pointed();
  for (const part of byId("told").querySelectorAll("[data-layout]")) part.hidden = part.dataset.layout !== layout;
  const status = columns.failed?.[0] ?? "";
  if (byId("words").dataset.of === status) return;
  const { words = [], failing } = JSON.parse(byId("told").dataset.columns).find(({ key }) => key === status) ?? {};
  const said = JSON.parse(byId("told").dataset.failed).filter((word) => words.includes(word));
  byId("words").dataset.of = status;
  byId("words").hidden = !words.length;
  byId("words").lastElementChild.replaceChildren(
    ...words.map((value) => {
      const label = Object.assign(document.createElement("label"), { className: "tick" });
      const checked = (said.length ? said : failing).includes(value);
      label.append(Object.assign(document.createElement("input"), { type: "checkbox", value, checked }), ` ${value || "(an empty cell)"}`);
      return label;
    }),
  );
}

export function told() {
  const boxes = [...byId("words").querySelectorAll("input")];
  const words = (ticked) => boxes.filter((box) => box.checked === ticked).map((box) => box.value);
  return { ...pointed(), failed_values: words(true), censored_values: words(false) };
}
