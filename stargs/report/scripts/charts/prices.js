// Bids against prices over the round.

const MOST_PERIODS = 24;
const MOST_DOTS_PER_SERIES = 1500;

// For each period, the mean of a field over the tasks that arrive in it; NaN if none does.
function meansByPeriod(tasks, field, periodSlots) {
  const length = Math.ceil(market.slots / periodSlots);
  const [values, sizes] = [new Float64Array(length), new Float64Array(length)];
  for (const task of tasks) {
    const index = Math.floor(task.arrival / periodSlots);
    values[index] += task[field] * task.size;
    sizes[index] += Number(task.size);
  }
  return values.map((value, index) => value / sizes[index]);
}

function makePriceChart() {
  const canvas = byId("prices");
  const periodSlots = Math.ceil(market.slots / MOST_PERIODS);
  const outbid = market.tasks.filter((task) => task.outcome === "outbid");
  const series = [
    { name: "winning bid", tasks: market.winners, field: "bid", colourName: "bid" },
    { name: "price paid", tasks: market.winners, field: "price", colourName: "sold" },
    { name: "losing bid", tasks: outbid, field: "bid", colourName: "lost" },
  ].map((one) => ({ ...one, means: meansByPeriod(one.tasks, one.field, periodSlots) }));
  const periods = Array.from(series[0].means, (_, index) => {
    const [first, end] = [index * periodSlots, Math.min((index + 1) * periodSlots, market.slots)];
    return { first, last: end - 1, middle: (first + end) / 2 };
  });
  const reserve = Number(market.reserve);
  const [, highest] = extent([...market.winners, ...outbid].map((task) => Number(task.bid)));
  const yRange = [reserve, highest > reserve ? highest : reserve + 1];
  let [axes, cursor] = [null, null];

  function drawDots(context, { tasks, field, colourName }) {
    const stride = Math.ceil(tasks.length / MOST_DOTS_PER_SERIES);
    const side = market.tasks.length > 1000 ? 2.5 : 3.5;
    context.fillStyle = colour(colourName);
    for (let index = 0; index < tasks.length; index += stride) {
      const [x, y] = [axes.x(tasks[index].arrival + 0.5), axes.y(Number(tasks[index][field]))];
      context.fillRect(x - side / 2, y - side / 2, side, side);
    }
  }

  function drawMeans(context, { means, colourName }) {
    const points = periods
      .map(({ middle }, index) => [axes.x(middle), axes.y(means[index])])
      .filter(([, y]) => !Number.isNaN(y));
    line(context, points, colourName, 2.25);
    for (const [x, y] of points) dot(context, x, y, 2.5, colourName);
  }

  const redraw = keepDrawn(canvas, (context, width, height) => {
    axes = drawAxes(context, width, height, [0, market.slots], yRange, timeTicks);
    context.globalAlpha = 0.22;
    for (const one of series) drawDots(context, one);
    context.globalAlpha = 1;
    for (const one of series) drawMeans(context, one);
    if (cursor) drawCursor(context, axes, cursor.middle);
  });

  const middles = periods.map(({ middle }) => middle);
  followCursor(canvas, middles, (pixel) => axes.x.invert(pixel), (index) => {
    cursor = periods[index];
    const means = series
      .filter((one) => !Number.isNaN(one.means[index]))
      .map((one) => `${one.name} ${asPrice(one.means[index])}`);
    const text = `${period(cursor.first, cursor.last)}: ${means.join(", ") || "no bids"}`;
    byId("prices-readout").textContent = text;
    redraw();
  });
}
