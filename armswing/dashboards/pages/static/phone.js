// Draws the participant's page, and turns presses into taps for phone-outbox.js.
import { addTap, forget, link, nowS, survivesClosing, synchronise, taps, waitingTaps } from "./phone-outbox.js";

const MINUTE_S = 60;
const HOUR_S = 3600;
const DAY_S = 86400;
const STEP_S = 5 * MINUTE_S;
const FURTHEST_S = 23 * HOUR_S; // never before yesterday, even when the clocks went forward
const SENDING_S = 30 * MINUTE_S; // a watch heard since then is sending
const REFRESH_MS = 30000;
const NEWS_MS = 300000; // or it would be taken for news of the next dose
const STEADY_MS = 600; // a shaking finger's second press must not hit what the first brought up

const byId = (id) => document.getElementById(id);
let chosenS = 0;
let undoneS = 0;
let steadyAt = 0;
let newsTimer;

// Times

function clock(timeS, timeZone = link.state.zone) {
  return new Date(timeS * 1000).toLocaleTimeString([], { timeZone, hour: "numeric", minute: "2-digit" });
}

// Whole days since 1970, by the participant's calendar.
function dayNumber(timeS) {
  const date = new Date(timeS * 1000).toLocaleDateString("en-US", { timeZone: link.state.zone });
  const [month, day, year] = date.split("/").map(Number);
  return Date.UTC(year, month - 1, day) / 1000 / DAY_S;
}

function daysAgo(timeS) {
  return Math.max(0, dayNumber(nowS()) - dayNumber(timeS));
}

function moment(timeS) {
  const days = daysAgo(timeS);
  return `${["today", "yesterday"][days] ?? `${days} days ago`} at ${clock(timeS)}`;
}

function ago(timeS) {
  const minutes = Math.floor((nowS() - timeS) / MINUTE_S);
  const hours = Math.floor(minutes / 60);
  return hours ? `${hours} h ${minutes % 60} min ago` : `${minutes} min ago`;
}

// Drawing

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function showText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
  byId(id).hidden = !text;
}

// Only if they differ, so that a refresh takes no button from under a finger or the focus.
function showItems(id, items) {
  const html = items.map((item) => item.outerHTML).join("");
  if (byId(id).innerHTML !== html) byId(id).replaceChildren(...items);
}

// The server's doses, as they will be once the waiting taps have arrived.
function doses() {
  let all = link.state.doses;
  for (const tap of waitingTaps()) {
    all = all.filter((dose) => !(dose.own && dose.taken_s === tap.taken_s));
    if (tap.kind === "dose") all.push({ taken_s: tap.taken_s, own: true, waiting: true });
  }
  return all.sort((a, b) => a.taken_s - b.taken_s);
}

function doseItem(dose) {
  const about = element("span", "");
  const note = dose.waiting ? "Not sent yet" : (dose.drug ?? "Recorded");
  about.append(element("strong", clock(dose.taken_s)), " ", element("small", note));
  const item = element("li", "", "dose");
  item.append(about);
  if (dose.own) {
    const undo = element("button", "Undo");
    undo.dataset.undo = dose.taken_s;
    undo.setAttribute("aria-label", `Undo the dose of ${moment(dose.taken_s)}`);
    item.append(undo);
  }
  return item;
}

// Judged at the time of the server's last answer: the phone's own outage says nothing of the watch.
function watchItem(watch) {
  const { now_s, silent_after_s, watches } = link.state;
  const name = watches.length > 1 ? `The ${watch.wrist} watch` : "Your watch";
  const advice = "Charge it and wear it. If this stays, call your study site.";
  if (watch.heard_s === null) return element("li", `${name} has not sent anything yet. ${advice}`, "silent");
  const ageS = now_s - watch.heard_s;
  const last = `${name} last sent data from ${moment(Math.min(watch.heard_s, now_s))}.`;
  if (ageS > silent_after_s) return element("li", `${last} ${advice}`, "silent");
  if (!link.connected) return element("li", `${last} Without a connection, this may be out of date.`, "quiet");
  if (ageS > SENDING_S) return element("li", `${last} Some watches send only while they charge.`, "quiet");
  return element("li", `${name} is sending.`);
}

function refusalItem(tap) {
  const what = tap.kind === "dose" ? "saved" : "removed";
  const text = `The dose of ${moment(tap.taken_s)} was not ${what}: ${tap.refusal}. Please tell your study site.`;
  const understood = element("button", "OK");
  understood.dataset.forget = tap.id;
  const item = element("div", "", "warning");
  item.append(element("p", text), understood);
  return item;
}

