// The look of the page, privacy, and details of the meters.

import { h } from "./dom.js";
import { FUELS, number } from "./format.js";
import { change, pinField, unlockForm } from "./gates.js";
import { hub, joinedFuels } from "./hub.js";
import { card, choice, facts, form, fuelTitle } from "./parts.js";

const THEMES = { auto: "Automatic", light: "Light", dark: "Dark" };
const prefersDark = matchMedia("(prefers-color-scheme: dark)");
let theme = "auto";

export function applyTheme(chosen) {
  theme = chosen ?? theme;
  try {
    if (chosen) localStorage.theme = chosen;
    theme = localStorage.theme ?? theme;
  } catch {
    // A browser that refuses storage keeps the choice until the page is closed.
  }
  const automatic = prefersDark.matches ? "dark" : "light";
  document.documentElement.dataset.scheme = theme === "auto" ? automatic : theme;
}

prefersDark.onchange = () => applyTheme();

function privacy() {
  const button = (label, method, path) =>
    form(label, () => change(method, path, {}), h("button.quiet", label));
  const set = (label) =>
    form(
      "set-pin",
      async (fields, element) => {
        await change("PUT", "privacy/pin", fields);
        element.reset();
      },
      pinField(label),
      h("button", "Save PIN"),
    );
  const controls = {
    off: set("Choose four digits"),
    locked: unlockForm(),
    unlocked: h(
      "div.buttons",
      button("Lock now", "POST", "privacy/lock"),
      button("Remove the PIN", "DELETE", "privacy/pin"),
    ),
  };
  const state = hub.display.privacy;
  return card(
    "",
    fuelTitle("lock", "Privacy PIN"),
    h(
      "span.tag",
      { class: state !== "off" && "good", role: "status" },
      state === "off" ? "Not set" : "Set",
    ),
    h(
      "p.muted",
      "A PIN hides your history, balance and debts from visitors. Screens lock again after five minutes.",
    ),
    controls[state],
  );
}

function meter(fuel) {
  const view = hub.display[fuel];
  return card(
    fuel,
    fuelTitle(fuel, `${FUELS[fuel]} meter`),
    null,
    facts([
      fuel === "gas"
        ? ["Reading", number(view.register_m3, 3), "cubic metres"]
        : ["Reading", number(view.register_kwh, 3), "kWh"],
      view.export_register_kwh > 0 && [
        "Sent to the grid",
        number(view.export_register_kwh, 3),
        "kWh",
      ],
      view.payment_mode && ["You pay", view.payment_mode === "credit" ? "By bill" : "As you go"],
      view.meter_point && ["Supply number", view.meter_point],
    ]),
  );
}

export const settingsPage = () => [
  h(
    "div.row.wide",
    card(
      "",
      fuelTitle("sun", "This display"),
      null,
      h("div.toolbar", choice("Theme", THEMES, theme, applyTheme)),
      facts([["Display number", hub.display.id]]),
    ),
    privacy(),
  ),
  h("div.row.wide", joinedFuels().map(meter)),
];
