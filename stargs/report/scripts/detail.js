// The panel with everything about one task.

const MOST_BLOCKS_LISTED = 12;

function lifetime({ arrival, deadline }) {
  if (arrival >= market.slots) return "no whole slot of this round";
  const within = period(arrival, Math.min(deadline, market.slots - 1));
  return deadline < market.slots ? within : `${within}, and beyond this round`;
}

function schedule(task) {
  const blocks = blocksOf(task);
  const lines = blocks
    .slice(0, MOST_BLOCKS_LISTED)
    .map(({ first, last, mbps }) => `${period(first, last)}, ${rounded(mbps)} Mbps`);
  if (blocks.length > lines.length) lines.push(`and ${blocks.length - lines.length} more`);
  return lines.join("\n");
}

function facts(task) {
  const rows = [
    ["Outcome", OUTCOMES[task.outcome]],
    ["Satellite", task.satellite],
    ["Lifetime", lifetime(task)],
    ["Bid", `${grouped(task.bid)} per GB, for ${grouped(task.size)} GB`],
  ];
  if (task.priceToBeat !== null) {
    rows.push(["Price to beat", `Any bid above ${grouped(task.priceToBeat)} would have won`]);
  }
  if (task.outcome === "won") {
    const rival = market.tasks[task.rivalIndex];
    rows.push(
      ["Price", `${grouped(task.price)} per GB, ${grouped(task.payment)} in all`],
      ["Priced by", rival ? `${rival.id}, which bid ${grouped(rival.bid)}` : "The reserve"],
      ["Station", task.station.id],
      ["Schedule", schedule(task)],
    );
  }
  return rows;
}

// Returns show(task).
function makeDetail(timeline) {
  const panel = byId("detail");
  let [shown, opener] = [null, null];

  function close() {
    [shown, panel.hidden] = [null, true];
    timeline.highlight(null);
    opener?.focus({ preventScroll: true });
  }
  byId("detail-close").addEventListener("click", close);
  byId("detail-locate").addEventListener("click", () => {
    panel.hidden = true;
    timeline.locate(shown);
  });
  addEventListener("keydown", (event) => {
    if (event.key === "Escape" && shown) close();
  });

  return (task) => {
    [shown, opener] = [task, document.activeElement];
    byId("detail-title").textContent = task.id;
    byId("detail-locate").hidden = task.outcome !== "won";
    const cells = facts(task).flatMap(([name, text]) => [element("dt", name), element("dd", text)]);
    panel.querySelector("dl").replaceChildren(...cells);
    panel.hidden = false;
    panel.focus();
    timeline.highlight(task);
  };
}
