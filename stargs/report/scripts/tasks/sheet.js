// Everything about one task, for the detail panel.

function lifetime({ arrival, deadline }) {
  if (arrival >= market.slots) return "No whole slot of this round";
  const within = period(arrival, Math.min(deadline, market.slots - 1));
  return deadline < market.slots ? within : `${within}, and beyond this round`;
}

// `priceSetBy` is the rival's index, where the reader may see that task.
function priceSetter({ priceSetBy, customer }) {
  const rival = market.tasks[priceSetBy];
  if (!rival) return priceSetBy === "reserve" ? "The reserve" : "Another bidder's task";
  const whose = customer && rival.customer === customer ? " (the same customer's)" : "";
  return `${rival.id}${whose}, which bid ${exactMoney(rival.bid)}`;
}

function taskSheet(task) {
  const { name, meaning } = market.outcomes[task.outcome];
  const facts = [
    ["Outcome", meaning ? `${name}. ${meaning}` : name],
    ["Customer", task.customer],
    ["Satellite", task.satellite],
    ["Lifetime", lifetime(task)],
    ["Bid", `${perGb(exactMoney(task.bid))}, for ${grouped(task.size)} GB`],
  ];
  if (task.priceToBeat !== null) {
    facts.push(["Price to beat", `Any bid above ${exactMoney(task.priceToBeat)} would have won`]);
  }
  const won = task.outcome === "won";
  if (won) {
    facts.push(
      ["Price", perGb(exactMoney(task.price))],
      ["Payment", inCurrency(exactMoney(task.payment))],
      ["Price set by", priceSetter(task)],
    );
  }
  return { title: task.id, facts, list: won ? model.schedule(task) : null, blocks: task.blocks };
}
