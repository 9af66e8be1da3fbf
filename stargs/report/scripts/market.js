// The data that data.py wrote, as objects. Amounts stay exact strings until they are shown.
//
// A winner has `blocks` on the timeline, in time order. The script of the market's model makes
// them: { lane, first, last, below, share, name, price, tasks }. A block stands on the fraction
// `below` of its lane's height, and takes up the fraction `share`.

const byId = (id) => document.getElementById(id);

function readMarket(data) {
  const tasks = data.tasks.map((row) => {
    const [id, satellite, customer, arrival, deadline, size, bid, outcome, price, payment] = row;
    const won = outcome === "won";
    return {
      id, arrival, deadline, size, bid, outcome, payment,
      satellite: data.satellites[satellite],
      customer: data.customers[customer],
      price: won ? price : null,
      priceToBeat: won ? null : price,
      priceSetBy: row[10],
      blocks: [],
    };
  });
  return { ...data, tasks, winners: tasks.filter((task) => task.outcome === "won") };
}

function placeBlocks(blocksOfLane) {
  market.lanes.forEach((lane, index) => {
    Object.assign(lane, { index, blocks: blocksOfLane(lane) });
    for (const block of lane.blocks) {
      for (const task of block.tasks) task.blocks.push(block);
    }
  });
  for (const task of market.winners) task.blocks.sort((a, b) => a.first - b.first);
}

const stationsOf = (task) => [...new Set(task.blocks.map((block) => block.lane.station))];

const market = readMarket(JSON.parse(byId("data").textContent));
