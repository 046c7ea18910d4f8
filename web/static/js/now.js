// The first page: what the home is using, and what today has cost.

import { chart, isGap, legend } from "./chart.js";
import { dial } from "./dial.js";
import { h } from "./dom.js";
import * as f from "./format.js";
import { hub, joinedFuels, resource, revision } from "./hub.js";
import { card, empty, facts, fuelTitle, icon, outOfDate, staleTag, table } from "./parts.js";

const look = (fuel) => `${fuel} ${outOfDate(hub.display[fuel]) ? "stale" : ""}`;

function live(view) {
  const next = view.next_price;
  return card(
    `hero ${look("electricity")}`,
    "Electricity now",
    staleTag(view) || h("span.tag.good.live", "Live"),
    dial(view),
    facts(
      [
        ["Costing", f.smallMoney(view.cost_per_hour_p, view.currency), "an hour"],
        ["Price now", f.price(view.price_p, view.currency), "per kWh"],
        next
          ? ["Next price", f.price(next.price_p, view.currency), `from ${f.clock(next.from)}`]
          : ["Standing charge", f.price(view.standing_charge_p, view.currency), "a day"],
      ],
      "figures",
    ),
  );
}

function today(fuel) {
  const view = hub.display[fuel];
  const { currency } = view;
  const total = (name, use) => [name, f.money(use.cost_p, currency), f.energy(use.kwh)];
  const left = view.prepayment?.days_left;
  return card(
    `today ${look(fuel)}`,
    fuelTitle(fuel, `${f.FUELS[fuel]} today`),
    staleTag(view) ||
      (fuel === "gas" && h("span.muted", `at ${f.when(view.read_at, hub.display.time)}`)),
    h(
      "p.big",
      { id: `${fuel}-today` },
      f.money(view.today.cost_p, currency),
      " ",
      h("span", f.energy(view.today.kwh)),
    ),
    h(
      "p.muted",
      view.standing_charge_p
        ? `Includes ${f.price(view.standing_charge_p, currency)} standing charge. `
        : "",
      view.exported_today_kwh > 0 && `You sent ${f.energy(view.exported_today_kwh)} to the grid.`,
    ),
    facts(
      [
        total("This week", view.week),
        total("This month", view.month),
        view.prepayment &&
          view.balance_p != null && [
            "Credit left",
            f.money(view.balance_p, currency),
            left > 0 && (left < 1 ? "under a day" : `about ${f.count(Math.floor(left), "day")}`),
          ],
      ],
      "figures",
    ),
  );
}

function lastDay(fuel) {
  const { currency } = hub.display[fuel];
  const { value } = resource(`history?fuel=${fuel}&by=half_hour`, revision());
  const rows = value ? [...value.previous_rows, ...value.rows].filter((row) => !row.future) : [];
  const bars = rows.slice(-48).map((row) => ({
    title: f.span(row),
    tick: f.everyThirdHour(row),
    lines:
      row.kwh == null ? ["No reading"] : [f.energy(row.kwh), f.smallMoney(row.cost_p, currency)],
    parts: [[fuel, row.kwh]],
  }));
  return card(
    "last-day",
    "The last 24 hours",
    h("span.muted", `${f.FUELS[fuel]}, kWh each half hour`),
    bars.every(isGap)
      ? empty("Fetching readings from the meter…")
      : chart(`${f.FUELS[fuel]} in the last 24 hours`, bars, (kwh) => f.number(kwh, 2, 0)),
  );
}

function recentDays(fuels) {
  const { currency } = hub.display[fuels[0]];
  const days = (fuel) => hub.display[fuel].days;
  const dates = [...new Set(fuels.flatMap((fuel) => days(fuel).map((day) => day.date)))].sort();
  const bars = dates.map((date) => {
    const uses = fuels.map((fuel) => [fuel, days(fuel).find((day) => day.date === date) ?? {}]);
    return {
      title: f.longDay(date),
      tick: f.weekday(date),
      lines: uses.map(([fuel, use]) =>
        use.kwh == null
          ? `${f.FUELS[fuel]}: no reading`
          : `${f.FUELS[fuel]} ${f.money(use.cost_p, currency)}, ${f.energy(use.kwh)}`,
      ),
      parts: uses.map(([fuel, use]) => [fuel, use.cost_p]),
    };
  });
  const cell = (fuel, date) => {
    const use = days(fuel).find((day) => day.date === date);
    return [
      f.money(use?.cost_p, currency),
      h("small", use?.kwh == null ? "No reading" : `${f.number(use.kwh, 3)} kWh`),
    ];
  };
  const headings = ["Day", ...fuels.map((fuel) => f.FUELS[fuel])];
  const row = (date) => [
    `${f.weekday(date)} ${Number(date.slice(8))}`,
    ...fuels.map((fuel) => cell(fuel, date)),
  ];
  return card(
    "recent",
    "Recent days",
    legend(fuels.map((fuel) => [fuel, f.FUELS[fuel]])),
    bars.every(isGap)
      ? empty("No earlier days yet.")
      : h(
          "div.beside",
          chart("Cost of recent days", bars, (pence) => f.roundMoney(pence, currency)),
          table("days", headings, dates.toReversed().map(row)),
        ),
  );
}

function prices(fuels) {
  const rows = fuels.flatMap((fuel) => {
    const view = hub.display[fuel];
    const each = (pence) => f.price(pence, view.currency);
    return [
      [h("strong", `${f.FUELS[fuel]} now`), each(view.price_p), "per kWh"],
      ...view.coming_prices
        .slice(0, 3)
        .map((next) => [`From ${f.clock(next.from)}`, each(next.price_p), "per kWh"]),
      ["Standing charge", each(view.standing_charge_p), "a day"],
    ];
  });
  return card("", "Prices", null, facts(rows));
}

function switches({ load_switches: all, boost }) {
  if (!all.length && !boost) return null;
  const state = (on, words) => h("span.tag", { class: on && "good" }, on && icon("switch"), words);
  const words = ({ on, level }) => {
    if (on == null) return "Unknown";
    if (!on) return "Off";
    return level == null ? "On" : `On at ${level}%`;
  };
  return card(
    "",
    "Switched by your meter",
    null,
    facts([
      ...all.map((one) => [one.name || `Switch ${one.number}`, state(one.on, words(one))]),
      boost && [
        "Boost",
        state(
          boost.active,
          boost.until ? `On until ${f.clock(boost.until)}` : words({ on: boost.active }),
        ),
      ],
    ]),
  );
}

function message(fuel) {
  const { message: sent, supplier } = hub.display[fuel];
  return (
    sent &&
    h(
      "div.notice.message",
      icon("message"),
      h(
        "p",
        h("strong", `From ${supplier.name ?? `your ${fuel} supplier`}`),
        " ",
        h("span.quoted", sent.text),
      ),
      h("span.muted", f.when(sent.time, hub.display.time)),
    )
  );
}

export function nowPage() {
  const fuels = joinedFuels();
  const { electricity } = hub.display;
  const open = hub.display.privacy !== "locked";
  return [
    h("div.notices", { role: "status" }, fuels.map(message)),
    h(
      "div.now",
      { class: !electricity.joined && "no-dial" },
      electricity.joined && live(electricity),
      h("div.stack", h("div.row", fuels.map(today)), open && lastDay(fuels[0])),
    ),
    h("div.lower", open && recentDays(fuels), h("div.stack", prices(fuels), switches(electricity))),
  ];
}
