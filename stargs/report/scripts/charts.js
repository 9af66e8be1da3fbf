// What the charts share: a sharp canvas, scales, marks, and a cursor for pointer and keyboard.

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();

// Spreading a long list into Math.min would overflow the stack.
function extent(values) {
  return values.reduce(
    ([low, high], value) => [Math.min(low, value), Math.max(high, value)],
    [Infinity, -Infinity],
  );
}

function scale([low, high], [from, to]) {
  const factor = (to - from) / (high - low || 1);
  const toPixel = (value) => from + (value - low) * factor;
  const invert = (pixel) => low + (pixel - from) / factor;
  return Object.assign(toPixel, { low, high, from, to, invert });
}

// Calls draw(context, width, height) whenever the size or the theme changes, and returns a
// function that asks for another drawing.
function keepDrawn(canvas, draw) {
  let frame = 0;
  function paint() {
    const { clientWidth: width, clientHeight: height } = canvas;
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    const context = canvas.getContext("2d");
    context.scale(devicePixelRatio, devicePixelRatio);
    context.font = `12px ${getComputedStyle(canvas).fontFamily}`;
    context.textBaseline = "middle";
    draw(context, width, height);
  }
  function redraw() {
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(paint);
  }
  new ResizeObserver(paint).observe(canvas);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
  matchMedia("print").addEventListener("change", paint);
  return redraw;
}

function label(context, text, x, y, align, colourName = "muted") {
  context.fillStyle = colour(colourName);
  context.textAlign = align;
  context.fillText(text, x, y);
}

function line(context, points, colourName, width = 1, dashes = []) {
  context.strokeStyle = colour(colourName);
  context.lineWidth = width;
  context.lineJoin = "round";
  context.setLineDash(dashes);
  context.beginPath();
  for (const [x, y] of points) context.lineTo(x, y);
  context.stroke();
}

function dot(context, x, y, radius, colourName) {
  context.fillStyle = colour(colourName);
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
  context.fill();
}

// A label centred on x, but kept inside the canvas.
function centredLabel(context, text, x, y, colourName) {
  const half = context.measureText(text).width / 2;
  label(context, text, clamp(x, half, context.canvas.clientWidth - half), y, "center", colourName);
}

// Calls show(index) as the pointer or the arrow keys move among rising x values.
function followCursor(canvas, values, valueAtPixel, show) {
  let index = -1;
  function moveTo(wanted) {
    index = clamp(wanted, 0, values.length - 1);
    if (values.length) show(index);
  }
  function point(event) {
    const target = valueAtPixel(event.offsetX);
    const distances = values.map((value) => Math.abs(value - target));
    moveTo(distances.indexOf(extent(distances)[0]));
  }
  canvas.addEventListener("pointermove", point);
  canvas.addEventListener("pointerdown", point);
  onKeys(canvas, {
    ArrowLeft: () => moveTo(index - 1),
    ArrowRight: () => moveTo(index + 1),
    Home: () => moveTo(0),
    End: () => moveTo(Infinity),
  });
}

function onKeys(target, actions) {
  target.addEventListener("keydown", (event) => {
    if (event.key in actions && !(event.ctrlKey || event.metaKey || event.altKey)) {
      event.preventDefault();
      actions[event.key]();
    }
  });
}

function drawCursor(context, { x, y }, value) {
  line(context, [[x(value), y.from], [x(value), y.to]], "muted", 1, [3, 3]);
}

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

// Bids against prices over the round.

const MOST_PERIODS = 24;
const MOST_DOTS_PER_SERIES = 1500;

// For each period, the mean of a field over the tasks that arrive in it; NaN if none does.
function meansByPeriod(tasks, field, periodSlots) {
  const length = Math.ceil(market.slots / periodSlots);
  const [values, sizes] = [new Float64Array(length), new Float64Array(length)];
  for (const task of tasks) {
    const index = Math.floor(task.arrival / periodSlots);
    values[index] += task[field] * task.quantity;
    sizes[index] += Number(task.quantity);
  }
  return values.map((value, index) => value / sizes[index]);
}

