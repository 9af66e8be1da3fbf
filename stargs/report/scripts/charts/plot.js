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
