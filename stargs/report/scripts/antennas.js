// A market on antennas: a lane is an antenna, and a block is a contact.

const asVolume = withDecimals(Math.max(market.decimals.size, 3));
const antennaName = (lane) => `${lane.station}, antenna ${lane.antenna}`;

function blocksOfLane(lane) {
  return lane.contacts.map(([satellite, setup, first, last, loads]) => {
    const tasks = loads.map(([taskIndex]) => market.tasks[taskIndex]);
    const amounts = loads.map(([, amount]) => amount);
    let [volume, value] = [0, 0];
    tasks.forEach((task, index) => {
      volume += Number(amounts[index]);
      value += amounts[index] * task.price;
    });
    // Gigabytes and minutes have one measure in common: the antenna's time.
    const minutes = ((last + 1 - first) * market.slotSeconds) / 60;
    const price = value / (market.hasMinutes ? minutes : volume) || 0;
    const name = market.satellites[satellite];
    return { lane, first, last, below: 0, share: 1, name, price, tasks, setup, amounts };
  });
}

const carried = ({ amounts, tasks }) =>
  `${sumOfQuantities(tasks, amounts, asVolume)} for ${counted(tasks.length, "task")}`;
const loadOf = ({ amounts, tasks }, task) =>
  sumOfQuantities([task], [amounts[tasks.indexOf(task)]], asVolume);

function contactSheet(contact) {
  const { lane, setup, first, last, name, tasks } = contact;
  return {
    title: `Contact with ${name}`,
    facts: [
      ["Station", antennaName(lane)],
      ["Setup", setup < first ? period(setup, first - 1) : null],
      ["Contact", period(first, last)],
      ["Carries", carried(contact)],
    ],
    list: {
      rowsAre: "tasks",
      title: "Tasks",
      rows: tasks.map((task) => ({
        name: task.id,
        note: task.customer,
        amount: loadOf(contact, task),
        sheet: () => taskSheet(task),
      })),
    },
    blocks: [contact],
  };
}

const model = {
  lanesAre: "antennas",
  blocksOfLane,
  blockSheet: contactSheet,
  tooltip: (contact) => [
    `${contact.name} at ${antennaName(contact.lane)}`,
    period(contact.first, contact.last),
    carried(contact),
  ],
  schedule: (task) => ({
    rowsAre: "contacts",
    title: "Contacts",
    rows: task.blocks.map((contact) => ({
      name: period(contact.first, contact.last),
      note: antennaName(contact.lane),
      amount: loadOf(contact, task),
      sheet: () => contactSheet(contact),
    })),
  }),
};