// Of the tasks that are priced by the canvas's unit.
function makePriceChart(canvas) {
  const { unit } = canvas.dataset;
  const [winners, outbid] = ["won", "outbid"].map((outcome) =>
    market.tasks.filter((task) => task.outcome === outcome && task.unit === unit),
  );
  const periodSlots = Math.ceil(market.slots / MOST_PERIODS);
  const series = [
    { name: "winning bid", tasks: winners, field: "bid", colourName: "bid" },
    { name: "price paid", tasks: winners, field: "price", colourName: "sold" },
    { name: "losing bid", tasks: outbid, field: "bid", colourName: "lost" },
  ].map((one) => ({ ...one, means: meansByPeriod(one.tasks, one.field, periodSlots) }));
  const periods = Array.from(series[0].means, (_, index) => {
    const [first, end] = [index * periodSlots, Math.min((index + 1) * periodSlots, market.slots)];
    return { first, last: end - 1, middle: (first + end) / 2 };
  });
  const reserve = Number(unit === "GB" ? market.reserve : market.reservePerMinute);
  const [, highest] = extent([...winners, ...outbid].map((task) => Number(task.bid)));
  const yRange = [reserve, highest > reserve ? highest : reserve + 1];
  let [axes, cursor] = [null, null];

  function drawDots(context, { tasks, field, colourName }) {
    const stride = Math.ceil(tasks.length / MOST_DOTS_PER_SERIES);
    const side = market.tasks.length > 1000 ? 2.5 : 3.5;
    context.fillStyle = colour(colourName);
    for (let index = 0; index < tasks.length; index += stride) {
      const [x, y] = [axes.x(tasks[index].arrival + 0.5), axes.y(Number(tasks[index][field]))];
      context.fillRect(x - side / 2, y - side / 2, side, side);
    }
  }

  function drawMeans(context, { means, colourName }) {
    const points = periods
      .map(({ middle }, index) => [axes.x(middle), axes.y(means[index])])
      .filter(([, y]) => !Number.isNaN(y));
    line(context, points, colourName, 2.25);
    for (const [x, y] of points) dot(context, x, y, 2.5, colourName);
  }

  const redraw = keepDrawn(canvas, (context, width, height) => {
    axes = drawAxes(context, width, height, [0, market.slots], yRange, timeTicks);
    context.globalAlpha = 0.22;
    for (const one of series) drawDots(context, one);
    context.globalAlpha = 1;
    for (const one of series) drawMeans(context, one);
    if (cursor) drawCursor(context, axes, cursor.middle);
  });

  const middles = periods.map(({ middle }) => middle);
  followCursor(canvas, middles, (pixel) => axes.x.invert(pixel), (index) => {
    cursor = periods[index];
    const means = series
      .filter((one) => !Number.isNaN(one.means[index]))
      .map((one) => `${one.name} ${asPrice(one.means[index])}`);
    const text = `${period(cursor.first, cursor.last)}: ${means.join(", ") || "no bids"}`;
    byId(`${canvas.id}-readout`).textContent = text;
    redraw();
  });
}

// Revenue against the reserve price, from this round's reserve upwards.

function makeReserveChart() {
  const canvas = byId("reserve");
  const points = market.curve.map(([reserve, revenue, winners]) => ({ reserve, revenue, winners }));
  const reserves = points.map((point) => Number(point.reserve));
  const best = points.find((point) => point.reserve === market.bestReserve);
  const xRange = [reserves[0], points.length > 1 ? reserves.at(-1) : reserves[0] + 1];
  const yRange = [0, Number(best.revenue) * 1.04 || 1];
  let [axes, cursor] = [null, null];

  const redraw = keepDrawn(canvas, (context, width, height) => {
    axes = drawAxes(context, width, height, xRange, yRange, (x) => numberTicks(x, 56));
    const pixels = (point) => [axes.x(Number(point.reserve)), axes.y(Number(point.revenue))];
    line(context, points.map(pixels), "sold", 2.25);
    // The line's own path, closed along the axis, is the area under it.
    context.lineTo(axes.x(reserves.at(-1)), axes.y.from);
    context.lineTo(axes.x.from, axes.y.from);
    context.fillStyle = colour("sold");
    context.globalAlpha = 0.1;
    context.fill();
    context.globalAlpha = 1;

    if (cursor) drawCursor(context, axes, Number(cursor.reserve));
    const [[ownX, ownY], [bestX, bestY]] = [pixels(points[0]), pixels(best)];
    dot(context, ownX, ownY, 4.5, "sold");
    label(context, "This round", ownX + 8, Math.min(ownY + 16, axes.y.from - 10), "left", "ink");
    if (best !== points[0]) {
      dot(context, bestX, bestY, 4.5, "lost");
      centredLabel(context, `Best: ${exactMoney(best.reserve)}`, bestX, bestY - 15, "ink");
    }
  });

  followCursor(canvas, reserves, (pixel) => axes.x.invert(pixel), (index) => {
    cursor = points[index];
    const [reserve, revenue] = [exactMoney(cursor.reserve), inCurrency(asMoney(cursor.revenue))];
    byId("reserve-readout").textContent =
      `Reserve ${reserve}: revenue ${revenue}, winners ${grouped(cursor.winners)}`;
    redraw();
  });
}
