// The participant's taps. Each is stored on the phone before it is sent, and forgotten only once
// the server has answered. The server knows a tap by its id, so sending one twice does no harm.

const TAP = "armswing-tap:";
const STATE = "armswing-state";
const PATIENCE_MS = 15000;
const NEAR_ANOTHER = 409;
const REFUSED_FOR_GOOD = [403, 422];

const secret = location.hash.slice(1);
const unstored = new Map(); // for a browser that stores nothing

export const link = {
  state: lastState(), // the server's PhoneState, and `ahead_s` of its clock over the phone's
  revoked: !secret,
  connected: true, // whether the last request was answered
  locked: false,
};

export function nowS() {
  return Math.floor(Date.now() / 1000 + (link.state?.ahead_s ?? 0));
}

// This participant's, oldest first. A new link thus sends what an old one left, and nobody else's.
export function taps() {
  const stored = storedKeys().filter((key) => key.startsWith(TAP)).map(read);
  const own = (tap) => tap && tap.participant === link.state?.participant;
  return [...stored, ...unstored.values()].filter(own).sort((a, b) => a.order - b.order);
}

export function waitingTaps() {
  return taps().filter((tap) => !tap.refusal && !tap.near_s);
}

// The first tap that may repeat the dose of its `near_s`. It is sent once it is confirmed.
export function doubtedTap() {
  return taps().find((tap) => tap.near_s);
}

export function confirmTap(tap) {
  keep({ ...tap, near_s: undefined, ask_if_near: false });
}

export function survivesClosing() {
  return unstored.size === 0;
}

// `more` may have `ask_if_near` for the server, and `near_s` where the page itself has a doubt.
export function addTap(kind, takenS, more = {}) {
  const id = crypto.getRandomValues(new Uint32Array(4)).join("-");
  const order = Math.max(0, ...taps().map((tap) => tap.order)) + 1;
  keep({ id, kind, taken_s: takenS, participant: link.state.participant, order, ...more });
}

export function forget(tap) {
  if (!unstored.delete(tap.id)) localStorage.removeItem(TAP + tap.id);
}

let turn = Promise.resolve();

// Sends the waiting taps in order, and fetches the state. One call runs at a time.
export function synchronise() {
  turn = turn.then(sendAll).catch(() => (link.connected = false));
  return turn;
}

async function sendAll() {
  if (link.revoked) return;
  if (waitingTaps().length === 0) await request("/me/state");
  link.locked = false;
  for (let tap; (tap = waitingTaps()[0]) && !link.revoked; ) {
    const { id, kind, taken_s, ask_if_near } = tap;
    const answer = await request("/me/taps", { id, kind, taken_s, ask_if_near });
    if (answer.status === 200) {
      forget(tap);
    } else if (answer.status === NEAR_ANOTHER && answer.near_s) {
      keep({ ...tap, near_s: answer.near_s });
      await request("/me/state");
    } else if (REFUSED_FOR_GOOD.includes(answer.status)) {
      keep({ ...tap, refusal: answer.detail });
    } else {
      link.locked = answer.status === 423;
      return;
    }
  }
}

// Throws if no answer comes, or one that is not the server's JSON, as from a hotel's sign-in page.
async function request(path, tap) {
  const response = await fetch(path, {
    method: tap ? "POST" : "GET",
    headers: { Authorization: `Bearer ${encodeURIComponent(secret)}` },
    body: tap && JSON.stringify(tap),
    credentials: "omit",
    signal: AbortSignal.timeout?.(PATIENCE_MS),
  });
  const body = await response.json();
  if (!(response.ok ? body.participant : body.detail)) throw new Error("not the study's server");
  link.connected = response.status < 500;
  if (response.ok) {
    link.state = { ...body, ahead_s: body.now_s - Date.now() / 1000 };
    write(STATE, { link: linkName(), state: link.state });
  } else if (response.status === 401) {
    link.revoked = true;
    if (link.state) keepOnlyWhoseTaps();
  }
  return { status: response.status, detail: body.detail, near_s: body.near_s };
}

// A revoked link shows nothing from the server, but must still show the taps that wait.
function keepOnlyWhoseTaps() {
  const { participant, zone, ahead_s } = link.state;
  link.state = { participant, zone, ahead_s, revoked: true };
  write(STATE, { link: linkName(), state: link.state });
}

function keep(tap) {
  if (unstored.has(tap.id) || !write(TAP + tap.id, tap)) unstored.set(tap.id, tap);
}

function lastState() {
  const last = read(STATE);
  return last?.link === linkName() ? last.state : null;
}

// Enough of the secret to tell two links apart, and too little to use.
function linkName() {
  return secret.slice(0, 12);
}

function storedKeys() {
  try {
    return Object.keys(localStorage);
  } catch {
    return [];
  }
}

function read(key) {
  try {
    return JSON.parse(localStorage.getItem(key));
  } catch {
    return null;
  }
}

function write(key, value) {
  try {
    localStorage.setItem(key, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}
