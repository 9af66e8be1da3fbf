// The table of tasks: search, filter and sort all of them, and show a page.

const TASKS_PER_PAGE = 15;

const COLUMNS = [
  { title: "Task", kind: "id", value: (task) => task.id },
  { title: "Satellite", kind: "id", value: (task) => task.satellite },
  { title: "Outcome", kind: "outcome", value: (task) => OUTCOMES[task.outcome] },
  { title: "Station", kind: "id", value: (task) => task.station?.id },
  { title: "GB", kind: "number", value: (task) => task.size },
  { title: "Bid", kind: "number", value: (task) => task.bid },
  { title: "Price", kind: "number", value: (task) => task.price },
  { title: "Payment", kind: "number", value: (task) => task.payment },
  { title: "Price to beat", kind: "number", value: (task) => task.priceToBeat },
];

// Empty cells go last in either direction.
function sortedBy({ kind, value }, descending) {
  const sign = descending ? -1 : 1;
  const keyed = market.tasks
    .filter((task) => value(task) != null)
    .map((task) => ({ task, key: kind === "number" ? Number(value(task)) : value(task) }))
    .sort((a, b) => sign * ((a.key > b.key) - (a.key < b.key)));
  return keyed.map(({ task }) => task).concat(market.tasks.filter((task) => value(task) == null));
}

function taskRow(task, onPick) {
  const row = element("tr");
  row.dataset.outcome = task.outcome;
  for (const { kind, value } of COLUMNS) {
    const text = value(task) ?? "";
    row.append(element("td", kind === "number" ? grouped(text) : text, kind));
  }
  // The button gives the keyboard a way in; its click reaches the row.
  row.firstChild.replaceChildren(element("button", task.id));
  row.addEventListener("click", () => onPick(task));
  return row;
}

function makeTable(onPick) {
  const [table, search, outcome] = [byId("tasks"), byId("search"), byId("outcome")];
  const openPage = makePager(byId("task-pager"), TASKS_PER_PAGE, "tasks", (tasks) =>
    table.tBodies[0].replaceChildren(...tasks.map((task) => taskRow(task, onPick))),
  );
  let ordered = market.tasks;

  function filter() {
    const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const matches = (task) => {
      task.searchText ??= `${task.id} ${task.satellite} ${task.station?.id ?? ""}`.toLowerCase();
      return words.every((word) => task.searchText.includes(word));
    };
    const kept = outcome.value ? ordered.filter((task) => task.outcome === outcome.value) : ordered;
    openPage(words.length ? kept.filter(matches) : kept);
  }

  function header(column) {
    const cell = element("th", "", column.kind === "number" ? "number" : "");
    cell.append(element("button", column.title));
    cell.addEventListener("click", () => {
      const descending = cell.ariaSort ? cell.ariaSort === "ascending" : column.kind === "number";
      for (const other of cell.parentNode.children) other.ariaSort = null;
      cell.ariaSort = descending ? "descending" : "ascending";
      ordered = sortedBy(column, descending);
      filter();
    });
    return cell;
  }

  table.tHead.rows[0].append(...COLUMNS.map(header));
  outcome.append(...Object.entries(OUTCOMES).map(([value, text]) => new Option(text, value)));
  search.addEventListener("input", filter);
  outcome.addEventListener("change", filter);
  filter();
}
