"use strict";
// Sorting, filtering and folding of the tables. The page is complete without them.

const MOST_PRINTED = 1000;
const collator = new Intl.Collator("en", { numeric: true });

function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

function plain(text) {
  return text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
}

// A cell's first number, or its text. Empty cells give null, and sort last either way.
function sortKey(cell, isNumber) {
  const text = cell.textContent;
  if (!isNumber) return text || null;
  const value = parseFloat(text.replaceAll(",", "").replace("\u2212", "-"));
  return Number.isNaN(value) ? null : value;
}

function addSorting(table, rows, show) {
  const headings = [...table.tHead.rows[0].cells];
  for (const heading of headings.filter((one) => !one.matches(".bar"))) {
    const isNumber = heading.matches(".number, .span");
    const compare = isNumber ? (a, b) => a - b : collator.compare;
    const button = make("button", { type: "button" }, ...heading.childNodes);
    heading.append(button);
    // On the cell, so that a click beside the words counts too.
    heading.addEventListener("click", () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const one of headings) one.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const keys = new Map(rows.map((row) => [row, sortKey(row.cells[heading.cellIndex], isNumber)]));
      rows.sort((first, second) => {
        const [a, b] = [keys.get(first), keys.get(second)];
        return a === null || b === null ? (a === null) - (b === null) : sign * compare(a, b);
      });
      table.tBodies[0].replaceChildren();
      for (const row of rows) table.tBodies[0].append(row);
      show();
    });
  }
}

// Whole words if any row has them all, so that "7" does not bring 17 and 70. Otherwise any part.
function matching(rows, query) {
  const words = plain(query).split(/[\s,]+/).filter(Boolean);
  if (!words.length) return rows;
  const texts = rows.map((row) => {
    const cells = [...row.querySelectorAll("th, .tag, .label")];
    return ` ${plain(cells.map((cell) => cell.textContent).join(" ")).replaceAll(",", " ")} `;
  });
  const having = (parts) => rows.filter((_, i) => parts.every((part) => texts[i].includes(part)));
  const whole = having(words.map((word) => ` ${word} `));
  return whole.length ? whole : having(words);
}

function addFiltering(box, rows) {
  const caption = box.querySelector(".caption").textContent;
  const search = make("input", { type: "search", ariaLabel: `Filter: ${caption}` });
  search.placeholder = box.querySelector(".tag") ? "Name or verdict" : "Name";
  const count = make("span", { role: "status" });
  const more = make("button", { type: "button" });
  const tools = make("div", { className: "tools" }, make("label", {}, "Filter ", search));
  const periodOf = (row) => row.querySelector(".period").textContent;
  const period = make("select", {}, new Option("all", ""));
  const periodHeading = box.querySelector("thead .period");
  if (periodHeading) {
    for (const label of new Set(rows.map(periodOf))) period.add(new Option(label, label));
    tools.append(make("label", {}, `${periodHeading.textContent} `, period));
  }
  tools.append(count);
  box.querySelector(".scroll").before(tools);
  box.querySelector(".scroll").after(make("div", { className: "tools" }, more));

  const first = Number(box.dataset.first);
  let unfolded = false;
  function show(printing = false) {
    const inPeriod = period.value ? rows.filter((row) => periodOf(row) === period.value) : rows;
    const found = matching(inPeriod, search.value);
    const isLong = found.length > 1.5 * first;
    const whole = !isLong || unfolded || (printing && found.length <= MOST_PRINTED);
    const shown = new Set(whole ? found : found.slice(0, first));
    for (const row of rows) row.hidden = !shown.has(row);
    const filters = [search.value.trim(), period.value].filter(Boolean).map((one) => `\u201c${one}\u201d`);
    const [part, all] = [shown.size, rows.length].map((size) => size.toLocaleString("en"));
    count.textContent = `${part} of ${all} rows shown${filters.length ? `, for ${filters.join(" and ")}` : ""}`;
    more.hidden = !isLong;
    more.textContent = unfolded ? `Show the first ${first}` : `Show all ${found.length.toLocaleString("en")} rows`;
  }
  search.addEventListener("input", () => show());
  period.addEventListener("change", () => show());
  more.addEventListener("click", () => {
    unfolded = !unfolded;
    show();
    if (!unfolded) more.scrollIntoView({ block: "nearest" });
  });
  addEventListener("beforeprint", () => show(true));
  addEventListener("afterprint", () => show());
  show();
  return show;
}

document.documentElement.classList.add("loading");
addEventListener("DOMContentLoaded", () => {
  try {
    for (const box of document.querySelectorAll(".table")) {
      const table = box.querySelector("table");
      const rows = [...table.tBodies[0].rows];
      if (rows.length < 2) continue;
      addSorting(table, rows, box.dataset.first ? addFiltering(box, rows) : () => {});
    }
  } finally {
    document.documentElement.classList.remove("loading");
  }
});
