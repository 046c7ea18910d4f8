// Figures and dates in plain words. Dates are UK clock time, whatever the browser's own zone.

export const UNKNOWN = "–";
export const FUELS = { electricity: "Electricity", gas: "Gas" };

const COINS = { GBP: ["£", "p"], EUR: ["€", "c"] };
export const coins = (currency) => COINS[currency] ?? COINS.GBP;

export function number(value, most = 0, least = most) {
  if (value == null) return UNKNOWN;
  const options = { maximumFractionDigits: most, minimumFractionDigits: least };
  const digits = Math.abs(value).toLocaleString("en-GB", options);
  return value < 0 && /[1-9]/.test(digits) ? `−${digits}` : digits;
}

/** Pence as pounds. */
export function money(pence, currency, places = 2) {
  if (pence == null) return UNKNOWN;
  return number(pence / 100, places).replace(/^−?/, (sign) => sign + coins(currency)[0]);
}

export const price = (pence, currency) =>
  pence == null ? UNKNOWN : number(pence, 2, 0) + coins(currency)[1];

/** On a chart's scale, where whole pounds need no pence. */
export const roundMoney = (pence, currency) => money(pence, currency, pence % 100 ? 2 : 0);

/** Pence while the amount is small, and pounds after. */
export const smallMoney = (pence, currency) =>
  pence != null && Math.abs(pence) < 99.5
    ? number(pence, Math.abs(pence) < 10 ? 1 : 0, 0) + coins(currency)[1]
    : money(pence, currency);

export const energy = (kwh) =>
  kwh == null ? UNKNOWN : `${number(kwh, kwh >= 100 ? 0 : kwh >= 10 ? 1 : 2)}\u00a0kWh`;

/** The figure and its unit. */
export const power = (watts) =>
  Math.abs(watts) < 1000 ? [number(watts), "W"] : [number(watts / 1000, 2), "kW"];

export const count = (many, thing) => `${number(many)} ${thing}${many === 1 ? "" : "s"}`;

function dated(options) {
  const format = new Intl.DateTimeFormat("en-GB", { timeZone: "Europe/London", ...options });
  return (iso) =>
    format.format(new Date(iso.length === 10 ? `${iso}T12:00Z` : iso)).replace(",", "");
}

export const clock = dated({ hour: "2-digit", minute: "2-digit", hourCycle: "h23" });
export const weekday = dated({ weekday: "short" });
export const dayAndMonth = dated({ day: "numeric", month: "short" });
export const shortDay = dated({ weekday: "short", day: "numeric", month: "short" });
export const longDay = dated({ weekday: "long", day: "numeric", month: "long" });
export const fullDate = dated({ day: "numeric", month: "short", year: "numeric" });
export const shortMonth = dated({ month: "short" });
export const monthName = dated({ month: "long" });
export const monthAndYear = dated({ month: "long", year: "numeric" });

export const span = ({ start, end }) => `${clock(start)} to ${clock(end)}`;

/** The label under a half hour, of which one in six has one. */
export const everyThirdHour = ({ start }) =>
  /^(00|03|06|09|12|15|18|21):00/.test(clock(start)) && clock(start);

/** A time, with its day unless that is today. */
export const when = (iso, now) =>
  fullDate(iso) === fullDate(now) ? clock(iso) : `${clock(iso)} on ${shortDay(iso)}`;
