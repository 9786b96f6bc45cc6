// The participant's page in their own language. The study's translation comes with the state.
// words.py finds each literal that is given to `t`, and each element marked `data-words`.

const KEPT = "armswing-language";
const fixed = [...document.querySelectorAll("[data-words]")];
const english = fixed.map((element) => element.textContent.trim().replace(/\s+/g, " "));

let language = null;

// Null is English. Undefined is "not known", as once a link is revoked: the last one then stays.
export function useLanguage(given) {
  language = given === undefined ? kept() : given;
  if (given !== undefined) keep(given);
  document.documentElement.lang = language?.code ?? "en";
  document.documentElement.dir = language?.direction ?? "ltr";
  fixed.forEach((element, at) => {
    const text = t(english[at]);
    if (element.textContent !== text) element.textContent = text;
  });
}

// A sentence that the study has not translated stays in English.
export function t(sentence, values = {}) {
  const text = language?.words[sentence] ?? sentence;
  return text.replace(/\{(\w+)\}/g, (_, name) => values[name]);
}

// For dates and times. Without a translation they follow the phone.
export function locale() {
  return language ? [language.code] : [];
}

function kept() {
  try {
    return JSON.parse(localStorage.getItem(KEPT));
  } catch {
    return language;
  }
}

function keep(given) {
  try {
    if (given) localStorage.setItem(KEPT, JSON.stringify(given));
    else localStorage.removeItem(KEPT);
  } catch {
    // This browser stores nothing, so the language lasts while the page is open.
  }
}
