// What the charts share: a sharp canvas, scales, axes, and a cursor for pointer and keyboard.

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
  return Object.assign(toPixel, { low, high, from, to, invert: (at) => low + (at - from) / factor });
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
  const leastSlots = Math.max(leastStep(axis, 76), 1);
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
    const iso = new Date(seconds * 1000).toISOString();
    const text = seconds % DAY_SECONDS ? iso.slice(11, step < 60 ? 19 : 16) : iso.slice(0, 10);
    return [(seconds - market.startMs / 1000) / market.slotSeconds, text];
  });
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
