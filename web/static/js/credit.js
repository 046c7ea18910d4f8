// Balances and debts, and the three things that a prepayment customer can ask of a meter.

import { h } from "./dom.js";
import { count, money, number, price, when } from "./format.js";
import { ask, hub, joinedFuels } from "./hub.js";
import { card, facts, field, form, fuelTitle, notice, staleTag } from "./parts.js";

const SUPPLY = {
  enabled: ["good", "Supply on"],
  armed: ["warn", "Ready to restore"],
  disabled: ["bad", "Supply off"],
};
const OUTCOMES = {
  done: ["good", "done"],
  waiting: ["", "waiting"],
  refused: ["bad", "warning"],
  failed: ["bad", "warning"],
};

const action = (fuel, name, ...content) =>
  form(
    `${fuel}-${name}`,
    async (fields, element) => {
      const { state } = await ask("POST", `${fuel}/${name}`, fields);
      if (state === "done" || state === "waiting") element.reset();
    },
    content,
  );

function debt({ kind, amount_p: amount, rate_p: rate, per, percent }, currency) {
  const repaying =
    kind === "payment"
      ? percent != null && `repaying ${number(percent, 2, 0)}% of each top-up`
      : rate != null && `repaying ${money(rate, currency)} each ${per}`;
  return ["Debt owed", money(amount, currency), repaying];
}

function debts({ prepayment: credit, currency }) {
  const cash = (pence) => money(pence, currency);
  const emergency = {
    active: ["In use", `${cash(credit.emergency_credit_balance_p)} left`],
    available: ["Available", cash(credit.emergency_credit_limit_p)],
    used_up: ["Used up"],
    unavailable: ["Not available now"],
  }[credit.emergency_credit];
  return [
    emergency && ["Emergency Credit", ...emergency],
    credit.debt_to_clear_p != null && ["Debt to clear", cash(credit.debt_to_clear_p)],
    credit.accumulated_debt_p > 0 && [
      "Charges built up",
      cash(credit.accumulated_debt_p),
      "from your next top-up",
    ],
    ...credit.debts.map((one) => debt(one, currency)),
  ];
}

function payAsYouGo(fuel, { prepayment: credit, balance_p: balance, currency }) {
  const left = credit.days_left;
  const due = credit.debt_to_clear_p;
  return [
    h(
      "div",
      h("p.big", { id: `${fuel}-balance` }, money(balance, currency), " ", h("span", "credit")),
      h(
        "p.muted",
        "Pay as you go. ",
        left > 0 &&
          (left < 1
            ? "Less than a day left at your recent use."
            : `About ${count(Math.floor(left), "day")} left at your recent use.`),
      ),
    ),
    credit.emergency_credit === "active" &&
      notice(
        "warn",
        "credit",
        "Emergency Credit is in use.",
        `${money(credit.emergency_credit_balance_p, currency)} of it is left.`,
      ),
    due > 0 &&
      notice("warn", "credit", `Top up more than ${money(due, currency)}`, "to be back in credit."),
    action(
      fuel,
      "top-up",
      field("Top-up code, 20 digits", {
        name: "code",
        inputmode: "numeric",
        required: true,
        maxlength: 40,
      }),
      h("button", "Top up"),
    ),
    credit.emergency_credit === "available" &&
      action(
        fuel,
        "emergency-credit",
        h("p.muted", "Emergency Credit keeps you on. You repay it from your next top-up."),
        h("button.quiet", "Use Emergency Credit"),
      ),
  ];
}

const onAccount = (fuel, { balance_p: balance, currency }) =>
  h(
    "div",
    h("p.big", { id: `${fuel}-balance` }, money(balance, currency), " ", h("span", "so far")),
    h("p.muted", "You pay by bill. This is the meter’s count since its balance was last reset."),
  );

function account(fuel) {
  const view = hub.display[fuel];
  const { supplier, request, currency } = view;
  const [tone, supply] = SUPPLY[view.supply] ?? [];
  return card(
    `account ${fuel}`,
    fuelTitle(fuel),
    staleTag(view) || (supply && h("span.tag", { class: tone }, supply)),
    h("div.spaced", view.prepayment ? payAsYouGo(fuel, view) : onAccount(fuel, view)),
    fuel === "electricity" &&
      view.supply === "armed" &&
      action(
        fuel,
        "enable-supply",
        h("p.muted", "First check that cookers, irons and heaters are switched off."),
        h("button", "Restore supply"),
      ),
    h(
      "div",
      { role: "status", id: `${fuel}-outcome` },
      request &&
        notice(
          ...OUTCOMES[request.state],
          "",
          request.text,
          h("span.muted", when(request.time, hub.display.time)),
        ),
    ),
    facts([
      ...(view.prepayment ? debts(view) : []),
      ["Price now", price(view.price_p, currency), "per kWh"],
      ["Standing charge", price(view.standing_charge_p, currency), "a day"],
      supplier.name && ["Supplier", supplier.name],
      supplier.phone && ["Phone", supplier.phone],
      view.customer_number && ["Customer number", view.customer_number],
    ]),
  );
}

export const creditPage = () => h("div.row.wide", joinedFuels().map(account));
