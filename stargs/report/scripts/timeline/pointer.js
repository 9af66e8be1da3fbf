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
