// Past use, by half hours, days, weeks or months, with the period before beside it.

import { chart, isGap, legend } from "./chart.js";
import { h } from "./dom.js";
import * as f from "./format.js";
import { hub, joinedFuels, resource, revision } from "./hub.js";
import { choice, empty, facts, icon, table } from "./parts.js";

const STEPS = {
  half_hour: {
    label: "Half hours",
    before: "Day before",
    title: f.span,
    tick: f.everyThirdHour,
  },
  day: {
    label: "Days",
    before: "Fortnight before",
    title: (row) => f.longDay(row.start),
    brief: (row) => f.shortDay(row.start),
    tick: (row) => f.dayAndMonth(row.start),
  },
  week: {
    label: "Weeks",
    before: "Eight weeks before",
    title: (row) => `Week of ${f.dayAndMonth(row.start)}`,
    tick: (row) => f.dayAndMonth(row.start),
  },
  month: {
    label: "Months",
    before: "Year before",
    title: (row) => f.monthAndYear(row.start),
    tick: (row) => f.shortMonth(row.start),
  },
};

const chosen = { fuel: "electricity", by: "day", unit: "money", date: null };
let shown;

/** Half hours are matched by the clock, since a day can have 46 or 50 of them. */
function before(history, row, index) {
  if (history.by !== "half_hour") return history.previous_rows[index];
  return history.previous_rows.find((other) => f.clock(other.start) === f.clock(row.start));
}

function bar(history, row, index) {
  const step = STEPS[history.by];
  const cash = (pence) => f.smallMoney(pence, history.currency);
  const inMoney = chosen.unit === "money";
  const standing = row.standing_charge_p;
  const previous = before(history, row, index)?.[inMoney ? "cost_p" : "kwh"];
  const lines =
    row.kwh == null
      ? [row.future ? "Still to come" : "No reading"]
      : [
          `${f.energy(row.kwh)}, ${row.estimated ? "about " : ""}${cash(row.cost_p)}`,
          row.price_p != null && `At ${f.price(row.price_p, history.currency)} per kWh`,
          standing && `Includes ${cash(standing)} standing charge`,
          row.export_kwh && `Exported ${f.energy(row.export_kwh)}`,
          row.partial && "Some readings are missing",
        ];
  if (previous != null)
    lines.push(`${step.before}: ${inMoney ? cash(previous) : f.energy(previous)}`);
  const use = row.cost_p == null ? null : row.cost_p - (standing ?? 0);
  return {
    title: step.title(row),
    tick: step.tick(row),
    future: row.future,
    lines: lines.filter(Boolean),
    previous,
    parts: inMoney
      ? [
          ["standing", standing || null],
          [history.fuel, use],
        ]
      : [
          [history.fuel, row.kwh],
          ["export", -row.export_kwh || null],
        ],
  };
}

/** The figure, and the words under it. */
function trend(change, before) {
  if (change == null) return [f.UNKNOWN, "nothing to compare with"];
  if (!Math.round(change)) return ["The same", `as the ${before}`];
  return [`${f.number(Math.abs(change))}% ${change < 0 ? "less" : "more"}`, `than the ${before}`];
}

function totals({ total, change_percent: change, currency, by }) {
  const standing = total.standing_charge_p;
  return facts(
    [
      ["Total cost", f.money(total.cost_p, currency), total.estimated && "partly estimated"],
      [
        "Energy used",
        f.energy(total.kwh),
        total.cost_p != null && `${f.money(total.cost_p - (standing ?? 0), currency)} of the cost`,
      ],
      ["Standing charge", f.money(standing, currency)],
      ...(total.export_kwh ? [["Exported", f.energy(total.export_kwh)]] : []),
      ["Change in use", ...trend(change, STEPS[by].before.toLowerCase())],
    ],
    "figures large",
  );
}

