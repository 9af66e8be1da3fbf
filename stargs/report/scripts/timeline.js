// Drawing the timeline: lanes, with their blocks, setups and bookings.

const AXIS_HEIGHT = 22;
const LANE_GAP = 5;
const PRICE_SHADES = 24;
const NAMED_BLOCK_PIXELS = 16;

// With minutes on sale, a block's price is what it earns in a minute, which no task's price gives.
function pricesInView() {
  const priced = market.hasMinutes ? market.lanes.flatMap((lane) => lane.blocks) : market.winners;
  return priced.map(({ price }) => Number(price));
}

const channels = (hexColour) => hexColour.match(/\w\w/g).map((hex) => parseInt(hex, 16));

// Returns a function from a price to its colour.
function priceColours(priceRange) {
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
  context.measureText(legible(lane.station) + antennaNumber(lane)).width;

// The antenna's number is never cut off, since it alone tells a station's lanes apart.
function laneName(context, lane, width) {
  const room = width - context.measureText(antennaNumber(lane)).width;
  return shortened(context, legible(lane.station), room) + antennaNumber(lane);
}

// `view` is { lanes, x, laneHeight, chosen, priceRange }, with x the scale from slots to pixels.
function drawLanes(context, view) {
  const { lanes, x, laneHeight } = view;
  for (const [slot, text] of timeTicks(x)) {
    centredLabel(context, text, x(slot), 8);
    line(context, [[x(slot), AXIS_HEIGHT - 5], [x(slot), context.canvas.clientHeight]], "rule");
  }
  const colourOf = priceColours(view.priceRange);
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
      nameBlock(context, legible(block.name), rectangle, x.from);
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

// A mouse or a finger on the timeline: dragging it, and pointing at a block.

const DRAG_THRESHOLD_PIXELS = 4;
// Over a whole round most blocks are far thinner than a finger.
const REACH_PIXELS = 8;

// The block at a point of the canvas, or the nearest one within reach.
function blockAt({ lanes, x, laneHeight }, pixelX, pixelY) {
  if (pixelX < x.from) return null;
  const index = Math.floor((pixelY - AXIS_HEIGHT) / laneHeight);
  const level = 1 - (pixelY - AXIS_HEIGHT - index * laneHeight) / (laneHeight - LANE_GAP);
  let [nearest, least] = [null, REACH_PIXELS];
  for (const block of lanes[index]?.blocks ?? []) {
    const distance = Math.max(x(block.first) - pixelX, pixelX - x(block.last + 1));
    if (distance < least && block.below <= level && level <= block.below + block.share) {
      [nearest, least] = [block, distance];
    }
  }
  return nearest;
}

function followPointer(canvas, view, pan, onPick) {
  let [heldAt, dragged] = [null, false];
  canvas.addEventListener("pointerdown", (event) => {
    [heldAt, dragged] = [event.clientX, false];
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("lostpointercapture", () => (heldAt = null));
  canvas.addEventListener("pointermove", (event) => {
    showTooltip(heldAt === null && blockAt(view, event.offsetX, event.offsetY), event);
    if (heldAt === null) return;
    dragged ||= Math.abs(event.clientX - heldAt) > DRAG_THRESHOLD_PIXELS;
    if (dragged) {
      pan((heldAt - event.clientX) / (view.x.to - view.x.from));
      heldAt = event.clientX;
    }
  });
  canvas.addEventListener("pointerleave", () => showTooltip(null));
  canvas.addEventListener("click", (event) => {
    const block = !dragged && blockAt(view, event.offsetX, event.offsetY);
    if (block) onPick(block);
  });
}

function showTooltip(block, event) {
  const tooltip = byId("tooltip");
  tooltip.hidden = !block;
  if (!block) return;
  tooltip.replaceChildren(...model.tooltip(block).map((text) => element("p", text)));
  const rightmost = document.documentElement.clientWidth - tooltip.offsetWidth - 4;
  tooltip.style.left = `${Math.min(event.clientX + 12, rightmost)}px`;
  tooltip.style.top = `${Math.max(event.clientY - tooltip.offsetHeight - 10, 0)}px`;
}

// Moving about the timeline: zoom, pan, and pages of lanes.

const LANES_PER_PAGE = 16;
const FEWEST_SLOTS_SHOWN = 8;
const LOCATED_SLOT_PIXELS = 32;

function makeTimeline(onPick) {
  const canvas = byId("timeline");
  const laneHeight = market.lanes.length > 6 ? 32 : 48;
  const priceRange = extent(pricesInView());
  const view = { lanes: [], x: scale([0, 1], [0, 1]), laneHeight, chosen: new Set(), priceRange };
  let [start, span] = [0, market.slots];

  const redraw = keepDrawn(canvas, (context, width) => {
    const [, widest] = extent(view.lanes.map((lane) => laneNameWidth(context, lane)));
    view.x = scale([start, start + span], [clamp(widest + 14, 0, width / 4), width]);
    drawLanes(context, view);
  });
  const openPage = makePager(byId("timeline-pager"), LANES_PER_PAGE, (lanes) => {
    view.lanes = lanes;
    redraw();
  });

  // Shows so many slots, with the slot `anchor` at that fraction of the width.
  function show(slots, anchor, fraction) {
    span = clamp(slots, Math.min(FEWEST_SLOTS_SHOWN, market.slots), market.slots);
    start = clamp(anchor - span * fraction, 0, market.slots - span);
    const last = Math.min(Math.ceil(start + span), market.slots) - 1;
    byId("timeline-range").textContent = `Showing ${period(Math.floor(start), last)}`;
    redraw();
  }
  const fractionAt = (pixel) => clamp((pixel - view.x.from) / (view.x.to - view.x.from), 0, 1);
  const zoom = (factor, fraction = 0.5) => show(span / factor, start + span * fraction, fraction);
  const pan = (widths) => show(span, start + span * widths, 0);
  const reset = () => show(market.slots, 0, 0);

  byId("zoom-in").addEventListener("click", () => zoom(2));
  byId("zoom-out").addEventListener("click", () => zoom(1 / 2));
  byId("zoom-reset").addEventListener("click", reset);
  onKeys(canvas, {
    "+": () => zoom(2),
    "=": () => zoom(2),
    "-": () => zoom(1 / 2),
    ArrowLeft: () => pan(-1 / 4),
    ArrowRight: () => pan(1 / 4),
    Home: reset,
  });
  canvas.addEventListener("dblclick", (event) => zoom(3, fractionAt(event.offsetX)));
  canvas.addEventListener("wheel", (event) => {
    // A plain wheel still scrolls the page. A pinch on a touchpad arrives with ctrlKey.
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoom(2 ** clamp(-event.deltaY / 100, -1, 1), fractionAt(event.offsetX));
  });
  followPointer(canvas, view, pan, onPick);

  const lanes = Math.min(market.lanes.length, LANES_PER_PAGE);
  canvas.style.height = `${AXIS_HEIGHT + lanes * laneHeight}px`;
  canvas.closest("section").hidden = !lanes;
  byId("price-scale").hidden = priceRange[0] > priceRange[1];
  byId("price-scale").querySelectorAll("span").forEach((end, index) => {
    end.textContent = asPrice(priceRange[index]);
  });
  openPage(market.lanes, model.lanesAre);
  reset();

  return {
    highlight(blocks) {
      view.chosen = new Set(blocks);
      redraw();
    },
    locate(blocks) {
      const [first, end] = [blocks[0].first, blocks.at(-1).last + 1];
      openPage(market.lanes, model.lanesAre, blocks[0].lane.index);
      const slots = Math.max(3 * (end - first), canvas.clientWidth / LOCATED_SLOT_PIXELS);
      show(slots, (first + end) / 2, 0.5);
      canvas.scrollIntoView({ block: "center" });
      canvas.focus();
    },
  };
}
