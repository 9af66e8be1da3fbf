// Wiring the parts together.

placeBlocks(model.blocksOfLane);
const timeline = makeTimeline((block) => showDetail(model.blockSheet(block)));
const showDetail = makeDetail(timeline);
makePriceChart();
if (market.curve) makeReserveChart();
makeTable((task) => showDetail(taskSheet(task)));

// The second frame begins once the first, with every chart in it, has been painted.
requestAnimationFrame(() => requestAnimationFrame(() => (document.body.dataset.ready = "true")));
