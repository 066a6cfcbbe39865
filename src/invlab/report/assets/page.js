// A click on a heading sorts its table up, a second one down, and a third restores the study's order.
const collator = new Intl.Collator("en", { numeric: true });
const firstOrder = new WeakMap();

function keyOf(cell, numeric) {
  if (!numeric) return cell.textContent;
  return parseFloat(cell.dataset.value ?? cell.textContent.replaceAll(",", "").replace("−", "-"));
}

document.addEventListener("click", (event) => {
  const heading = event.target.closest("th[scope=col]");
  if (!heading) return;
  const table = heading.closest("table");
  const body = table.tBodies[0];
  if (!firstOrder.has(table)) firstOrder.set(table, [...body.rows]);
  const direction = { null: "ascending", ascending: "descending" }[heading.getAttribute("aria-sort")];
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");

  const numeric = !heading.className;
  const rows = firstOrder.get(table).map((row) => ({ row, key: keyOf(row.cells[heading.cellIndex], numeric) }));
  if (direction) {
    heading.setAttribute("aria-sort", direction);
    const sign = direction === "ascending" ? 1 : -1;
    // Cells without a number go last, whichever the direction.
    const byNumber = (a, b) => isNaN(a.key) - isNaN(b.key) || sign * (a.key - b.key) || 0;
    rows.sort(numeric ? byNumber : (a, b) => sign * collator.compare(a.key, b.key));
  }
  table.classList.toggle("sorted", Boolean(direction));
  body.append(...rows.map((entry) => entry.row));
});
