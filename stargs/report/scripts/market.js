// The data that data.py wrote, as objects. Amounts stay exact strings; only drawing rounds them.

const byId = (id) => document.getElementById(id);

const OUTCOMES = {
  won: "Won",
  outbid: "Outbid",
  below_reserve: "Below reserve",
  no_contact: "No contact",
  too_large: "Too large",
};

function readMarket(data) {
  const stations = data.stations.map((station, index) => ({ ...station, index, blocks: [] }));
  const tasks = data.tasks.map((row) => {
    const [id, satellite, arrival, deadline, size, bid, outcome, price, payment, station] = row;
    const won = outcome === "won";
    return {
      id, arrival, deadline, size, bid, outcome, payment,
      satellite: data.satellites[satellite],
      station: stations[station],
      price: won ? price : null,
      priceToBeat: won ? null : price,
      rivalIndex: row[10],
    };
  });
  for (const station of stations) {
    for (const [first, last, served] of station.stretches) {
      let below = 0;
      for (const [taskIndex, mbps] of served) {
        const share = mbps / station.mbps;
        station.blocks.push({ task: tasks[taskIndex], first, last, mbps, share, below });
        below += share;
      }
    }
  }
  return { ...data, stations, tasks, winners: tasks.filter((task) => task.outcome === "won") };
}

const market = readMarket(JSON.parse(byId("data").textContent));

// A winner's blocks on the timeline, in time order.
const blocksOf = (task) => task.station?.blocks.filter((block) => block.task === task) ?? [];
