// A pooled market: a lane is a station, and a block is a task's share of it for some slots.

function blocksOfLane(lane) {
  return lane.stretches.flatMap(([first, last, served]) => {
    let top = 0;
    return served.map(([taskIndex, mbps]) => {
      const [task, below, share] = [market.tasks[taskIndex], top, mbps / lane.mbps];
      top += share;
      const price = Number(task.price);
      return { lane, first, last, below, share, name: task.id, price, tasks: [task], mbps };
    });
  });
}

// A run is cut into blocks wherever another task starts or ends.
function runsOf(task) {
  const runs = [];
  for (const { first, last, mbps } of task.blocks) {
    const before = runs.at(-1);
    if (before?.last === first - 1 && before.mbps === mbps) before.last = last;
    else runs.push({ first, last, mbps });
  }
  return runs;
}

const model = {
  lanesAre: "stations",
  blocksOfLane,
  blockSheet: (block) => taskSheet(block.tasks[0]),
  tooltip: ({ tasks: [task], first, last, mbps }) => [
    `${task.id}, from ${task.satellite}`,
    period(first, last),
    `${rounded(mbps)} Mbps, at ${per("GB", asPrice(task.price))}`,
  ],
  schedule: (task) => ({
    rowsAre: "runs",
    title: `Schedule at ${task.blocks[0].lane.station}`,
    rows: runsOf(task).map(({ first, last, mbps }) => ({
      name: period(first, last),
      amount: `${rounded(mbps)} Mbps`,
    })),
  }),
};
