// The page reads whole without this: it adds sorting, folding and the switches for the designs.
function sortBy(header) {
  const ascending = header.getAttribute("aria-sort") !== "ascending";
  for (const other of header.parentNode.children) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", ascending ? "ascending" : "descending");

  const body = header.closest("table").tBodies[0];
  const sign = ascending ? 1 : -1;
  const rows = [...body.rows].sort((first, second) => {
    const [a, b] = [first, second].map((row) => row.cells[header.cellIndex]);
    if (a.dataset.sort && b.dataset.sort) return sign * (a.dataset.sort - b.dataset.sort);
    if (a.dataset.sort || b.dataset.sort) return a.dataset.sort ? -1 : 1; // missing figures go last
    return sign * a.textContent.localeCompare(b.textContent, undefined, { numeric: true });
  });
  body.append(...rows);
}

for (const header of document.querySelectorAll("th")) {
  header.tabIndex = 0;
  header.title = "Sort by this column";
  header.addEventListener("click", () => sortBy(header));
  header.addEventListener("keydown", (event) => event.key === "Enter" && sortBy(header));
}

for (const box of document.querySelectorAll(".key input")) {
  box.hidden = false;
  box.addEventListener("change", () => {
    for (const twin of document.querySelectorAll(`.key input[value="${box.value}"]`)) twin.checked = box.checked;
    for (const mark of document.querySelectorAll(`.${box.value}`)) mark.style.display = box.checked ? "" : "none";
  });
}

document.querySelectorAll("details").forEach((details, index) => (details.open = index === 0));
addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((details) => (details.open = true)));
