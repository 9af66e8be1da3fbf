// The table of tasks: search, filter and sort all of them, and show a page.

const TASKS_PER_PAGE = 15;

// A column of amounts has `format`. `field` is its title in the download.
const perGbUnit = `${market.currency ?? ""} per GB`;
const COLUMNS = [
  { title: "Task", field: "task", value: (task) => task.id },
  { title: "Customer", field: "customer", value: (task) => task.customer },
  { title: "Satellite", field: "satellite", value: (task) => task.satellite },
  { title: "Outcome", field: "outcome", value: (task) => task.outcome },
  { title: "Station", field: "station", value: (task) => stationsOf(task).join(", ") || null },
  { title: "Size", field: "size_gb", value: (task) => task.size, format: asSize, unit: "GB" },
  { title: "Bid", field: "bid", value: (task) => task.bid, format: asPrice, unit: perGbUnit },
  {
    title: "Price", field: "unit_price", value: (task) => task.price,
    format: asPrice, unit: perGbUnit,
  },
  {
    title: "Payment", field: "payment", value: (task) => task.payment,
    format: asMoney, unit: market.currency,
  },
  {
    title: "Price to beat", field: "price_to_beat", value: (task) => task.priceToBeat,
    format: asPriceToBeat, unit: perGbUnit,
  },
].filter(({ field }) => field !== "customer" || market.customers.length);

// Empty cells go last in either direction.
function sortedBy({ value, format }, descending) {
  const sign = descending ? -1 : 1;
  const [keyed, empty] = [[], []];
  for (const task of market.tasks) {
    const cell = value(task);
    if (cell == null) empty.push(task);
    else keyed.push({ task, key: format ? Number(cell) : cell });
  }
  keyed.sort((a, b) => sign * ((a.key > b.key) - (a.key < b.key)));
  return keyed.map(({ task }) => task).concat(empty);
}

function taskCell(task, { title, field, value, format }) {
  const given = value(task);
  if (field === "outcome") return element("td", market.outcomes[given].name, "outcome");
  if (given == null) return element("td");
  const cell = format ? element("td", format(given), "number") : element("td", given, "id");
  // The whole of what is rounded or cut short, and the label of a cell on a narrow screen.
  cell.title = format ? grouped(given) : printable(given);
  cell.dataset.title = title;
  return cell;
}

function taskRow(task, onPick) {
  const row = element("tr");
  row.dataset.outcome = task.outcome;
  row.append(...COLUMNS.map((column) => taskCell(task, column)));
  // The button gives the keyboard a way in; its click reaches the row.
  row.firstChild.replaceChildren(element("button", task.id, "id"));
  row.addEventListener("click", () => onPick(task));
  return row;
}

function makeTable(onPick) {
  const table = byId("tasks");
  const openPage = makePager(byId("task-pager"), TASKS_PER_PAGE, (tasks) =>
    table.tBodies[0].replaceChildren(...tasks.map((task) => taskRow(task, onPick))),
  );
  let [ordered, listed] = [market.tasks, []];
  const selected = makeFilter(refresh);

  function refresh() {
    listed = selected(ordered);
    openPage(listed, "tasks");
    showSubtotal(listed);
  }

  function header(column) {
    const cell = element("th", "", column.format ? "number" : "");
    cell.append(element("button", column.title), element("small", column.unit ?? ""));
    cell.addEventListener("click", () => {
      const descending = cell.ariaSort ? cell.ariaSort === "ascending" : Boolean(column.format);
      for (const other of cell.parentNode.children) other.ariaSort = null;
      cell.ariaSort = descending ? "descending" : "ascending";
      ordered = sortedBy(column, descending);
      refresh();
    });
    return cell;
  }

  table.tHead.rows[0].append(...COLUMNS.map(header));
  byId("download").addEventListener("click", () => download(COLUMNS, listed));
  refresh();
}
