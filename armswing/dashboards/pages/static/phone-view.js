// Draws the participant's page from the server's state and the taps that wait.
import { link, nowS, survivesClosing, taps, waitingTaps } from "./phone-outbox.js";
import { HOUR_S, MINUTE_S, clock, daysAgo, isToday, moment } from "./phone-times.js";
import { t, useLanguage } from "./words.js";

const SENDING_S = 30 * MINUTE_S; // a watch heard since then is sending
const EARLY_S = 45 * MINUTE_S; // a prescribed dose can be answered so long before it is due
const ANSWERS_S = 1.5 * HOUR_S; // until the server says, a tap is taken to answer a dose this near
const NEWS_MS = 300000; // or it would be taken for news of the next dose

export const byId = (id) => document.getElementById(id);
let newsTimer;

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

function button(text, label, data) {
  const made = element("button", text);
  made.setAttribute("aria-label", label);
  Object.assign(made.dataset, data);
  return made;
}

// The server's doses, as they will be once the waiting taps have arrived.
export function doses() {
  let all = link.state.doses;
  for (const tap of waitingTaps()) {
    all = all.filter((dose) => !(dose.own && dose.taken_s === tap.taken_s));
    if (tap.kind === "dose") all.push({ taken_s: tap.taken_s, own: true, anchors: true, waiting: true });
  }
  return all.sort((a, b) => a.taken_s - b.taken_s);
}

// The same for today's prescribed doses.
function prescribed() {
  const all = (link.state.prescribed ?? []).map((due) => ({ ...due }));
  for (const tap of waitingTaps()) {
    const due = tap.kind === "undo" ? all.find((each) => each.reported_s === tap.taken_s) : answeredBy(tap, all);
    if (!due) continue;
    const reported_s = tap.kind === "undo" ? null : tap.taken_s;
    Object.assign(due, { reported_s, missed: tap.kind === "missed", own: true, waiting: true });
  }
  return all.filter((due) => isToday(due.due_s));
}

function answeredBy(tap, all) {
  const distanceS = (due) => Math.abs(due.due_s - tap.taken_s);
  const open = all.filter((due) => due.reported_s === null && distanceS(due) <= ANSWERS_S);
  return open.sort((a, b) => distanceS(a) - distanceS(b))[0];
}

function dueItem(due) {
  const time = clock(due.due_s);
  const item = element("li", "");
  item.append(element("strong", time));
  if (due.reported_s === null && due.due_s > nowS() + EARLY_S) {
    item.className = "later";
    item.append(element("span", t("Later today")));
  } else if (due.reported_s === null) {
    item.append(
      button(t("Taken on time"), t("Taken on time, at {time}", { time }), { taken: due.due_s }),
      button(t("Missed"), t("Missed the dose of {time}", { time }), { missed: due.due_s }),
    );
  } else if (due.missed) {
    item.append(element("span", due.waiting ? t("Missed. This is not sent yet.") : t("Marked as missed")));
    const label = t("Undo: the dose of {time} was not missed", { time });
    if (due.own) item.append(button(t("Undo"), label, { unmiss: due.reported_s }));
  } else {
    item.append(element("span", t("Taken at {time}", { time: clock(due.reported_s) })));
  }
  return item;
}

function doseItem(dose) {
  const about = element("span", "");
  const note = dose.waiting ? t("Not sent yet") : (dose.drug ?? t("Recorded"));
  about.append(element("strong", clock(dose.taken_s)), " ", element("small", note));
  const item = element("li", "", "dose");
  item.append(about);
  const label = t("Undo the dose of {moment}", { moment: moment(dose.taken_s) });
  if (dose.own) item.append(button(t("Undo"), label, { undo: dose.taken_s }));
  return item;
}

// Judged at the time of the server's last answer: the phone's own outage says nothing of the watch.
function watchItem(watch) {
  const { now_s, silent_after_s, watches } = link.state;
  const ofTwo = watch.wrist === "left" ? t("The left watch") : t("The right watch");
  const name = { watch: watches.length > 1 ? ofTwo : t("Your watch") };
  const advice = t("Charge it and wear it. If this stays, call your study site.");
  const item = (className, ...sentences) => element("li", sentences.join(" "), className);
  if (watch.heard_s === null) return item("silent", t("{watch} has not sent anything yet.", name), advice);
  const ageS = now_s - watch.heard_s;
  const last = t("{watch} last sent data from {moment}.", { ...name, moment: moment(Math.min(watch.heard_s, now_s)) });
  if (ageS > silent_after_s) return item("silent", last, advice);
  if (!link.connected) return item("quiet", last, t("Without a connection, this may be out of date."));
  if (ageS > SENDING_S) return item("quiet", last, t("Some watches send only while they charge."));
  return item("", t("{watch} is sending.", name));
}

