// The two pictures, the split between them, and boxes drawn on them.

const $ = (id) => document.getElementById(id);
const clamp = (x) => Math.min(Math.max(x, 0), 1);
const percent = (share) => `${100 * share}%`;

const stage = $("stage");
let split = 0.5;
let drawing = null; // { hint, done, from }, while the user is asked for a box
let trouble = "";

function moveSplit(share) {
  split = clamp(share);
  stage.style.setProperty("--split", percent(split));
  $("split").setAttribute("aria-valuenow", Math.round(100 * split));
  $("tag-before").hidden = split < 0.12;
  $("tag-after").hidden = split > 0.88;
}

function showNotice(newTrouble = trouble) {
  trouble = newTrouble;
  const text = drawing?.hint || trouble;
  if ($("notice").textContent !== text) $("notice").textContent = text;
  $("notice").hidden = !text;
}

/** Calls `done` with left, top, width and height as shares, or with null if it is called off. */
function askForBox(hint, done) {
  endDrawing(null);
  drawing = { hint, done };
  stage.classList.add("drawing");
  showNotice();
}

function endDrawing(box) {
  const done = drawing?.done;
  drawing = null;
  stage.classList.remove("drawing");
  $("drawn").hidden = true;
  showNotice();
  done?.(box);
}

function place(element, box) {
  const [left, top, width, height] = box.map(percent);
  Object.assign(element.style, { left, top, width, height });
}

function showAreas(controls) {
  // A box in pixels is of the source's size, which the page does not know.
  const boxes = controls.filter((c) => c.kind === "box" && c.value && Math.max(...c.value) <= 1);
  $("areas").replaceChildren(...boxes.map((control) => {
    const area = Object.assign(document.createElement("div"), { className: "area", title: control.name });
    place(area, control.value);
    return area;
  }));
}

function pointOf(event) {
  const { left, top, width, height } = stage.getBoundingClientRect();
  return [clamp((event.clientX - left) / width), clamp((event.clientY - top) / height)];
}

function boxBetween(a, b) {
  const least = 0.03; // so that a tap marks a patch
  const size = [0, 1].map((i) => Math.max(Math.abs(a[i] - b[i]), least));
  const corner = [0, 1].map((i) => Math.min(clamp((a[i] + b[i] - size[i]) / 2), 1 - size[i]));
  return [...corner, ...size].map((share) => Math.floor(share * 1000) / 1000);
}

function drag(event) {
  if (!stage.hasPointerCapture(event.pointerId)) return;
  if (!drawing) return moveSplit(pointOf(event)[0]);
  drawing.from ??= pointOf(event);
  place($("drawn"), boxBetween(drawing.from, pointOf(event)));
  $("drawn").hidden = false;
}

stage.addEventListener("pointerdown", (event) => {
  stage.setPointerCapture(event.pointerId);
  drag(event);
});
stage.addEventListener("pointermove", drag);
stage.addEventListener("pointerup", (event) => {
  if (drawing?.from) endDrawing(boxBetween(drawing.from, pointOf(event)));
});
$("split").addEventListener("keydown", (event) => {
  const step = { ArrowLeft: -0.05, ArrowRight: 0.05, Home: -1, End: 1 }[event.key];
  if (step) {
    moveSplit(split + step);
    event.preventDefault();
  }
});
addEventListener("keydown", (event) => event.key === "Escape" && endDrawing(null));
moveSplit(split);

async function showPair(body, splitAt) {
  const parts = [body.slice(splitAt), body.slice(0, splitAt)].filter((part) => part.size);
  const bitmaps = await Promise.all(parts.map((part) => createImageBitmap(part)));
  stage.classList.toggle("single", bitmaps.length === 1);
  stage.style.setProperty("--aspect", bitmaps[0].width / bitmaps[0].height);
  bitmaps.forEach((bitmap, i) => {
    const canvas = $(i ? "before" : "after");
    if (canvas.width !== bitmap.width || canvas.height !== bitmap.height) {
      Object.assign(canvas, { width: bitmap.width, height: bitmap.height });
    }
    canvas.getContext("2d", { alpha: false }).drawImage(bitmap, 0, 0);
    bitmap.close();
  });
}
