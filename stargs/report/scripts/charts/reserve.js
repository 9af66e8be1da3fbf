// Revenue against the reserve price, from this round's reserve upwards.

function makeReserveChart() {
  const canvas = byId("reserve");
  const points = market.curve.map(([reserve, revenue, winners]) => ({ reserve, revenue, winners }));
  const reserves = points.map((point) => Number(point.reserve));
  const best = points.find((point) => point.reserve === market.bestReserve);
  const xRange = [reserves[0], points.length > 1 ? reserves.at(-1) : reserves[0] + 1];
  const yRange = [0, Number(best.revenue) * 1.04 || 1];
  let [axes, cursor] = [null, null];

  const redraw = keepDrawn(canvas, (context, width, height) => {
    axes = drawAxes(context, width, height, xRange, yRange, (x) => numberTicks(x, 56));
    const pixels = (point) => [axes.x(Number(point.reserve)), axes.y(Number(point.revenue))];
    line(context, points.map(pixels), "sold", 2.25);
    // The line's own path, closed along the axis, is the area under it.
    context.lineTo(axes.x(reserves.at(-1)), axes.y.from);
    context.lineTo(axes.x.from, axes.y.from);
    context.fillStyle = colour("sold");
    context.globalAlpha = 0.1;
    context.fill();
    context.globalAlpha = 1;

    if (cursor) drawCursor(context, axes, Number(cursor.reserve));
    const [[ownX, ownY], [bestX, bestY]] = [pixels(points[0]), pixels(best)];
    dot(context, ownX, ownY, 4.5, "sold");
    label(context, "This round", ownX + 8, Math.min(ownY + 16, axes.y.from - 10), "left", "ink");
    if (best !== points[0]) {
      dot(context, bestX, bestY, 4.5, "lost");
      centredLabel(context, `Best: ${exactMoney(best.reserve)}`, bestX, bestY - 15, "ink");
    }
  });

  followCursor(canvas, reserves, (pixel) => axes.x.invert(pixel), (index) => {
    cursor = points[index];
    const [reserve, revenue] = [exactMoney(cursor.reserve), inCurrency(asMoney(cursor.revenue))];
    byId("reserve-readout").textContent =
      `Reserve ${reserve}: revenue ${revenue}, winners ${grouped(cursor.winners)}`;
    redraw();
  });
}
