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
const rounded = numberFormat({ maximumSignificantDigits: 5 });
const compact = numberFormat({ notation: "compact", maximumSignificantDigits: 5 });

const inCurrency = (text) => (market.currency ? `${text} ${market.currency}` : text);
const perGb = (text) => `${inCurrency(text)} per GB`;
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

// Spells out the characters that could hide or reorder text. Names are kept whole until shown.
const printable = (text) =>
  text.replace(/(?! )[\p{C}\p{Z}]/gu, (one) => `\\u{${one.codePointAt(0).toString(16)}}`);

// Text always goes in through textContent, so that no name is ever read as markup.
function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: printable(text), className });
}

function button(text, onClick) {
  const made = element("button", text, "id");
  made.addEventListener("click", onClick);
  return made;
}
