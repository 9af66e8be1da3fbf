// The data that data.py wrote, as objects. Amounts stay exact strings until they are shown.
//
// A winner has `blocks` on the timeline, in time order. The script of the market's model makes
// them: { lane, first, last, below, share, name, price, tasks }. A block stands on the fraction
// `below` of its lane's height, and takes up the fraction `share`.

const byId = (id) => document.getElementById(id);
const isOfMinutes = (task) => task.unit === "minute";

function readMarket(data) {
  const tasks = data.tasks.map((row) => {
    const [id, satellite, customer, arrival, deadline, quantity, bid, outcome, price, payment] = row;
    const won = outcome === "won";
    return {
      id, arrival, deadline, quantity, bid, outcome, payment,
      unit: "GB",
      satellite: data.satellites[satellite],
      customer: data.customers[customer],
      price: won ? price : null,
      priceToBeat: won ? null : price,
      priceSetBy: row[10],
      blocks: [],
    };
  });
  for (const [index, extras] of data.extras) Object.assign(tasks[index], extras);
  const winners = tasks.filter((task) => task.outcome === "won");
  return { ...data, tasks, winners, hasMinutes: tasks.some(isOfMinutes) };
}

function placeBlocks(blocksOfLane) {
  market.lanes.forEach((lane, index) => {
    Object.assign(lane, { index, blocks: blocksOfLane(lane) });
    for (const block of lane.blocks) {
      for (const task of block.tasks) task.blocks.push(block);
    }
  });
  for (const task of market.winners) task.blocks.sort((a, b) => a.first - b.first);
}

const stationsOf = (task) => [...new Set(task.blocks.map((block) => block.lane.station))];

const market = readMarket(JSON.parse(byId("data").textContent));

// Numbers, times and names as text. Intl reads an amount given as a string exactly.

// Every digit, with commas between the thousands.
function grouped(amount) {
  return String(amount).replace(/^\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
}

const numberFormat = (options) => new Intl.NumberFormat("en", options).format;
const withDecimals = (decimals, roundingMode) =>
  numberFormat({ minimumFractionDigits: decimals, maximumFractionDigits: decimals, roundingMode });

const asMoney = withDecimals(market.decimals.money);
const asPrice = withDecimals(market.decimals.price);
// Rounded down, it would name bids that lose.
const asPriceToBeat = withDecimals(market.decimals.price, "ceil");
const asSize = withDecimals(market.decimals.size);
const asMinutes = withDecimals(market.decimals.minutes);
const rounded = numberFormat({ maximumSignificantDigits: 5 });
const compact = numberFormat({ notation: "compact", maximumSignificantDigits: 5 });

const inCurrency = (text) => (market.currency ? `${text} ${market.currency}` : text);
const per = (unit, text) => `${inCurrency(text)} per ${unit}`;
const quantityOf = (task) => `${grouped(task.quantity)} ${isOfMinutes(task) ? "min" : "GB"}`;
const counted = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;

// Every digit of an amount of money, and no fewer decimals than the currency has.
function exactMoney(amount) {
  const [, fraction = ""] = amount.split(".");
  return fraction.length > market.decimals.money ? grouped(amount) : asMoney(amount);
}

const dayAndMonth = new Intl.DateTimeFormat("en-GB", {
  day: "numeric",
  month: "short",
  timeZone: "UTC",
}).format;

// The date and the time of day, in UTC, at which a slot starts.
function calendar(slot) {
  const iso = new Date(market.startMs + slot * market.slotSeconds * 1000).toISOString();
  const wholeMinutes = market.slotSeconds % 60 === 0 && market.startMs % 60000 === 0;
  return { day: iso.slice(0, 10), time: iso.slice(11, wholeMinutes ? 16 : 19) };
}

// From the start of the first slot to the end of the last.
function period(first, last) {
  if (market.startMs === null) {
    return first === last ? `slot ${first}` : `slots ${first} to ${last}`;
  }
  const [start, end] = [calendar(first), calendar(last + 1)];
  const until = end.day === start.day ? end.time : `${end.day} ${end.time}`;
  return `${start.day} ${start.time} to ${until} UTC`;
}

// As `legible` in Python. Names are kept whole until they are shown.
const DISRUPTIVE = new RegExp(market.disruptive, "gu");
const legible = (text) =>
  text.replace(DISRUPTIVE, (one) => `\\u{${one.codePointAt(0).toString(16)}}`);

// Text always goes in through textContent, so that no name is ever read as markup.
function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: legible(text), className });
}

function button(text, onClick) {
  const made = element("button", text, "id");
  made.addEventListener("click", onClick);
  return made;
}

// Adds amounts without rounding, as whole numbers of the finest unit among them.
function exactSum(amounts) {
  let [units, decimals] = [0n, 0];
  for (const amount of amounts) {
    const [whole, fraction = ""] = amount.split(".");
    if (fraction.length > decimals) {
      units *= 10n ** BigInt(fraction.length - decimals);
      decimals = fraction.length;
    }
    units += BigInt(whole + fraction.padEnd(decimals, "0"));
  }
  const digits = String(units).padStart(decimals + 1, "0");
  const point = digits.length - decimals;
  return `${digits.slice(0, point)}.${digits.slice(point)}`.replace(/\.?0*$/, "");
}

// What tasks come to, in gigabytes and in minutes apart. `amounts` has one for each task.
function sumOfQuantities(tasks, amounts, asGigabytes) {
  const [minutes, gigabytes] = [true, false].map((wanted) =>
    amounts.filter((_, index) => isOfMinutes(tasks[index]) === wanted),
  );
  const parts = minutes.length ? [`${grouped(exactSum(minutes))} min`] : [];
  if (gigabytes.length || !minutes.length) parts.unshift(`${asGigabytes(exactSum(gigabytes))} GB`);
  return parts.join(" and ");
}
