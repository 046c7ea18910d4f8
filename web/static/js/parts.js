// The pieces that pages are made of.

import { h } from "./dom.js";
import { FUELS } from "./format.js";
import { hub } from "./hub.js";

const ICONS = {
  electricity: "M13.5 2.5 5 13.5h6l-.5 8L19 10.5h-6z",
  gas: "M12 2.5c.6 4 6.5 6.5 6.5 12.5a6.5 6.5 0 0 1-13 0c0-2.3 1-4 2.4-5.3.3 1.5 1 2.3 1.8 2.6C9.5 8.5 10 5 12 2.5z",
  now: "M4.5 18.5a9 9 0 1 1 15 0M12 14l4-5",
  history: "M5 20v-7M12 20V4M19 20V9",
  credit: "M5 5h14a2 2 0 0 1 2 2v10a2 2 0 0 1-2 2H5a2 2 0 0 1-2-2V7a2 2 0 0 1 2-2zM3 10h18M7 15h3",
  insights: "M9.5 21h5M9 17c0-2.5-3-3.5-3-8a6 6 0 0 1 12 0c0 4.5-3 5.5-3 8z",
  settings:
    "M4 7h9m4 0h3M4 17h3m4 0h9M15 5a2 2 0 1 0 0 4 2 2 0 0 0 0-4zM9 15a2 2 0 1 0 0 4 2 2 0 0 0 0-4z",
  message:
    "M6 4h12a2 2 0 0 1 2 2v9a2 2 0 0 1-2 2h-7l-5 4v-4a2 2 0 0 1-2-2V6a2 2 0 0 1 2-2zM8 9h8m-8 3.5h5",
  warning: "M12 3.5 2.5 20h19zM12 10v4.5m0 2.7v.1",
  done: "M5 12.5 10 17.5 19 7",
  waiting: "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18zm0 4.5V12l3 2",
  lock: "M6 11h12v9H6zM8.5 11V7.5a3.5 3.5 0 0 1 7 0V11",
  switch: "M12 3v8M7 6a8 8 0 1 0 10 0",
  earlier: "M14.5 6l-6 6 6 6",
  later: "M9.5 6l6 6-6 6",
  download: "M12 4v11m-4.5-4 4.5 4.5 4.5-4.5M5 20h14",
  sun: "M12 8a4 4 0 1 0 0 8 4 4 0 0 0 0-8zm0-5v2m0 14v2M3 12h2m14 0h2M5.5 5.5 7 7m10 10 1.5 1.5m0-13L17 7M7 17l-1.5 1.5",
};

export const icon = (name) =>
  h("svg.icon", { viewBox: "0 0 24 24", "aria-hidden": "true" }, h("path", { d: ICONS[name] }));

/** Rising bars with the first `lit` filled: a level that can be read without colour. */
export const steps = (lit, of) =>
  h(
    "svg.steps",
    { viewBox: `0 0 ${of * 6} 16`, width: of * 6, "aria-hidden": "true" },
    Array.from({ length: of }, (_, step) => {
      const height = 5 + (10 * step) / (of - 1);
      const shape = { x: step * 6 + 0.5, y: 15.5 - height, width: 4, height, rx: 1 };
      return h("rect", { ...shape, class: step < lit && "lit" });
    }),
  );

export const card = (classes, title, aside, ...content) =>
  h("section.card", { class: classes }, h("div.card-head", h("h2", title), aside), content);

export const fuelTitle = (fuel, text = FUELS[fuel]) => [h("span.badge", icon(fuel)), text];

export const outOfDate = (view) => view.stale || !hub.online;

export const staleTag = (view) => outOfDate(view) && h("span.tag.warn", "Out of date");

/** A list of [name, value, note] rows. Rows that are false are left out. */
export const facts = (rows, classes = "facts") =>
  h(
    "dl",
    { class: classes },
    rows.map(
      (row) => row && h("div", h("dt", row[0]), h("dd", row[1], row[2] && h("small", row[2]))),
    ),
  );

/** Each row is a list of cells, of which the first heads it. */
export const table = (classes, headings, rows) =>
  h(
    "table",
    { class: classes },
    h("thead", h("tr", headings.map((name) => h("th", { scope: "col" }, name)))),
    h(
      "tbody",
      rows.map(([first, ...rest]) =>
        h("tr", h("th", { scope: "row" }, first), rest.map((cell) => h("td", cell))),
      ),
    ),
  );

export const notice = (tone, symbol, title, text, action) =>
  h("div.notice", { class: tone }, icon(symbol), h("p", h("strong", title), " ", text), action);

export const empty = (text) => h("p.empty", text);

/** Radio buttons in a row. `options` maps each value to its label. */
export const choice = (name, options, chosen, choose) =>
  h(
    "div.choice",
    { role: "radiogroup", "aria-label": name },
    Object.entries(options).map(([value, label]) =>
      h(
        "label",
        h("input", {
          type: "radio",
          name,
          checked: value === chosen,
          onchange() {
            choose(value);
            hub.changed();
          },
        }),
        h("span", label),
      ),
    ),
  );

export const field = (label, attributes) =>
  h("label.field", h("span", label), h("input", { autocomplete: "off", ...attributes }));

const submissions = {};

/** A form that sends its fields to `submit`, and shows the text that comes back or the error. */
export function form(id, submit, ...content) {
  const state = (submissions[id] ??= {});
  async function onsubmit(event) {
    event.preventDefault();
    if (state.busy) return;
    const element = event.target;
    Object.assign(state, { busy: true, error: null, text: null });
    hub.changed();
    try {
      state.text = await submit(Object.fromEntries(new FormData(element)), element);
    } catch (error) {
      state.error = error.message;
    }
    state.busy = false;
    hub.changed();
  }
  return h(
    "form",
    { key: id, onsubmit, class: state.busy && "busy" },
    h("div.fields", content),
    h(
      "div",
      { role: "status" },
      state.error && notice("bad", "warning", "", state.error),
      state.text && notice("good", "done", "", state.text),
    ),
  );
}
