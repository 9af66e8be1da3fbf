// Everything about one task, for the detail panel.

function lifetime({ arrival, deadline }) {
  if (arrival >= market.slots) return "No whole slot of this round";
  const within = period(arrival, Math.min(deadline, market.slots - 1));
  return deadline < market.slots ? within : `${within}, and beyond this round`;
}

const PRICE_SETTERS = { reserve: "The reserve", share: "Its customer's share" };
const LATER_STATES = { dropped: "Dropped", cancelled: "Cancelled" };

// `priceSetBy` is the rival's index, where the reader may see that task.
function priceSetter({ priceSetBy, customer }) {
  const rival = market.tasks[priceSetBy];
  if (!rival) return PRICE_SETTERS[priceSetBy] ?? "Another bidder's task";
  const whose = customer && rival.customer === customer ? " (the same customer's)" : "";
  const unit = market.hasMinutes ? ` per ${rival.unit}` : "";
  return `${rival.id}${whose}, which bid ${exactMoney(rival.bid)}${unit}`;
}

function taskSheet(task) {
  const { name, meaning } = market.outcomes[task.outcome];
  const facts = [
    ["Outcome", task.state ? `Won, and later ${task.state}.` : `${name}. ${meaning}`],
    ["Customer", task.customer],
    ["Satellite", task.satellite],
    ["Lifetime", lifetime(task)],
    ["Only at", task.stations?.join(", ")],
    ["Bid", `${per(task.unit, exactMoney(task.bid))}, for ${quantityOf(task)}`],
    ["Its reserve", task.reserve && `${per("GB", exactMoney(task.reserve))}, for the dish's time`],
  ];
  if (task.priceToBeat !== null) {
    facts.push(["Price to beat", `Any bid above ${exactMoney(task.priceToBeat)} would have won`]);
  }
  const won = task.outcome === "won";
  if (won) {
    facts.push(
      ["Price", per(task.unit, exactMoney(task.price))],
      ["Payment", inCurrency(exactMoney(task.payment))],
      ["Credit", task.credit && inCurrency(exactMoney(task.credit))],
      ["Price set by", priceSetter(task)],
    );
  }
  const list = task.blocks.length ? model.schedule(task) : null;
  return { title: task.id, facts, list, blocks: task.blocks };
}

// Choosing some of the tasks, and what they add up to.

// Returns a function from tasks to those of them that the controls select.
function makeFilter(onChange) {
  const [search, outcome, customer] = ["search", "outcome", "customer"].map(byId);
  for (const [code, { name }] of Object.entries(market.outcomes)) {
    outcome.append(new Option(name, code));
  }
  for (const name of market.customers) customer.append(new Option(legible(name), name));
  customer.hidden = market.customers.length < 2;
  for (const control of [search, outcome, customer]) control.addEventListener("input", onChange);

  function hasEvery(task, words) {
    task.searchText ??= [task.id, task.customer, task.satellite, ...stationsOf(task)]
      .join(" ")
      .toLowerCase();
    return words.every((word) => task.searchText.includes(word));
  }

  return (tasks) => {
    const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const [wantedOutcome, wantedCustomer] = [outcome.value, customer.value];
    return tasks.filter(
      (task) =>
        (!wantedOutcome || task.outcome === wantedOutcome) &&
        (!wantedCustomer || task.customer === wantedCustomer) &&
        (!words.length || hasEvery(task, words)),
    );
  };
}

function showSubtotal(tasks) {
  const winners = tasks.filter((task) => task.outcome === "won");
  const served = winners.filter((task) => !task.state);
  const sold = sumOfQuantities(served, served.map((task) => task.quantity), grouped);
  const credit = exactSum(winners.flatMap((task) => task.credit ?? []));
  const payment = exactSum(winners.map((task) => task.payment));
  const isRounded = exactMoney(payment) !== asMoney(payment);
  byId("subtotal").replaceChildren(
    `${tasks.length < market.tasks.length ? "Subtotal" : "Total"}: `,
    `${grouped(winners.length)} of ${counted(tasks.length, "task")} won, ${sold} for `,
    element("b", inCurrency(asMoney(payment))),
    element("small", isRounded ? ` (exactly ${grouped(payment)})` : ""),
    Number(credit) ? `, less ${inCurrency(asMoney(credit))} of credits` : "",
  );
}

