// What stands before the figures: pairing a browser, and the Privacy PIN.

import { h } from "./dom.js";
import { ask, connect } from "./hub.js";
import { field, form, icon } from "./parts.js";

export const pinField = (label) =>
  field(label, {
    name: "pin",
    type: "password",
    inputmode: "numeric",
    pattern: "[0-9]{4}",
    maxlength: 4,
    required: true,
  });

/** The feed is opened afresh, because the hub has just changed what this browser may see. */
export async function change(method, path, body) {
  await ask(method, path, body);
  connect();
}

export const pair = (fields) => change("POST", "pair", fields);

export const pairingGate = (problem) =>
  h(
    "main.gate",
    h(
      "section.card",
      h("img", { src: "/static/icon.svg", alt: "", width: 56, height: 56 }),
      h("h1", "Connect to your home"),
      h(
        "p.muted",
        problem ??
          "Your energy use is private. Enter the pairing code from whoever set up your hub.",
      ),
      form(
        "pair",
        pair,
        field("Pairing code", {
          name: "code",
          inputmode: "numeric",
          autocomplete: "one-time-code",
          required: true,
        }),
        field("Name for this screen", {
          name: "name",
          maxlength: 40,
          placeholder: "Kitchen tablet",
        }),
        h("button", "Connect"),
      ),
    ),
  );

export const unlockForm = () =>
  form(
    "unlock",
    (fields) => change("POST", "privacy/unlock", fields),
    pinField("Privacy PIN"),
    h("button", "Unlock"),
  );

export const pinGate = () =>
  h(
    "div.gate",
    h(
      "section.card",
      h("span.badge", icon("lock")),
      h("h2", "This page is private"),
      unlockForm(),
    ),
  );
