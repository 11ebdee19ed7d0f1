// Keeps the page fresh: fetches its own URL again, and patches the parts marked data-live.
// The daemon writes all the markup, so nothing here turns text into any.

const PERIOD_MS = 1000;
const HIDDEN_PERIOD_MS = 10_000;
const TYPING_MS = 200;
const SLOW_MS = 5000;
const GIVE_UP_MS = 30_000;

const pause = /** @type {HTMLButtonElement} */ (document.getElementById("pause"));
const trouble = /** @type {HTMLElement} */ (document.getElementById("trouble"));
const form = document.querySelector("form");

let paused = false;
let answeredAt = new Date();
let timer = 0;
let request = new AbortController();

/**
 * Makes a node like another with the fewest changes, so that focus, selection and scrolling stay.
 * @param {Node} old
 * @param {Node} next
 */
function patch(old, next) {
  if (old.nodeName !== next.nodeName) {
    old.parentNode?.replaceChild(next, old);
  } else if (old instanceof Element && next instanceof Element) {
    for (const name of old.getAttributeNames()) {
      if (!next.hasAttribute(name)) old.removeAttribute(name);
    }
    for (const { name, value } of next.attributes) {
      if (old.getAttribute(name) !== value) old.setAttribute(name, value);
    }
    const olds = [...old.childNodes];
    const nexts = [...next.childNodes];
    nexts.forEach((child, i) => (i < olds.length ? patch(olds[i], child) : old.append(child)));
    olds.slice(nexts.length).forEach((child) => child.remove());
  } else if (old.nodeValue !== next.nodeValue) {
    old.nodeValue = next.nodeValue;
  }
}

/** @param {Document} next */
function show(next) {
  const followed = document.activeElement?.closest("tbody a")?.getAttribute("href");
  document.title = next.title;
  for (const part of next.querySelectorAll("[data-live]")) {
    const old = document.getElementById(part.id);
    if (old) patch(old, part);
  }
  // The keyboard stays with a row as it moves in the ranking.
  if (followed && document.activeElement?.getAttribute("href") !== followed) {
    const links = /** @type {NodeListOf<HTMLElement>} */ (document.querySelectorAll("tbody a"));
    [...links].find((link) => link.getAttribute("href") === followed)?.focus({ preventScroll: true });
  }
}

/** @param {string} problem why the figures are old, or empty */
function report(problem) {
  const text = problem && `${problem} What you see is from ${answeredAt.toLocaleTimeString()}.`;
  if (trouble.textContent !== text) trouble.textContent = text; // or a screen reader repeats it
  pause.textContent = paused ? "Paused" : problem ? "Retrying" : "Live";
  document.body.dataset.state = problem ? "stale" : paused ? "paused" : "live";
}

/**
 * @param {AbortSignal} signal
 * @returns {Promise<string>} what went wrong, or empty
 */
async function load(signal) {
  try {
    // Without any user and password of the address bar, which fetch refuses.
    const url = location.origin + location.pathname + location.search;
    const response = await fetch(url, { signal: AbortSignal.any([signal, AbortSignal.timeout(GIVE_UP_MS)]) });
    const text = await response.text();
    if (response.status === 401) return "Your password is no longer accepted. Reload the page to sign in.";
    if (!response.ok) return `The switch answers ${response.status}: ${text.trim().slice(0, 200)}`;
    const next = new DOMParser().parseFromString(text, "text/html");
    if (!next.getElementById("content")) return "Something other than the switch answers at this address.";
    show(next);
    answeredAt = new Date();
    return "";
  } catch {
    return "The switch is not answering.";
  }
}

/** @param {number} delay in milliseconds, in place of any refresh that is due or under way */
function refreshIn(delay) {
  cancel();
  const { signal } = (request = new AbortController());
  timer = setTimeout(async () => {
    timer = setTimeout(() => report("The switch is not answering."), SLOW_MS);
    const problem = await load(signal);
    if (signal.aborted) return;
    cancel();
    report(problem);
    if (!paused) refreshIn(document.hidden ? HIDDEN_PERIOD_MS : PERIOD_MS);
  }, delay);
}

function cancel() {
  clearTimeout(timer);
  request.abort();
}

/** @param {Event} event of the form, whose fields go into the URL */
function search(event) {
  event.preventDefault();
  const fields = [...new FormData(form ?? undefined)].filter(([, value]) => value !== "");
  const url = new URL(location.href);
  url.search = new URLSearchParams(fields.map(([name, value]) => [name, String(value)])).toString();
  history.replaceState(null, "", url);
  refreshIn(event.type === "input" ? TYPING_MS : 0);
}

form?.addEventListener("input", search);
form?.addEventListener("submit", search);

pause.addEventListener("click", () => {
  paused = !paused;
  report(document.body.dataset.state === "stale" ? "The switch was not answering." : "");
  if (paused) cancel();
  else refreshIn(0);
});

document.addEventListener("visibilitychange", () => {
  if (!document.hidden && !paused) refreshIn(0);
});

document.addEventListener("keydown", (event) => {
  const field = form?.querySelector("input");
  if (event.key === "/" && field && event.target !== field && !event.ctrlKey && !event.metaKey) {
    event.preventDefault();
    field.focus();
    field.select();
  }
});

pause.hidden = false;
report("");
refreshIn(PERIOD_MS);
