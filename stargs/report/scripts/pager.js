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
