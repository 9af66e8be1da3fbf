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
