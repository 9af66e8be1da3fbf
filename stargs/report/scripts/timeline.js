// Moving about the timeline: zoom, pan, pages of stations, and pointing at a block.

const LANES_PER_PAGE = 16;
const FEWEST_SLOTS_SHOWN = 8;
const LOCATED_SLOT_PIXELS = 32;
const DRAG_THRESHOLD_PIXELS = 4;

function makeTimeline(onPick) {
  const canvas = byId("timeline");
  const laneHeight = market.stations.length > 6 ? 32 : 48;
  const view = { stations: [], x: scale([0, 1], [0, 1]), laneHeight, selected: null };
  let [start, span] = [0, market.slots];

  const redraw = keepDrawn(canvas, (context, width) => {
    const widestId = extent(view.stations.map(({ id }) => context.measureText(id).width))[1];
    view.x = scale([start, start + span], [clamp(widestId + 14, 0, width / 4), width]);
    drawLanes(context, view);
  });
  const openPage = makePager(byId("timeline-pager"), LANES_PER_PAGE, "stations", (stations) => {
    view.stations = stations;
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

  const lanes = Math.min(market.stations.length, LANES_PER_PAGE);
  canvas.style.height = `${AXIS_HEIGHT + lanes * laneHeight}px`;
  byId("price-scale").hidden = !market.winners.length;
  byId("price-scale").querySelectorAll("span").forEach((end, index) => {
    end.textContent = rounded(priceRange[index]);
  });
  openPage(market.stations);
  reset();

  return {
    highlight(task) {
      view.selected = task;
      redraw();
    },
    locate(task) {
      const blocks = blocksOf(task);
      const [first, end] = [blocks[0].first, blocks.at(-1).last + 1];
      openPage(market.stations, task.station.index);
      const slots = Math.max(3 * (end - first), canvas.clientWidth / LOCATED_SLOT_PIXELS);
      show(slots, (first + end) / 2, 0.5);
      canvas.scrollIntoView({ block: "center" });
      canvas.focus();
    },
  };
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
    if (block) onPick(block.task);
  });
}

function showTooltip(block, event) {
  const tooltip = byId("tooltip");
  tooltip.hidden = !block;
  if (!block) return;
  const { task, first, last, mbps } = block;
  tooltip.textContent = [
    `${task.id}, from ${task.satellite}`,
    period(first, last),
    `${rounded(mbps)} Mbps, at ${grouped(task.price)} per GB`,
  ].join("\n");
  const rightmost = document.documentElement.clientWidth - tooltip.offsetWidth - 4;
  tooltip.style.left = `${Math.min(event.clientX + 12, rightmost)}px`;
  tooltip.style.top = `${Math.max(event.clientY - tooltip.offsetHeight - 10, 0)}px`;
}
