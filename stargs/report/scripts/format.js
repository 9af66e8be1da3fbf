// Numbers and times as text.

// An exact amount, with commas between the thousands.
function grouped(amount) {
  return String(amount).replace(/^\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
}

const rounded = new Intl.NumberFormat("en", { maximumSignificantDigits: 5 }).format;
const compact = new Intl.NumberFormat("en", {
  notation: "compact",
  maximumSignificantDigits: 5,
}).format;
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

// Text always goes in through textContent, so that no id is ever read as markup.
function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}
