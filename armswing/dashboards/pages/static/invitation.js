// The invitation is in the link's fragment, which reaches no server or log. Copy it into the form.
"use strict";

function readInvitation() {
  const link = new URLSearchParams(location.hash.slice(1));
  for (const name of ["name", "invitation"]) {
    if (link.has(name)) document.querySelector(`input[name=${name}]`).value = link.get(name);
  }
}

readInvitation();
addEventListener("hashchange", readInvitation);
