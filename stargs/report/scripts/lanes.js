// Drawing the timeline: a lane for each station, with its blocks stacked by share of bandwidth.

const AXIS_HEIGHT = 22;
const LANE_GAP = 5;
const PRICE_SHADES = 24;

const priceRange = extent(market.winners.map((task) => Number(task.price)));
const channels = (hexColour) => hexColour.match(/\w\w/g).map((hex) => parseInt(hex, 16));

// Returns a function from a winner to the colour of its price.
function priceColours() {
  const [cheap, dear] = [channels(colour("cheap")), channels(colour("dear"))];
  const shades = Array.from({ length: PRICE_SHADES + 1 }, (_, shade) => {
    const mixed = cheap.map((value, i) => value + ((dear[i] - value) * shade) / PRICE_SHADES);
    return `rgb(${mixed.join(" ")})`;
  });
  const shadeOf = scale(priceRange, [0, PRICE_SHADES]);
  return (task) => shades[Math.round(shadeOf(Number(task.price)))];
}

function shortened(context, text, width) {
  if (context.measureText(text).width <= width) return text;
  const characters = [...text].slice(0, 40);
  while (characters.length && context.measureText(`${characters.join("")}…`).width > width) {
    characters.pop();
  }
  return `${characters.join("")}…`;
}

// `view` is { stations, x, laneHeight, selected }, with x the scale from slots to pixels.
function drawLanes(context, view) {
  const { stations, x, laneHeight } = view;
  for (const [slot, text] of timeTicks(x)) {
    centredLabel(context, text, x(slot), 8);
    line(context, [[x(slot), AXIS_HEIGHT - 5], [x(slot), context.canvas.clientHeight]], "rule");
  }
  const colourOf = priceColours();
  stations.forEach((station, lane) => {
    const top = AXIS_HEIGHT + lane * laneHeight;
    const height = laneHeight - LANE_GAP;
    label(context, shortened(context, station.id, x.from - 10), 0, top + height / 2, "left", "ink");
    context.save();
    context.beginPath();
    context.rect(x.from, top, x.to - x.from, height);
    context.clip();
    drawLane(context, view, station, top, height, colourOf);
    context.restore();
  });
}

function drawLane(context, { x, selected }, station, top, height, colourOf) {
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
  for (const [first, last] of station.inView) {
    if (isVisible(first, last)) context.fillRect(...box(first, last, 0, 1));
  }
  context.fillStyle = colour("booked");
  for (const [first, last, share] of station.booked) {
    if (isVisible(first, last)) context.fillRect(...box(first, last, 1 - share, share));
  }

  const outlined = x(1) - x(0) >= 6;
  const highlight = colour("lost");
  context.strokeStyle = colour("card");
  for (const { task, first, last, below, share } of station.blocks) {
    if (!isVisible(first, last)) continue;
    const rectangle = box(first, last, below, share);
    context.fillStyle = task === selected ? highlight : colourOf(task);
    context.fillRect(...rectangle);
    if (outlined) {
      context.strokeRect(...rectangle);
      nameBlock(context, task.id, rectangle, x.from);
    }
  }
}

// Writes a task's id in its block, if there is room, in black or white as the fill requires.
function nameBlock(context, id, [left, top, width, height], leftEdge) {
  const from = Math.max(left, leftEdge) + 4;
  if (height < 14 || from + context.measureText(id).width + 4 > left + width) return;
  const [red, green, blue] = channels(context.fillStyle);
  context.fillStyle = 0.3 * red + 0.6 * green + 0.1 * blue > 135 ? "#000" : "#fff";
  context.textAlign = "left";
  context.fillText(id, from, top + height / 2 + 1);
}

// The block at a point of the canvas, if there is one.
function blockAt({ stations, x, laneHeight }, pixelX, pixelY) {
  const lane = Math.floor((pixelY - AXIS_HEIGHT) / laneHeight);
  const level = 1 - (pixelY - AXIS_HEIGHT - lane * laneHeight) / (laneHeight - LANE_GAP);
  const slot = Math.floor(x.invert(pixelX));
  if (pixelX < x.from) return undefined;
  return stations[lane]?.blocks.find(
    ({ first, last, below, share }) =>
      first <= slot && slot <= last && below <= level && level <= below + share,
  );
}
