// Small comforts for forms. Each form works without them.
"use strict";

const DOUBLE_CLICK_MS = 3000;

// A double click must not send a change twice: the answer to the first may hold a token.
document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.method !== "post" || event.defaultPrevented) return;
  if (form.ariaBusy) return event.preventDefault();
  form.ariaBusy = "true";
  setTimeout(() => (form.ariaBusy = null), DOUBLE_CLICK_MS);
});

document.addEventListener("change", ({ target }) => target.form?.removeAttribute("aria-busy"));

document.addEventListener("click", (event) => {
  if (event.target.closest("[data-print]")) print();
});

// A site's computer knows the likely time zone and date better than the server does.
for (const field of document.querySelectorAll("[data-from-browser]")) {
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  const today = new Date().toLocaleDateString("sv"); // as 2025-03-30
  field.value ||= { zone, today }[field.dataset.fromBrowser];
}

// Reloading a page that shows a token or a link once must not send its form again.
const sheet = document.querySelector("[data-reload]");
if (sheet) history.replaceState(null, "", sheet.dataset.reload);
