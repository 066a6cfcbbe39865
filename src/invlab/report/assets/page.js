// Sorting tables, and fitting them to paper.
const PAPER_WIDTH = 680; // pixels between the margins of an A4 or a letter page
const collator = new Intl.Collator("en", { numeric: true });
const firstOrder = new WeakMap();

// Numbers come first, then text, then empty cells, whichever the direction.
function compare(a, b, direction = "ascending") {
  const rank = (value) => (value === null ? 2 : typeof value === "number" ? 0 : 1);
  const order = typeof a === "number" ? a - b : collator.compare(String(a), String(b));
  return rank(a) - rank(b) || (direction === "ascending" ? order : -order);
}

// A click on a heading sorts its table up, a second one down, and a third restores the study's order.
function nextDirection(direction) {
  return { null: "ascending", ascending: "descending" }[direction];
}

function keyOf(cell, numeric) {
  if (!numeric) return cell.textContent;
  const number = parseFloat(cell.dataset.value ?? cell.textContent.replaceAll(",", "").replace("−", "-"));
  return isNaN(number) ? null : number;
}

function sortTable(heading) {
  const table = heading.closest("table");
  const body = table.tBodies[0];
  if (!firstOrder.has(table)) firstOrder.set(table, [...body.rows]);
  const direction = nextDirection(heading.getAttribute("aria-sort"));
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");

  const numeric = !heading.className;
  const rows = firstOrder.get(table).map((row) => ({ row, key: keyOf(row.cells[heading.cellIndex], numeric) }));
  if (direction) {
    heading.setAttribute("aria-sort", direction);
    rows.sort((a, b) => compare(a.key, b.key, direction));
  }
  table.classList.toggle("sorted", Boolean(direction));
  body.append(...rows.map((entry) => entry.row));
}

for (const heading of document.querySelectorAll("th[scope=col]")) {
  heading.addEventListener("click", () => sortTable(heading));
}

// Paper does not scroll, so a table that is too wide for it is printed smaller.
addEventListener("beforeprint", () => {
  for (const table of document.querySelectorAll("table")) {
    table.style.width = "min-content";
    table.style.setProperty("--fit", Math.min(1, PAPER_WIDTH / table.offsetWidth));
    table.style.width = "";
  }
});
