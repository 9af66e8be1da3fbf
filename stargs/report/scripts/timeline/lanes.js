// Drawing the timeline: lanes, with their blocks, setups and bookings.

const AXIS_HEIGHT = 22;
const LANE_GAP = 5;
const PRICE_SHADES = 24;
const NAMED_BLOCK_PIXELS = 16;

const priceRange = extent(market.winners.map((task) => Number(task.price)));
const channels = (hexColour) => hexColour.match(/\w\w/g).map((hex) => parseInt(hex, 16));

// Returns a function from a price to its colour.
function priceColours() {
  const [cheap, dear] = [channels(colour("cheap")), channels(colour("dear"))];
  const shades = Array.from({ length: PRICE_SHADES + 1 }, (_, shade) => {
    const mixed = cheap.map((value, i) => value + ((dear[i] - value) * shade) / PRICE_SHADES);
    return `rgb(${mixed.join(" ")})`;
  });
  const shadeOf = scale(priceRange, [0, PRICE_SHADES]);
  return (price) => shades[Math.round(clamp(shadeOf(price), 0, PRICE_SHADES))];
}

function shortened(context, text, width) {
  if (context.measureText(text).width <= width) return text;
  const characters = [...text].slice(0, 40);
  while (characters.length && context.measureText(`${characters.join("")}…`).width > width) {
    characters.pop();
  }
  return `${characters.join("")}…`;
}

const antennaNumber = (lane) => (lane.antenna ? ` ${lane.antenna}` : "");
const laneNameWidth = (context, lane) =>
  context.measureText(printable(lane.station) + antennaNumber(lane)).width;

// The antenna's number is never cut off, since it alone tells a station's lanes apart.
function laneName(context, lane, width) {
  const room = width - context.measureText(antennaNumber(lane)).width;
  return shortened(context, printable(lane.station), room) + antennaNumber(lane);
}

// `view` is { lanes, x, laneHeight, chosen }, with x the scale from slots to pixels.
function drawLanes(context, view) {
  const { lanes, x, laneHeight } = view;
  for (const [slot, text] of timeTicks(x)) {
    centredLabel(context, text, x(slot), 8);
    line(context, [[x(slot), AXIS_HEIGHT - 5], [x(slot), context.canvas.clientHeight]], "rule");
  }
  const colourOf = priceColours();
  lanes.forEach((lane, index) => {
    const top = AXIS_HEIGHT + index * laneHeight;
    const height = laneHeight - LANE_GAP;
    label(context, laneName(context, lane, x.from - 8), 0, top + height / 2, "left", "ink");
    context.save();
    context.beginPath();
    context.rect(x.from, top, x.to - x.from, height);
    context.clip();
    drawLane(context, view, lane, top, height, colourOf);
    context.restore();
  });
}

function drawLane(context, { x, chosen }, lane, top, height, colourOf) {
  const isVisible = (first, last) => last + 1 > x.low && first < x.high;
  // Whole device pixels, because blended edges would wash out a crowded lane.
  const snap = (at) => Math.round(clamp(at, 0, x.to + 2) * devicePixelRatio) / devicePixelRatio;
  function box(first, last, below, share) {
    const left = snap(x(first));
    const width = Math.max(snap(x(last + 1)) - left, 1 / devicePixelRatio);
    return [left, top + height * (1 - below - share), width, height * share];
  }

  context.fillStyle = colour("track");
  context.fillRect(...box(0, market.slots, 0, 1));
  context.fillStyle = colour("unsold");
  for (const [first, last] of lane.inView ?? []) {
    if (isVisible(first, last)) context.fillRect(...box(first, last, 0, 1));
  }
  context.fillStyle = colour("booked");
  for (const [first, last, share = 1] of lane.booked ?? []) {
    if (isVisible(first, last)) context.fillRect(...box(first, last, 1 - share, share));
  }
  context.fillStyle = colour("setup");
  for (const { first, setup = first } of lane.blocks) {
    if (setup < first && isVisible(setup, first - 1)) {
      context.fillRect(...box(setup, first - 1, 0.3, 0.4));
    }
  }

  const outlined = x(1) - x(0) >= 6;
  const highlight = colour("chosen");
  context.strokeStyle = colour("card");
  for (const block of lane.blocks) {
    const { first, last, below, share } = block;
    if (!isVisible(first, last)) continue;
    const rectangle = box(first, last, below, share);
    context.fillStyle = chosen.has(block) ? highlight : colourOf(block.price);
    context.fillRect(...rectangle);
    if (outlined || rectangle[2] >= NAMED_BLOCK_PIXELS) context.strokeRect(...rectangle);
    if (rectangle[2] >= NAMED_BLOCK_PIXELS) {
      nameBlock(context, printable(block.name), rectangle, x.from);
    }
  }
}

// Writes a block's name in it, if there is room, in black or white as the fill requires.
function nameBlock(context, name, [left, top, width, height], leftEdge) {
  const from = Math.max(left, leftEdge) + 4;
  if (height < 14 || from + context.measureText(name).width + 4 > left + width) return;
  const [red, green, blue] = channels(context.fillStyle);
  context.fillStyle = 0.3 * red + 0.6 * green + 0.1 * blue > 135 ? "#000" : "#fff";
  context.textAlign = "left";
  context.fillText(name, from, top + height / 2 + 1);
}
