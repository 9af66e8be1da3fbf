// Conveniences only: every page works without them.
const LOOK_MS = 2000;
const UNITS = [["d", 86400], ["h", 3600], ["min", 60], ["s", 1]];

// A page that answers a form takes its own address, so that a reload does not send the form again.
const { path } = document.body.dataset;
if (location.pathname !== path) history.replaceState(null, "", path);

document.addEventListener("submit", (event) => {
  const question = event.target.dataset.confirm;
  if (question && !confirm(question)) event.preventDefault();
});

// As `duration` in wording.py.
function duration(seconds) {
  if (seconds < 60) return `${seconds} s`;
  const index = seconds >= 86400 ? 0 : seconds >= 3600 ? 1 : 2;
  const [[large, largeSize], [small, smallSize]] = UNITS.slice(index);
  const rest = Math.floor((seconds % largeSize) / smallSize);
  return `${Math.floor(seconds / largeSize)} ${large}${rest ? ` ${rest} ${small}` : ""}`;
}

// Counted from what the service said, since this computer's clock may be wrong.
function countDown() {
  for (const clock of document.querySelectorAll("[data-seconds-left]")) {
    clock.endsAt ??= Date.now() + 1000 * clock.dataset.secondsLeft;
    clock.textContent = duration(Math.max(Math.round((clock.endsAt - Date.now()) / 1000), 0));
  }
}

async function fetched(url) {
  const response = await fetch(url).catch(() => null);
  return response?.ok ? response.text() : null;
}

async function refresh() {
  const round = document.querySelector('[data-state="open"], [data-state="closed"]');
  const state = round && (await fetched(round.dataset.watch));
  if (state && state !== round.dataset.state) return location.replace(path);
  const parts = document.querySelectorAll("[data-live]");
  const html = parts.length && (await fetched(location.href));
  if (!html) return;
  const fresh = new DOMParser().parseFromString(html, "text/html");
  for (const part of parts) {
    const next = fresh.getElementById(part.id);
    if (next && !part.contains(document.activeElement)) part.replaceWith(next);
  }
  countDown();
}

countDown();
setInterval(countDown, 1000);
for (;;) {
  await new Promise((resume) => setTimeout(resume, LOOK_MS));
  if (!document.hidden) await refresh();
}
