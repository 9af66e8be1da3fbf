// Ticks at round numbers and round times, and a chart's grid.

function roundStep(atLeast) {
  const unit = 10 ** Math.floor(Math.log10(atLeast));
  return unit * [1, 2, 5, 10].find((factor) => unit * factor >= atLeast);
}

function multiples(step, low, high) {
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, index) => (first + index) * step);
}

// The least step that leaves so many pixels between two ticks.
const leastStep = (axis, pixels) =>
  ((axis.high - axis.low || 1) * pixels) / Math.max(Math.abs(axis.to - axis.from), pixels);

function numberTicks(axis, pixels) {
  const values = multiples(roundStep(leastStep(axis, pixels)), axis.low, axis.high);
  return values.map((value) => [value, compact(value || 0)]);
}

const CLOCK_STEPS_SECONDS = [1, 5, 15, 60, 120, 300, 900, 1800, 3600, 7200, 10800, 21600, 43200];
const DAY_SECONDS = 86400;

// Ticks for an axis in slots: round times of day where the market has a start.
function timeTicks(axis) {
  const leastSlots = Math.max(leastStep(axis, market.startMs === null ? 100 : 70), 1);
  if (market.startMs === null) {
    return multiples(roundStep(leastSlots), axis.low, axis.high).map((n) => [n, `slot ${n}`]);
  }
  const least = leastSlots * market.slotSeconds;
  const step =
    CLOCK_STEPS_SECONDS.find((seconds) => seconds >= least) ??
    DAY_SECONDS * Math.ceil(least / DAY_SECONDS);
  const [low, high] = [axis.low, axis.high].map(
    (slot) => market.startMs / 1000 + slot * market.slotSeconds,
  );
  return multiples(step, low, high).map((seconds) => {
    const date = new Date(seconds * 1000);
    const time = date.toISOString().slice(11, step < 60 ? 19 : 16);
    const text = seconds % DAY_SECONDS ? time : dayAndMonth(date);
    return [(seconds - market.startMs / 1000) / market.slotSeconds, text];
  });
}

// Draws a chart's grid and labels, and returns its two scales.
function drawAxes(context, width, height, xRange, yRange, xTicks) {
  const x = scale(xRange, [46, width - 8]);
  const y = scale(yRange, [height - 24, 18]);
  for (const [value, text] of numberTicks(y, 36)) {
    line(context, [[x.from, y(value)], [x.to, y(value)]], "rule");
    label(context, text, x.from - 8, y(value), "right");
  }
  for (const [value, text] of xTicks(x)) centredLabel(context, text, x(value), height - 9);
  return { x, y };
}
