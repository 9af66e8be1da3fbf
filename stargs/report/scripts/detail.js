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
    byId("detail-title").textContent = printable(title);
    const cells = facts
      .filter(([, text]) => text)
      .flatMap(([name, text]) => [element("dt", name), element("dd", text)]);
    panel.querySelector("dl").replaceChildren(...cells);
    byId("detail-list").hidden = byId("detail-locate").hidden = !list;
    if (list) {
      panel.querySelector("h3").textContent = printable(list.title);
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
