// Controls, made from the nodes' live parameters. Each maker returns how to show a new value.

const FIRST = ["method", "strength", "caution", "warmth", "grey", "lock", "freeze_white_balance", "rebalance"];
const SECONDARY = ["kelvin", "mired", "tint", "region", "ignore", "basis", "tone_curve", "independent"];
const LABELS = {
  grey: "grey area", region: "measure only in", kelvin: "fixed kelvin", mired: "fixed mired", tint: "fixed tint",
};
const HINTS = {
  grey: "Read the light from something grey or white, and lock it.",
  region: "Find the light only from inside a box.",
  ignore: "Never find the light from inside a box.",
  rebalance: "Find the light afresh, even when locked, and act on the best guess.",
};
const SLIDER_STEPS = 200;
const NEUTRAL = { kelvin: 6500, mired: 0 }; // by unit: where a slider rests while it is off

const shown = new Map(); // by "node.name": its control as last heard of, and how to show it
const keyOf = (control) => `${control.node}.${control.name}`;
const labelOf = (name) => LABELS[name] ?? name.replaceAll("_", " ");
const valueOf = (node, name) => shown.get(`${node}.${name}`)?.control.value;

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function addClear(row, control, onclick) {
  const button = add(row, "button", { className: "clear", textContent: "Reset", onclick });
  button.setAttribute("aria-label", `Reset ${labelOf(control.name)}`);
  return button;
}

function makeChoice(row, control, set) {
  const values = [...(control.optional ? [null] : []), ...control.choices];
  const select = add(row, "select", { id: keyOf(control), onchange: () => set(values[select.selectedIndex]) });
  values.forEach((value) => add(select, "option", { textContent: value ?? "default" }));
  return (value) => {
    if (select.selectedIndex !== values.indexOf(value)) select.selectedIndex = values.indexOf(value);
  };
}

function makeSwitch(row, control, set) {
  const box = add(row, "input", { id: keyOf(control), type: "checkbox", onchange: () => set(box.checked) });
  return (value) => (box.checked = value);
}

function makePress(row, control, set) {
  const onclick = () => set(valueOf(control.node, control.name) + 1);
  row.replaceChildren();
  add(row, "button", { id: keyOf(control), className: "wide", textContent: labelOf(control.name), onclick });
  return () => {};
}

function makeField(row, control, set) {
  const text = control.kind === "text";
  const field = add(row, "input", { id: keyOf(control), type: text ? "text" : "number", step: "any" });
  field.onchange = () => set(text ? field.value : field.value === "" ? null : field.valueAsNumber);
  return (value) => document.activeElement === field || (field.value = value ?? "");
}

function makeSlider(row, control, set) {
  const { low, high } = control;
  if (low === null || high === null) return makeField(row, control, set);
  // Equal steps of 1/kelvin look equal.
  const kelvin = control.unit === "kelvin" && low > 0;
  const warp = kelvin ? (x) => 1 / x : (x) => x;
  const toPlace = (value) => (SLIDER_STEPS * (warp(value) - warp(low))) / (warp(high) - warp(low));
  const digits = control.kind === "whole" ? 0 : Math.max(Math.ceil(2 - Math.log10(high - low)), 0);
  const toValue = (place) => {
    const value = warp(warp(low) + (place / SLIDER_STEPS) * (warp(high) - warp(low)));
    const rounded = kelvin ? Math.round(value / 10) * 10 : Number(value.toFixed(digits));
    return Math.min(Math.max(rounded, low), high);
  };
  row.classList.toggle("kelvin", kelvin);
  const output = add(row, "output");
  const clear = addClear(row, control, () => set(control.default));
  const slider = add(row, "input", { id: keyOf(control), type: "range", max: SLIDER_STEPS });
  let placed; // the value that the slider was last put at, by either side
  slider.oninput = () => set((placed = toValue(slider.valueAsNumber)));
  return (value) => {
    if (value !== placed) slider.value = toPlace(value ?? NEUTRAL[control.unit] ?? (low + high) / 2);
    placed = value;
    output.textContent = value === null ? "off" : value.toFixed(digits) + (kelvin ? " K" : "");
    slider.setAttribute("aria-valuetext", output.textContent);
    row.classList.toggle("unset", value === null);
    clear.hidden = value === control.default || control.default === null !== control.optional;
  };
}

function makeBox(row, control, set) {
  // A grey card is held up once and put down, so its light is read afresh and then locked.
  const grey = control.name === "grey";
  const presses = () => valueOf(control.node, "rebalance");
  const locks = () => grey && presses() !== undefined;
  const clear = addClear(row, control, () => set(null, locks() ? { lock: false } : {}));
  const button = add(row, "button", { id: keyOf(control), textContent: grey ? "Pick grey" : "Draw" });
  button.onclick = () => {
    if (button.ariaPressed === "true") return endDrawing(null);
    askForBox(grey ? "Drag a box over something grey or white" : "Drag a box", (box) => {
      button.ariaPressed = "false";
      if (box) set(box, locks() ? { lock: true, rebalance: presses() + 1 } : {});
    });
    button.ariaPressed = "true";
  };
  return (value) => (clear.hidden = value === null);
}

const MAKERS = {
  choice: makeChoice, switch: makeSwitch, press: makePress, box: makeBox,
  number: makeSlider, whole: makeSlider, text: makeField,
};

function buildControls(controls, change) {
  const rank = (control) => (FIRST.includes(control.name) ? FIRST.indexOf(control.name) : FIRST.length);
  shown.clear();
  $("controls").replaceChildren();
  $("more-controls").replaceChildren();
  for (const control of [...controls].sort((a, b) => rank(a) - rank(b))) {
    const parent = $(SECONDARY.includes(control.name) ? "more-controls" : "controls");
    const row = add(parent, "div", { className: "control", title: HINTS[control.name] ?? control.help });
    const shared = controls.some((other) => other !== control && other.name === control.name);
    const textContent = (shared ? `${control.node}: ` : "") + labelOf(control.name);
    add(row, "label", { htmlFor: keyOf(control), textContent });
    const set = (value, others = {}) => change(control.node, { [control.name]: value, ...others });
    shown.set(keyOf(control), { control, show: MAKERS[control.kind](row, control, set) });
  }
  $("more").hidden = !$("more-controls").children.length;
}

function showControls(controls, change) {
  if (controls.length !== shown.size || !controls.every((control) => shown.has(keyOf(control)))) {
    buildControls(controls, change);
  }
  for (const control of controls) {
    Object.assign(shown.get(keyOf(control)), { control }).show(control.value);
  }
  showAreas(controls);
}
