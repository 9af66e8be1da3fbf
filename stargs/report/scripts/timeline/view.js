// Moving about the timeline: zoom, pan, and pages of lanes.

const LANES_PER_PAGE = 16;
const FEWEST_SLOTS_SHOWN = 8;
const LOCATED_SLOT_PIXELS = 32;

function makeTimeline(onPick) {
  const canvas = byId("timeline");
  const laneHeight = market.lanes.length > 6 ? 32 : 48;
  const view = { lanes: [], x: scale([0, 1], [0, 1]), laneHeight, chosen: new Set() };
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
  byId("price-scale").hidden = !market.winners.length;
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