function whyClosed() {
  if (link.revoked) return "This link does not work. Scan your QR code again, or ask your study site for a new one.";
  if (!link.state) return link.connected ? "" : "There is no connection. This page needs one the first time.";
  return link.state.taking_part ? "" : "Your part in the study has ended. Thank you.";
}

function whyWaiting() {
  if (waitingTaps().length === 0) return "";
  if (link.revoked) return "What was not sent stays on this phone, and goes with your new link.";
  if (!survivesClosing()) return "This browser cannot store your tap. Keep the page open until it is sent.";
  if (link.locked) return "The study is not taking doses now. Your taps stay on this phone.";
  return link.connected ? "" : "No connection. Your taps are kept, and are sent when this page is open with a connection.";
}

function draw() {
  const isOpen = Boolean(link.state) && !whyClosed();
  showText("closed", whyClosed());
  showText("waiting", whyWaiting());
  byId("buttons").hidden = !isOpen;
  byId("record").hidden = !isOpen;
  const refused = taps().filter((tap) => tap.refusal);
  showItems("refused", refused.map(refusalItem));
  if (!isOpen || refused.length) say("");
  if (isOpen) drawRecord();
}

function drawRecord() {
  const today = doses().filter((dose) => daysAgo(dose.taken_s) === 0);
  const yesterday = doses().filter((dose) => daysAgo(dose.taken_s) === 1);
  showText("who", link.state.participant);
  showItems("today", today.map(doseItem));
  showItems("yesterday", yesterday.map(doseItem));
  showItems("watches", link.state.watches.map(watchItem));
  byId("none").hidden = today.length > 0;
  byId("before").hidden = yesterday.length === 0;
  byId("simulated").hidden = !link.state.simulated;
  const phoneZone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  const differs = clock(nowS()) !== clock(nowS(), phoneZone);
  showText("zone", differs ? `Times are those of ${link.state.zone}, where it is ${clock(nowS())} now.` : "");
}

function say(news) {
  byId("news").textContent = news;
  clearTimeout(newsTimer);
  if (news) newsTimer = setTimeout(() => say(""), NEWS_MS);
}

// Acting

async function refresh() {
  await synchronise();
  draw();
}

function submit(kind, takenS, news) {
  addTap(kind, takenS);
  say(news);
  navigator.vibrate?.(80);
  draw();
  refresh();
}

function takeDose(takenS) {
  const same = doses().find((dose) => dose.own && Math.abs(dose.taken_s - takenS) < link.state.same_dose_s);
  const news = `Your dose is noted: ${moment(same?.taken_s ?? takenS)}.`;
  if (same) say(`${news} It counts once.`);
  else submit("dose", takenS, news);
}

function choose(timeS) {
  const latestS = Math.floor(nowS() / STEP_S) * STEP_S;
  chosenS = Math.min(Math.max(timeS, latestS - FURTHEST_S), latestS);
  byId("chosen").textContent = `${daysAgo(chosenS) ? "Yesterday" : "Today"}\n${clock(chosenS)}`;
  byId("chosen-ago").textContent = ago(chosenS);
}

function toggle(dialog) {
  if (dialog.open) dialog.close();
  else dialog.showModal();
  steadyAt = performance.now() + STEADY_MS;
}

function press(button) {
  const { minutes, undo, forget: forgottenId } = button.dataset;
  if (button.id === "now") {
    takeDose(nowS());
  } else if (button.id === "earlier") {
    choose(Math.round(nowS() / STEP_S) * STEP_S - 30 * MINUTE_S);
    toggle(byId("choose"));
  } else if (minutes) {
    choose(chosenS + minutes * MINUTE_S);
  } else if (undo) {
    undoneS = Number(undo);
    byId("confirm-title").textContent = `Remove the dose of ${moment(undoneS)}?`;
    toggle(byId("confirm"));
  } else if (forgottenId) {
    taps().filter((tap) => tap.id === forgottenId).forEach(forget);
    steadyAt = performance.now() + STEADY_MS;
    draw();
  } else {
    toggle(button.closest("dialog"));
    if (button.id === "save") takeDose(chosenS);
    if (button.id === "remove") submit("undo", undoneS, `The dose of ${moment(undoneS)} is removed.`);
  }
}

document.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  if (button && performance.now() >= steadyAt) press(button);
});
// A held key repeats, and would answer each question that it brings up.
document.addEventListener("keydown", (event) => event.repeat && event.key === "Enter" && event.preventDefault());
document.addEventListener("visibilitychange", () => (document.hidden ? say("") : refresh()));
addEventListener("online", refresh);
addEventListener("hashchange", () => location.reload());
setInterval(() => (document.hidden && waitingTaps().length === 0) || refresh(), REFRESH_MS);
navigator.serviceWorker?.register("/me-worker.js", { scope: "/me" }).catch(() => {}); // it needs HTTPS

draw();
refresh();