// The listed tasks as a CSV file, with exact amounts.

// Where a spreadsheet could take the rest of a name for a formula. An apostrophe stops that.
const FORMULA_START = new RegExp(market.formulaStart, "g");

function csvCell(value, isAmount) {
  if (value == null) return "";
  return isAmount ? value : `"${value.replace(FORMULA_START, "'").replaceAll('"', '""')}"`;
}

function download(columns, tasks) {
  const currency = { field: "currency", value: () => market.currency };
  const all = market.currency ? [...columns, currency] : columns;
  const lines = [
    all.map(({ field }) => field),
    ...tasks.map((task) => all.map(({ value, format }) => csvCell(value(task), format))),
  ];
  // Without the byte order mark, Excel does not read the file as UTF-8.
  const text = `\ufeff${lines.join("\r\n")}\r\n`;
  const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  Object.assign(element("a"), { href, download: "tasks.csv" }).click();
  // Some browsers start to read the file only a while after the click.
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

// The table of tasks: search, filter and sort all of them, and show a page.

const TASKS_PER_PAGE = 15;

// A column of amounts has `format`. `field` is its title in the download.
const priceUnit = `${market.currency ?? ""} per GB${market.hasMinutes ? " or min" : ""}`;
const quantityIn = (unit) => (task) => (task.unit === unit ? task.quantity : null);
const OPTIONAL_FIELDS = new Set(["customer", "minutes", "credit"]);
const COLUMNS = [
  { title: "Task", field: "task", value: (task) => task.id },
  { title: "Customer", field: "customer", value: (task) => task.customer },
  { title: "Satellite", field: "satellite", value: (task) => task.satellite },
  { title: "Outcome", field: "outcome", value: (task) => task.state ?? task.outcome },
  { title: "Station", field: "station", value: (task) => stationsOf(task).join(", ") || null },
  { title: "Size", field: "size_gb", value: quantityIn("GB"), format: asSize, unit: "GB" },
  { title: "Minutes", field: "minutes", value: quantityIn("minute"), format: asMinutes },
  { title: "Bid", field: "bid", value: (task) => task.bid, format: asPrice, unit: priceUnit },
  {
    title: "Price", field: "unit_price", value: (task) => task.price,
    format: asPrice, unit: priceUnit,
  },
  {
    title: "Payment", field: "payment", value: (task) => task.payment,
    format: asMoney, unit: market.currency,
  },
  {
    title: "Credit", field: "credit", value: (task) => task.credit,
    format: asMoney, unit: market.currency,
  },
  {
    title: "Price to beat", field: "price_to_beat", value: (task) => task.priceToBeat,
    format: asPriceToBeat, unit: priceUnit,
  },
]
  .filter(({ field, value }) => !OPTIONAL_FIELDS.has(field) || market.tasks.some(value))
  .filter(({ field }) => field !== "price_to_beat" || market.priceRule !== "customer");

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
  if (field === "outcome") {
    return element("td", LATER_STATES[given] ?? market.outcomes[given].name, "outcome");
  }
  if (given == null) return element("td");
  const cell = format ? element("td", format(given), "number") : element("td", given, "id");
  // The whole of what is rounded or cut short, and the label of a cell on a narrow screen.
  cell.title = format ? grouped(given) : legible(given);
  cell.dataset.title = title;
  return cell;
}

function taskRow(task, onPick) {
  const row = element("tr");
  row.dataset.outcome = task.state ?? task.outcome;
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
