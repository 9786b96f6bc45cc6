// Sends a device's file with its progress, and then follows the reports of care/upload.py.
"use strict";

const form = document.querySelector("form.upload");
const box = document.querySelector(".upload-state");
const bar = box.querySelector("progress");
const AGAIN = "Upload the file again; nothing is counted twice.";
let sending = false;

function show({ state, text, share = null, warnings = [] }) {
  sending = state === "working";
  form.querySelector("button").ariaDisabled = sending;
  box.dataset.state = state;
  bar.hidden = !sending;
  if (share === null) bar.removeAttribute("value");
  else bar.value = share;
  const line = box.querySelector("[role=status]");
  if (line.textContent !== text) line.textContent = text;
  const items = warnings.map((textContent) => Object.assign(document.createElement("p"), { className: "warning", textContent }));
  box.querySelector(".warnings").replaceChildren(...items);
  if (!sending) box.scrollIntoView({ block: "nearest" });
}

const fail = (text) => show({ state: "failed", text });
const hasReports = (request) => request.getResponseHeader("Content-Type")?.includes("ndjson");

function showLatestReport(request) {
  const line = hasReports(request) && request.responseText.split("\n").at(-2);
  if (line) show(JSON.parse(line));
}

function showRefusal(request) {
  if (request.responseURL.endsWith("/sign-in")) return fail("You are signed out. Sign in, and upload the file again.");
  const cause = new DOMParser().parseFromString(request.responseText, "text/html").querySelector(".cause");
  fail(cause?.textContent ?? `The server, or a proxy before it, answered ${request.status} ${request.statusText}.`);
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  if (sending) return;
  const bytes = [...form.files.files].reduce((sum, file) => sum + file.size, 0);
  if (bytes > box.dataset.mostBytes) return fail("That is more than can be uploaded at once.");
  const request = new XMLHttpRequest();
  request.upload.onprogress = ({ loaded, total }) => show({ state: "working", text: "Sending the file.", share: loaded / total });
  request.onprogress = () => showLatestReport(request);
  request.onloadend = () => {
    if (request.status && !hasReports(request)) return showRefusal(request);
    showLatestReport(request);
    if (sending) fail(`The connection was lost. ${AGAIN}`);
  };
  request.open("POST", form.action);
  request.setRequestHeader("Armswing-Form-Token", form.csrf.value);
  show({ state: "working", text: "Sending the file.", share: 0 });
  request.send(new FormData(form));
});

addEventListener("beforeunload", (event) => sending && event.preventDefault());
