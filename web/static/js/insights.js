// Budgets and forecasts, the always-on load, and the same use priced on another tariff.

import { h } from "./dom.js";
import { FUELS, coins, count, energy, money, monthName, number } from "./format.js";
import { ask, hub, joinedFuels, resource, revision } from "./hub.js";
import { card, choice, empty, facts, field, form, fuelTitle } from "./parts.js";

const amount = { type: "number", inputmode: "decimal", step: "any" };
const compared = { fuel: "electricity", kind: "flat", start: null, result: null };

function gauge({ spent_p: spent, forecast_p: forecast, budget_p: budget }) {
  const full = Math.max(spent, forecast, (budget ?? 0) * 1.04, 1);
  const share = (pence) => `${Math.max(0, (100 * pence) / full)}%`;
  return h(
    "div.gauge",
    { "aria-hidden": "true" },
    h("i.forecast", { style: `width: ${share(forecast)}` }),
    h("i.spent", { style: `width: ${share(spent)}` }),
    budget && h("i.limit", { style: `left: ${share(budget)}` }),
  );
}

function budget(fuel, month) {
  const { currency } = hub.display[fuel];
  const cash = (pence) => money(pence, currency, 0);
  const over =
    month.budget_p && month.forecast_p != null ? month.forecast_p - month.budget_p : null;
  const save = async ({ pounds }) => {
    await ask("PUT", `${fuel}/budget`, { budget_p: pounds ? Math.round(pounds * 100) : null });
    return pounds ? "Budget saved." : "Budget removed.";
  };
  return card(
    fuel,
    fuelTitle(fuel, `${FUELS[fuel]} in ${monthName(hub.display.time)}`),
    over != null &&
      h(
        "span.tag",
        { class: over > 0 ? "warn" : "good" },
        over > 0 ? `${cash(over)} over` : "On track",
      ),
    h("p.big", cash(month.forecast_p), " ", h("span", "expected by the month’s end")),
    gauge(month),
    facts(
      [
        ["Spent so far", money(month.spent_p, currency)],
        ["A typical day", money(month.typical_day_p, currency)],
        month.daily_allowance_p != null && [
          "To stay in budget",
          money(month.daily_allowance_p, currency),
          "a day",
        ],
      ],
      "figures",
    ),
    form(
      `${fuel}-budget`,
      save,
      field(`Monthly ${fuel} budget (${coins(currency)[0]})`, {
        ...amount,
        name: "pounds",
        min: 1,
        max: 100000,
        value: month.budget_p && month.budget_p / 100,
      }),
      h("button.quiet", "Save budget"),
    ),
  );
}

function alwaysOn(load) {
  const { currency } = hub.display.electricity;
  return card(
    "electricity",
    fuelTitle("switch", "Always on"),
    null,
    load
      ? [
          h("p.big", number(load.power_w), " ", h("span", "watts, day and night")),
          h(
            "p.muted",
            "What your home draws at its quietest: the fridge, the router and things on standby.",
          ),
          h(
            "div.gauge",
            { "aria-hidden": "true" },
            h("i.spent", { style: `width: ${load.share_percent}%` }),
          ),
          facts([
            ["Share of your electricity", `${number(load.share_percent)}%`],
            ["Energy in a year", energy(load.year_kwh)],
            ["Cost in a year", money(load.year_cost_p, currency, 0)],
          ]),
        ]
      : empty("This needs a few whole days of readings."),
  );
}

function verdict({ days, kwh, cost_p: cost, other_cost_p: other, fuel }) {
  const { currency } = hub.display[fuel];
  const difference = Math.abs(other - cost);
  return [
    Math.round(difference)
      ? h("p.big", money(difference, currency), " ", h("span", other > cost ? "dearer" : "cheaper"))
      : h("p.big", "The same cost"),
    facts(
      [
        ["Your tariff", money(cost, currency)],
        ["The other tariff", money(other, currency)],
        ["Based on", count(days, "day"), energy(kwh)],
      ],
      "figures",
    ),
  ];
}

function nightFields(penny) {
  const time = (label, name, value) =>
    field(label, { type: "time", step: 1800, name, value, required: true });
  return [
    field(`Night price (${penny} per kWh)`, { ...amount, name: "night_price_p", required: true }),
    time("Night starts", "night_from", "00:30"),
    time("Night ends", "night_to", "07:30"),
    h(
      "label.check",
      h("input", { type: "checkbox", name: "night_in_utc", value: "true" }),
      "An hour later in summer, as on Economy 7",
    ),
  ];
}

function comparison(fuels) {
  if (!fuels.includes(compared.fuel)) [compared.fuel] = fuels;
  const view = hub.display[compared.fuel];
  // The fields start at today's prices, and are then left alone while someone may be typing.
  compared.start ??= [view.price_p, view.standing_charge_p];
  const penny = coins(view.currency)[1];
  const twoRate = compared.kind === "two" && compared.fuel === "electricity";
  const compare = async (fields) => {
    compared.result = null;
    compared.result = await ask(
      "GET",
      `comparison?${new URLSearchParams({ ...fields, fuel: compared.fuel })}`,
    );
  };
  const pick = (name) => (value) =>
    Object.assign(compared, { [name]: value, result: null, start: null });
  return card(
    "",
    fuelTitle("insights", "Try another tariff"),
    null,
    h("p.muted", "See what your use over the past year would have cost at other prices."),
    h(
      "div.toolbar",
      fuels.length > 1 && choice("Fuel to compare", FUELS, compared.fuel, pick("fuel")),
      compared.fuel === "electricity" &&
        choice(
          "Kind of tariff",
          { flat: "One price", two: "Day and night" },
          compared.kind,
          pick("kind"),
        ),
    ),
    form(
      `comparison-${compared.fuel}`,
      compare,
      field(`${twoRate ? "Day price" : "Price"} (${penny} per kWh)`, {
        ...amount,
        name: "price_p",
        value: compared.start[0],
        required: true,
      }),
      field(`Standing charge (${penny} a day)`, {
        ...amount,
        name: "standing_charge_p",
        value: compared.start[1],
        min: 0,
        required: true,
      }),
      twoRate && nightFields(penny),
      h("button", "Compare"),
    ),
    h("div.spaced", { role: "status" }, compared.result && verdict(compared.result)),
  );
}

export function insightsPage() {
  const fuels = joinedFuels();
  const { value, error } = resource("insights", revision());
  if (!value) return empty(error ?? "Working it out…");
  return [
    h(
      "div.row.wide",
      fuels.map((fuel) => budget(fuel, value[fuel])),
    ),
    h(
      "div.row.wide",
      fuels.includes("electricity") && alwaysOn(value.always_on),
      comparison(fuels),
    ),
  ];
}