function unsentItem(tap) {
  const when = { moment: moment(tap.taken_s) };
  if (tap.kind === "dose") return element("li", t("Dose taken {moment}", when));
  if (tap.kind === "missed") return element("li", t("Dose missed {moment}", when));
  return element("li", t("Undo the dose of {moment}", when));
}

function refusalItem(tap) {
  const when = { moment: moment(tap.taken_s) };
  const text =
    tap.kind === "undo"
      ? t("The dose of {moment} was not removed. Please tell your study site.", when)
      : t("The dose of {moment} was not saved. Please tell your study site.", when);
  const cause = Object.assign(element("small", `(${tap.refusal})`), { lang: "en" });
  const words = element("p", `${text} `);
  words.append(cause);
  const item = element("div", "", "warning");
  item.append(words, button(t("OK"), t("OK"), { forget: tap.id }));
  return item;
}

function isRevoked() {
  return link.revoked || Boolean(link.state?.revoked);
}

function whyClosed() {
  if (isRevoked()) return t("This link does not work. Scan your QR code again, or ask your study site for a new one.");
  if (!link.state) return link.connected ? "" : t("There is no connection. This page needs one the first time.");
  return link.state.taking_part ? "" : t("Your part in the study has ended. Thank you.");
}

export function isOpen() {
  return Boolean(link.state) && !whyClosed();
}

// Safari deletes what a site has stored after a week without a visit, and an icon on an iPhone's
// home screen shares no storage with the browser, in which a new link opens.
function whyWaiting() {
  if (waitingTaps().length === 0) return "";
  if (isRevoked()) return t("The taps below were not sent, and a new link may not find them. Please tell your study site.");
  if (!survivesClosing()) return t("This browser cannot store your tap. Keep the page open until it is sent.");
  const keepThem = t("Open this page at least once a week, or the phone may lose them.");
  if (link.locked) return `${t("The study is not taking doses now. Your taps wait on this phone.")} ${keepThem}`;
  if (link.connected) return "";
  return `${t("No connection. Your taps are sent when this page is open with a connection.")} ${keepThem}`;
}

// Whether the lists of today and yesterday show that this tap waits.
function isInRecord(tap) {
  if (!isOpen()) return false;
  if (tap.kind === "undo") return link.connected && !link.locked; // it is sent in a moment
  return daysAgo(tap.taken_s) <= (tap.kind === "dose" ? 1 : 0);
}

export function draw() {
  useLanguage(link.state?.language);
  showText("closed", whyClosed());
  showText("waiting", whyWaiting());
  byId("buttons").hidden = !isOpen();
  byId("record").hidden = !isOpen();
  const refused = taps().filter((tap) => tap.refusal);
  showItems("refused", refused.map(refusalItem));
  const unsent = taps().filter((tap) => !tap.refusal && !isInRecord(tap));
  showItems("unsent-taps", unsent.map(unsentItem));
  byId("unsent").hidden = unsent.length === 0;
  if (!isOpen() || refused.length) say("");
  if (isOpen()) drawRecord();
}

function drawRecord() {
  const today = doses().filter((dose) => daysAgo(dose.taken_s) === 0);
  const yesterday = doses().filter((dose) => daysAgo(dose.taken_s) === 1);
  showText("who", link.state.participant);
  const due = prescribed();
  showItems("due", due.map(dueItem));
  byId("prescribed").hidden = due.length === 0;
  showItems("today", today.map(doseItem));
  showItems("yesterday", yesterday.map(doseItem));
  showItems("watches", link.state.watches.map(watchItem));
  byId("none").hidden = today.length > 0;
  byId("before").hidden = yesterday.length === 0;
  byId("simulated").hidden = !link.state.simulated;
  const phoneZone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  const differs = clock(nowS()) !== clock(nowS(), phoneZone);
  const there = { zone: link.state.zone, time: clock(nowS()) };
  showText("zone", differs ? t("Times are those of {zone}, where it is {time} now.", there) : "");
}

export function say(news) {
  byId("news").textContent = news;
  clearTimeout(newsTimer);
  if (news) newsTimer = setTimeout(() => say(""), NEWS_MS);
}
