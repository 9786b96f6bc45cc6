// Keeps an open page current, but never changes it under someone's hands.
"use strict";

let shown = document.querySelector("main").innerHTML;
drawCharts();

function isInUse() {
  const main = document.querySelector("main");
  return (
    main.querySelector(":is(input, textarea, select):focus") ||
    main.querySelector("details[open], .tip:not([hidden])") ||
    [...main.querySelectorAll("textarea, input")].some((field) => field.value !== field.defaultValue) ||
    [...main.querySelectorAll(".scroll")].some((box) => box.scrollTop || box.scrollLeft) ||
    !getSelection().isCollapsed
  );
}

const controls = () => [...document.querySelectorAll("main :is(a, button, summary, [tabindex])")];

async function refresh() {
  const response = await fetch(location.href);
  if (response.redirected) return location.assign(response.url); // the session has ended
  if (response.status >= 500) throw new Error(response.statusText);
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html").querySelector("main");
  if (fresh.innerHTML === shown || isInUse()) return;
  const top = scrollY;
  const focused = controls().indexOf(document.activeElement);
  const label = document.activeElement.textContent;
  shown = fresh.innerHTML;
  document.querySelector("main").replaceWith(fresh);
  drawCharts();
  const same = [controls()[focused], ...controls()].find((each) => each?.textContent === label);
  if (focused >= 0) same?.focus({ preventScroll: true }); // the keyboard keeps its place
  scrollTo(0, top);
}

async function keepFresh() {
  if (!document.hidden) {
    document.querySelector(".stale").hidden = await refresh().then(() => true, () => false);
  }
  setTimeout(keepFresh, document.body.dataset.refreshS * 1000);
}

if (document.body.dataset.refreshS) setTimeout(keepFresh, document.body.dataset.refreshS * 1000);
