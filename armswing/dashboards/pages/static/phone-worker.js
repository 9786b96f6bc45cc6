// Keeps a copy of the participant's page, so that it opens without a connection.
// The copy is the same for everyone: it holds no link and no dose.
"use strict";

const CACHE = "armswing-phone";
const FILES = [
  "/me",
  ...["phone.css", "phone.js", "phone-outbox.js", "phone-times.js", "phone-view.js", "words.js", "icon.svg"].map(
    (name) => `/static/${name}`,
  ),
];
const PATIENCE_MS = 3000;

addEventListener("install", (event) => {
  skipWaiting();
  event.waitUntil(caches.open(CACHE).then((cache) => cache.addAll(FILES)));
});

addEventListener("activate", (event) => event.waitUntil(clients.claim()));

addEventListener("fetch", (event) => {
  const path = new URL(event.request.url).pathname;
  if (FILES.includes(path)) event.respondWith(freshOrKept(path));
});

async function freshOrKept(path) {
  const cache = await caches.open(CACHE);
  try {
    const response = await fetch(path, { signal: AbortSignal.timeout?.(PATIENCE_MS) });
    if (response.ok) await cache.put(path, response);
  } catch {
    // No connection, or a poor one: the copy will do.
  }
  return (await cache.match(path)) ?? fetch(path);
}
