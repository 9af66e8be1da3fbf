// Choosing some of the tasks, and what they add up to.

// Returns a function from tasks to those of them that the controls select.
function makeFilter(onChange) {
  const [search, outcome, customer] = ["search", "outcome", "customer"].map(byId);
  for (const [code, { name }] of Object.entries(market.outcomes)) {
    outcome.append(new Option(name, code));
  }
  for (const name of market.customers) customer.append(new Option(printable(name), name));
  customer.hidden = market.customers.length < 2;
  for (const control of [search, outcome, customer]) control.addEventListener("input", onChange);

  function hasEvery(task, words) {
    task.searchText ??= [task.id, task.customer, task.satellite, ...stationsOf(task)]
      .join(" ")
      .toLowerCase();
    return words.every((word) => task.searchText.includes(word));
  }

  return (tasks) => {
    const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const [wantedOutcome, wantedCustomer] = [outcome.value, customer.value];
    return tasks.filter(
      (task) =>
        (!wantedOutcome || task.outcome === wantedOutcome) &&
        (!wantedCustomer || task.customer === wantedCustomer) &&
        (!words.length || hasEvery(task, words)),
    );
  };
}

function showSubtotal(tasks) {
  const winners = tasks.filter((task) => task.outcome === "won");
  const size = exactSum(winners.map((task) => task.size));
  const payment = exactSum(winners.map((task) => task.payment));
  const isRounded = exactMoney(payment) !== asMoney(payment);
  byId("subtotal").replaceChildren(
    `${tasks.length < market.tasks.length ? "Subtotal" : "Total"}: `,
    `${grouped(winners.length)} of ${counted(tasks.length, "task")} won, ${grouped(size)} GB for `,
    element("b", inCurrency(asMoney(payment))),
    element("small", isRounded ? ` (exactly ${grouped(payment)})` : ""),
  );
}
