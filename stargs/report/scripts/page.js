// A window onto a long list, so that the page never holds more than a screenful of it.

// Calls show(rows) with the rows of the current page. Returns open(rows, noun, index), which
// starts on a new list at the page that holds that index.
function makePager(nav, pageSize, show) {
  const [status, previous, next] = nav.children;
  let [rows, noun, page] = [[], "", 0];

  function turnTo(wanted) {
    const lastPage = Math.max(Math.ceil(rows.length / pageSize) - 1, 0);
    page = clamp(wanted, 0, lastPage);
    const [from, to] = [page * pageSize, Math.min((page + 1) * pageSize, rows.length)];
    status.textContent = rows.length
      ? `${grouped(from + 1)} to ${grouped(to)} of ${grouped(rows.length)} ${noun}`
      : `No ${noun}`;
    // A disabled button would drop the keyboard's focus.
    previous.ariaDisabled = page === 0;
    next.ariaDisabled = page === lastPage;
    previous.hidden = next.hidden = lastPage === 0;
    show(rows.slice(from, to));
  }

  previous.addEventListener("click", () => turnTo(page - 1));
  next.addEventListener("click", () => turnTo(page + 1));
  return (newRows, newNoun, index = 0) => {
    [rows, noun] = [newRows, newNoun];
    turnTo(Math.floor(index / pageSize));
  };
}

// The panel that shows one task or one contact, from a sheet: { title, facts, list, blocks }.

const DETAIL_ROWS_PER_PAGE = 6;

// Returns show(sheet).
function makeDetail(timeline) {
  const panel = byId("detail");
  let [shown, opener] = [null, null];

  function listRow({ name, note, amount, sheet }) {
    const row = element("li");
    row.append(sheet ? button(name, () => show(sheet())) : element("span", name));
    row.append(element("span", amount, "number"));
    if (note) row.append(element("span", note, "note"));
    return row;
  }
  const openPage = makePager(byId("detail-pager"), DETAIL_ROWS_PER_PAGE, (rows) =>
    panel.querySelector("ul").replaceChildren(...rows.map(listRow)),
  );

  function show(sheet) {
    const { title, facts, list, blocks } = (shown = sheet);
    if (!panel.contains(document.activeElement)) opener = document.activeElement;
    byId("detail-title").textContent = legible(title);
    const cells = facts
      .filter(([, text]) => text)
      .flatMap(([name, text]) => [element("dt", name), element("dd", text)]);
    panel.querySelector("dl").replaceChildren(...cells);
    byId("detail-list").hidden = byId("detail-locate").hidden = !list;
    if (list) {
      panel.querySelector("h3").textContent = legible(list.title);
      byId("detail-pager").hidden = list.rows.length <= DETAIL_ROWS_PER_PAGE;
      openPage(list.rows, list.rowsAre);
    }
    panel.hidden = false;
    panel.focus();
    timeline.highlight(blocks);
  }

  function close() {
    [shown, panel.hidden] = [null, true];
    timeline.highlight([]);
    opener?.focus({ preventScroll: true });
  }
  byId("detail-close").addEventListener("click", close);
  byId("detail-locate").addEventListener("click", () => {
    panel.hidden = true;
    timeline.locate(shown.blocks);
  });
  addEventListener("keydown", (event) => {
    if (event.key === "Escape" && shown) close();
  });
  return show;
}

// Wiring the parts together.

placeBlocks(model.blocksOfLane);
const timeline = makeTimeline((block) => showDetail(model.blockSheet(block)));
const showDetail = makeDetail(timeline);
document.querySelectorAll("canvas[data-unit]").forEach(makePriceChart);
if (market.curve) makeReserveChart();
makeTable((task) => showDetail(taskSheet(task)));

// The second frame begins once the first, with every chart in it, has been painted.
requestAnimationFrame(() => requestAnimationFrame(() => (document.body.dataset.ready = "true")));
