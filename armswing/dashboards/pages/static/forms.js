// Small comforts for forms. Each form works without them.
"use strict";

const DOUBLE_CLICK_MS = 3000;

// A double click must not send a change twice: the answer to the first may hold a token.
document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.method !== "post") return;
  if (form.ariaBusy) return event.preventDefault();
  form.ariaBusy = "true";
  setTimeout(() => (form.ariaBusy = null), DOUBLE_CLICK_MS);
});

document.addEventListener("click", (event) => {
  if (event.target.closest("[data-print]")) print();
});
