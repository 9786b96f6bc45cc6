// Times on the participant's own clock, in their language.
import { link, nowS } from "./phone-outbox.js";
import { locale, t } from "./words.js";

export const MINUTE_S = 60;
export const HOUR_S = 3600;
const DAY_S = 86400;

export function clock(timeS, timeZone = link.state.zone) {
  return new Date(timeS * 1000).toLocaleTimeString(locale(), { timeZone, hour: "numeric", minute: "2-digit" });
}

// Whole days since 1970, by the participant's calendar.
function dayNumber(timeS) {
  const date = new Date(timeS * 1000).toLocaleDateString("en-US", { timeZone: link.state.zone });
  const [month, day, year] = date.split("/").map(Number);
  return Date.UTC(year, month - 1, day) / 1000 / DAY_S;
}

export function isToday(timeS) {
  return dayNumber(timeS) === dayNumber(nowS());
}

export function daysAgo(timeS) {
  return Math.max(0, dayNumber(nowS()) - dayNumber(timeS));
}

export function moment(timeS) {
  const time = clock(timeS);
  const days = daysAgo(timeS);
  if (days === 0) return t("today at {time}", { time });
  if (days === 1) return t("yesterday at {time}", { time });
  const format = { timeZone: link.state.zone, day: "numeric", month: "long" };
  return t("{date} at {time}", { date: new Date(timeS * 1000).toLocaleDateString(locale(), format), time });
}

export function ago(timeS) {
  const minutes = Math.floor((nowS() - timeS) / MINUTE_S);
  const hours = Math.floor(minutes / 60);
  if (hours === 0) return t("{minutes} min ago", { minutes });
  return t("{hours} h {minutes} min ago", { hours, minutes: minutes % 60 });
}
