// The participant's page: turns presses into taps for phone-outbox.js.
import { addTap, confirmTap, doubtedTap, forget, link, nowS, synchronise, taps, waitingTaps } from "./phone-outbox.js";
import { HOUR_S, MINUTE_S, ago, clock, daysAgo, moment } from "./phone-times.js";
import { byId, doses, draw, isOpen, say } from "./phone-view.js";
import { t } from "./words.js";

const STEP_S = 5 * MINUTE_S;
const FURTHEST_S = 23 * HOUR_S; // never before yesterday, even when the clocks went forward
const REFRESH_MS = 30000;
const STEADY_MS = 600; // a shaking finger's second press must neither repeat the first, nor hit what it brought up

let chosenS = 0;
let undoneS = 0;
let steadyAt = 0;

function waitForSteady() {
  steadyAt = performance.now() + STEADY_MS;
}

function toggle(dialog) {
  if (dialog.open) dialog.close();
  else dialog.showModal();
  waitForSteady();
}

// Draws, and asks about a tap that may repeat a dose. The server can bring that up too.
function show() {
  draw();
  const tap = doubtedTap();
  if (!tap || !isOpen() || document.querySelector("dialog[open]")) return;
  const times = { known: moment(tap.near_s), moment: moment(tap.taken_s) };
  byId("another-title").textContent = t("A dose is already noted {known}. Did you take another {moment}?", times);
  say("");
  toggle(byId("another"));
}

async function refresh() {
  await synchronise();
  show();
}

function send(news) {
  if (news) say(news);
  navigator.vibrate?.(80);
  show();
  refresh();
}

function noted(takenS) {
  return t("Your dose is noted: {moment}.", { moment: moment(takenS) });
}

// A tap in the list of prescribed doses is quiet: its row shows it, and news would move the rows.
function takeDose(takenS, { quietly = false } = {}) {
  const distanceS = (dose) => Math.abs(dose.taken_s - takenS);
  const same = doses().find((dose) => dose.own && distanceS(dose) < link.state.same_dose_s);
  if (same) return say(`${noted(same.taken_s)} ${t("It counts once.")}`);
  const near = doses().find((dose) => dose.anchors && distanceS(dose) <= link.state.ask_within_s);
  addTap("dose", takenS, { ask_if_near: true, near_s: near?.taken_s });
  send(quietly || near ? "" : noted(takenS));
}

function answerDoubt(isAnother) {
  const tap = doubtedTap();
  if (!tap) return; // answered in another tab
  if (isAnother) confirmTap(tap);
  else forget(tap);
  send(isAnother ? noted(tap.taken_s) : `${noted(tap.near_s)} ${t("It counts once.")}`);
}

function choose(timeS) {
  const latestS = Math.floor(nowS() / STEP_S) * STEP_S;
  chosenS = Math.min(Math.max(timeS, latestS - FURTHEST_S), latestS);
  byId("chosen").textContent = `${daysAgo(chosenS) ? t("Yesterday") : t("Today")}\n${clock(chosenS)}`;
  byId("chosen-ago").textContent = ago(chosenS);
}

function askToUndo(timeS, question) {
  undoneS = timeS;
  byId("confirm-title").textContent = question;
  toggle(byId("confirm"));
}

function press(button) {
  const { minutes, taken, missed, unmiss, undo, forget: forgottenId } = button.dataset;
  if (button.id === "now") return takeDose(nowS());
  waitForSteady();
  if (button.id === "earlier") {
    choose(Math.floor(nowS() / STEP_S) * STEP_S - 30 * MINUTE_S);
    toggle(byId("choose"));
  } else if (minutes) {
    choose(chosenS + minutes * MINUTE_S);
  } else if (taken) {
    takeDose(Math.min(Number(taken), nowS()), { quietly: true });
  } else if (missed) {
    addTap("missed", Number(missed));
    send("");
  } else if (unmiss) {
    askToUndo(Number(unmiss), t("Remove the note that you missed the dose of {moment}?", { moment: moment(unmiss) }));
  } else if (undo) {
    askToUndo(Number(undo), t("Remove the dose of {moment}?", { moment: moment(undo) }));
  } else if (forgottenId) {
    taps().filter((tap) => tap.id === forgottenId).forEach(forget);
    show();
  } else {
    toggle(button.closest("dialog"));
    answer(button.id);
  }
}

function answer(buttonId) {
  if (buttonId === "save") takeDose(chosenS);
  if (buttonId === "same" || buttonId === "add") answerDoubt(buttonId === "add");
  if (buttonId === "remove") {
    const wasTaken = doses().some((dose) => dose.taken_s === undoneS);
    addTap("undo", undoneS);
    send(wasTaken ? t("The dose of {moment} is removed.", { moment: moment(undoneS) }) : "");
  }
}

document.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  if (button && performance.now() >= steadyAt) press(button);
});
// A held key repeats, and would answer each question that it brings up.
document.addEventListener("keydown", (event) => event.repeat && event.key === "Enter" && event.preventDefault());
document.addEventListener("visibilitychange", () => (document.hidden ? say("") : refresh()));
byId("another").addEventListener("cancel", () => answerDoubt(false));
addEventListener("online", refresh);
addEventListener("hashchange", () => location.reload());
setInterval(() => (document.hidden && waitingTaps().length === 0) || refresh(), REFRESH_MS);
navigator.serviceWorker?.register("/me-worker.js", { scope: "/me" }).catch(() => {}); // it needs HTTPS

show();
refresh();
