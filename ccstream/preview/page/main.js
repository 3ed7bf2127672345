// Talking to the server. A tab that is hidden asks for nothing.

const token = new URLSearchParams(location.search).get("token");
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

async function ask(path, body) {
  const headers = { ...(token && { Authorization: `Bearer ${token}` }), ...(body && { "Content-Type": "application/json" }) };
  const options = { method: body ? "POST" : "GET", body: JSON.stringify(body), signal: AbortSignal.timeout(10000) };
  const response = await fetch(path, { headers, ...options });
  if (!response.ok) throw Object.assign(new Error(await response.text()), { refused: true });
  return response;
}

async function repeat(step, pause, onFailure = () => {}) {
  for (;;) {
    try {
      if (!document.hidden) await step();
      if (pause || document.hidden) await sleep(pause || 250);
    } catch (error) {
      onFailure(error);
      await sleep(1000);
    }
  }
}

let toastTimer;
function toast(text) {
  Object.assign($("toast"), { textContent: text, hidden: false });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => ($("toast").hidden = true), 5000);
}

// One change is on its way at a time, and a slider's next ones are merged while they wait.
const waiting = new Map();
let sending = false;
let changes = 0;

async function change(node, values) {
  changes += 1;
  waiting.set(node, { ...waiting.get(node), ...values });
  if (sending) return;
  sending = true;
  for (const [node, values] of waiting) {
    waiting.delete(node);
    try {
      const { reset, controls } = await (await ask("change", { node, values })).json();
      if (reset.length) toast(`To make way, this reset: ${reset.map(labelOf).join(", ")}.`);
      if (!waiting.size) showControls(controls, change);
    } catch (error) {
      toast(error.refused ? error.message : "ccstream does not answer.");
    }
  }
  sending = false;
}

let lights = [];
let counts = []; // of the last few seconds: [now, frames by node]

function showNodes({ nodes, now }) {
  counts = [...counts.slice(-7), [now, new Map(nodes.map((node) => [node.name, node.frames]))]];
  const [then, before] = counts[0];
  $("nodes").replaceChildren();
  for (const { name, frames, latency, dropped } of nodes) {
    const row = add($("nodes"), "tr");
    const rate = now - then > 0.4 ? ((frames - before.get(name)) / (now - then)).toFixed(0) : "–";
    const delay = latency === null ? "–" : `${(1000 * latency).toFixed(1)} ms`;
    for (const textContent of [name, rate, delay, dropped]) add(row, "td", { textContent });
    row.lastChild.classList.toggle("bad", dropped > 0);
  }
}

function showStatus(word, problem) {
  if ($("status").textContent !== word) $("status").textContent = word;
  $("status").classList.toggle("live", word === "Live");
  showNotice(problem);
}

async function followState() {
  const changesBefore = sending ? -1 : changes;
  const state = await (await ask(`state?since=${lights.at(-1)?.[0] ?? -1}`)).json();
  const restarted = state.now < counts.at(-1)?.[0];
  if (restarted) [lights, counts] = [[], []];
  lights = [...lights, ...state.lights].filter((light) => light[0] > state.now - 2 * PLOT_SECONDS);
  $("title").textContent = state.title;
  $("unsaved").textContent = state.unsaved;
  const started = state.nodes.some((node) => node.frames);
  showStatus(state.away ? "Reconnecting" : started ? "Live" : "Starting", state.trouble);
  if (changes === changesBefore) showControls(state.controls, change); // or it may be out of date
  showLights(lights, state.now);
  showNodes(state);
}

let seen = 0;
async function followPicture() {
  const response = await ask(`pair?seen=${seen}`);
  if (response.status === 204) return;
  seen = response.headers.get("X-Count");
  await showPair(await response.blob(), Number(response.headers.get("X-Split")));
}

$("stream").search = location.search;
$("stream").textContent = $("stream").href.split("?")[0] + (token ? "?token=…" : "");
repeat(followPicture, 0);
repeat(followState, 400, (error) => {
  [lights, counts] = [[], []];
  showStatus("Stopped", error.refused ? error.message : "ccstream has stopped. This page will pick up when it starts again.");
});
