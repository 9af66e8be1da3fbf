// Wiring the parts together.

const timeline = makeTimeline((task) => showDetail(task));
const showDetail = makeDetail(timeline);
makePriceChart();
makeReserveChart();
makeTable(showDetail);

// The second frame begins once the first, with every chart in it, has been painted.
requestAnimationFrame(() => requestAnimationFrame(() => (document.body.dataset.ready = "true")));