function asTable(history) {
  const step = STEPS[history.by];
  // One unit all the way down a column.
  const cash = (pence) => (history.by === "half_hour" ? f.price : f.money)(pence, history.currency);
  const columns = {
    Energy: (row) => (row.kwh == null ? "No reading" : `${f.number(row.kwh, 3)}\u00a0kWh`),
    ...(history.by === "half_hour"
      ? { Price: (row) => f.price(row.price_p, history.currency) }
      : { "Standing charge": (row) => cash(row.standing_charge_p) }),
    Cost: (row) => cash(row.cost_p),
    ...(history.total.export_kwh ? { Exported: (row) => f.energy(row.export_kwh) } : {}),
  };
  const cells = (row) => Object.values(columns).map((cell) => cell(row));
  const rows = history.rows
    .filter((row) => !row.future)
    .map((row) => [(step.brief ?? step.title)(row), ...cells(row)]);
  return h(
    "details.card",
    h("summary", "Show as a table"),
    table("", ["When", ...Object.keys(columns)], rows),
  );
}

function turn(direction, label, date) {
  const onclick = () => {
    if (!date) return;
    chosen.date = date;
    hub.changed();
  };
  return h(
    "button.round",
    { "aria-label": label, "aria-disabled": String(!date), onclick },
    icon(direction),
  );
}

function heading({ from, to, by }) {
  if (from === to) return f.longDay(from);
  return `${by === "month" ? f.fullDate(from) : f.dayAndMonth(from)} to ${f.fullDate(to)}`;
}

function onScale(value, { by, currency }) {
  if (chosen.unit === "energy") return f.number(value, 2, 0);
  return by === "half_hour" ? f.price(value, currency) : f.roundMoney(value, currency);
}

function period(history) {
  const bars = history.rows.map((row, index) => bar(history, row, index));
  const title = heading(history);
  const axis = (value) => onScale(value, history);
  return [
    h(
      "section.card",
      { class: history.fuel },
      h(
        "div.card-head",
        h("h2.period", { "aria-live": "polite" }, title),
        h(
          "div.buttons",
          turn("earlier", "Earlier", history.earlier),
          turn("later", "Later", history.later),
        ),
      ),
      totals(history),
      chart(`${f.FUELS[history.fuel]}, ${title}`, bars, axis, "tall"),
      h(
        "div.card-foot",
        legend([
          [history.fuel, chosen.unit === "money" ? "Energy" : "Energy in kWh"],
          chosen.unit === "money" && history.by !== "half_hour" && ["standing", "Standing charge"],
          chosen.unit === "energy" && history.total.export_kwh > 0 && ["export", "Exported"],
          bars.some((one) => one.previous != null) && ["previous", STEPS[history.by].before],
          bars.some(isGap) && ["gap", "No reading"],
        ]),
        h(
          "a.button.quiet",
          { href: `/api/v1/history.csv?fuel=${history.fuel}&by=${history.by}`, download: "" },
          icon("download"),
          "Download for a spreadsheet",
        ),
      ),
    ),
    asTable(history),
  ];
}

export function historyPage() {
  const fuels = joinedFuels();
  if (!fuels.includes(chosen.fuel)) [chosen.fuel] = fuels;
  const query = `fuel=${chosen.fuel}&by=${chosen.by}${chosen.date ? `&date=${chosen.date}` : ""}`;
  const { value, error } = resource(`history?${query}`, revision());
  // The last period stays up while the next is fetched, so that the page does not jump.
  shown = value ?? shown;
  const steps = Object.fromEntries(Object.entries(STEPS).map(([by, step]) => [by, step.label]));
  return [
    h(
      "div.toolbar",
      fuels.length > 1 &&
        choice("Fuel", f.FUELS, chosen.fuel, (fuel) => {
          chosen.fuel = fuel;
        }),
      choice("Step", steps, chosen.by, (by) => Object.assign(chosen, { by, date: null })),
      choice("Unit", { money: "Cost", energy: "kWh" }, chosen.unit, (unit) => {
        chosen.unit = unit;
      }),
    ),
    shown && (value || !error) ? period(shown) : empty(error ?? "Fetching your history…"),
  ];
}
