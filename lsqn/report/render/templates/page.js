"use strict";
const alphabet = new Intl.Collator("en", { numeric: true });

// A cell such as 163/73 or "0.8 to 1.2" sorts by its first figure. A blank is a failure.
function sortKey(cell) {
  const text = cell.textContent.trim();
  const figure = /^[<>]?([-+]?[\d.][\d,.]*(?:e[-+]?\d+)?)/i.exec(text);
  const isFigure = figure && !cell.classList.contains("words");
  return {
    text,
    blank: text === "" || text.startsWith("/"),
    number: isFigure ? parseFloat(figure[1].replaceAll(",", "")) : NaN,
  };
}

function sortBy(heading, rows) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const keyed = rows.map((row) => ({ row, ...sortKey(row.cells[heading.cellIndex]) }));
  keyed.sort(
    (a, b) =>
      a.blank - b.blank ||
      isNaN(a.number) - isNaN(b.number) ||
      sign * (a.number - b.number || alphabet.compare(a.text, b.text)),
  );
  for (const { row } of keyed) row.parentNode.append(row);
}

function filterBy(query, rows, counter) {
  const words = query.toLowerCase().split(/\s+/).filter(Boolean);
  for (const row of rows) {
    const text = Array.from(row.cells, (cell) => cell.textContent).join(" ").toLowerCase();
    row.hidden = !words.every((word) => text.includes(word));
  }
  const shown = rows.filter((row) => !row.hidden).length;
  counter.value = words.length ? `${shown} of ${rows.length} rows` : "";
}

for (const section of document.querySelectorAll("section.table")) {
  const rows = Array.from(section.querySelectorAll("tbody tr"));
  for (const heading of section.querySelectorAll("thead tr:last-child th")) {
    heading.addEventListener("click", () => sortBy(heading, rows));
  }
  const filter = section.querySelector(".filter");
  if (filter) {
    const [input, counter] = filter.children;
    input.addEventListener("input", () => filterBy(input.value, rows, counter));
    filter.hidden = false;
  }
}
