// A market on antennas: a lane is an antenna, and a block is a contact.

const asVolume = withDecimals(Math.max(market.decimals.size, 3));
const antennaName = (lane) => `${lane.station}, antenna ${lane.antenna}`;

function blocksOfLane(lane) {
  return lane.contacts.map(([satellite, setup, first, last, loads]) => {
    const tasks = loads.map(([taskIndex]) => market.tasks[taskIndex]);
    const volumes = loads.map(([, volume]) => volume);
    let [volume, value] = [0, 0];
    tasks.forEach((task, index) => {
      volume += Number(volumes[index]);
      value += volumes[index] * task.price;
    });
    const [name, price] = [market.satellites[satellite], value / volume];
    return { lane, first, last, below: 0, share: 1, name, price, tasks, setup, volumes };
  });
}

const carried = ({ volumes, tasks }) =>
  `${asVolume(exactSum(volumes))} GB for ${counted(tasks.length, "task")}`;

function contactSheet(contact) {
  const { lane, setup, first, last, name, tasks, volumes } = contact;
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
      rows: tasks.map((task, index) => ({
        name: task.id,
        note: task.customer,
        amount: `${asVolume(volumes[index])} GB`,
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
      amount: `${asVolume(contact.volumes[contact.tasks.indexOf(task)])} GB`,
      sheet: () => contactSheet(contact),
    })),
  }),
};
