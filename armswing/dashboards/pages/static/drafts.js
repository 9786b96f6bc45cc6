// Keeps a note that is being typed until it is saved: through another form, a reload or a sign-in.
// Drafts belong to one user in one tab, and end with that tab or on signing out.
"use strict";

(() => {
  const own = `draft:${document.querySelector(".account a").textContent}:`;
  const SENT = "draft-sent";
  const wasSaved = document.querySelector(".notice");

  if (wasSaved) sessionStorage.removeItem(sessionStorage.getItem(SENT));
  sessionStorage.removeItem(SENT);

  for (const field of document.querySelectorAll("[data-draft]")) {
    field.value ||= sessionStorage.getItem(own + field.id) ?? "";
  }

  document.addEventListener("input", ({ target }) => {
    if (target.matches("[data-draft]")) sessionStorage.setItem(own + target.id, target.value);
  });

  document.addEventListener("submit", ({ target }) => {
    if (target.matches(".account")) return sessionStorage.clear();
    const field = target.querySelector("[data-draft]");
    if (field) sessionStorage.setItem(SENT, own + field.id);
  });
})();
