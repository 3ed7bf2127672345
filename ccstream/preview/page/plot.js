// Mired shift and tint over the last minute. A light is [seconds, kelvin, tint, confidence, mired].

const PLOT_SECONDS = 60;
const HIGHEST_KELVIN = 15000; // bluer lights have only a mired shift
const signed = (x, digits) => (x < 0 ? "−" : "+") + Math.abs(x).toFixed(digits);
const TRACES = [
  { column: 4, colour: "--kelvin", neutral: 0, step: 20, label: (x) => signed(x, 0) },
  { column: 2, colour: "--tint", neutral: 0.003, step: 0.005, label: (x) => signed(x, 3) },
];

function showLights(lights, now) {
  $("light").hidden = !lights.length; // as in a graph that removes no cast
  if (lights.length) {
    const [, kelvin, tint, confidence, mired] = lights.at(-1);
    $("kelvin").textContent = kelvin < HIGHEST_KELVIN ? `${Math.round(kelvin / 10) * 10} K` : `over ${HIGHEST_KELVIN} K`;
    $("mired").textContent = signed(mired, 0);
    $("tint").textContent = signed(tint, 3);
    $("confidence").textContent = `${Math.round(100 * confidence)}%`;
  }
  const canvas = $("plot");
  const { clientWidth: width, clientHeight: height } = canvas;
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const pen = canvas.getContext("2d");
  const colour = (name) => getComputedStyle(canvas).getPropertyValue(name);
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: "11px system-ui, sans-serif", textBaseline: "middle", lineJoin: "round" });
  const left = 56, lane = (height - 16) / TRACES.length;
  const across = (seconds) => width - ((now - seconds) / PLOT_SECONDS) * (width - left);
  const recent = lights.filter((light) => light[0] >= now - PLOT_SECONDS);

  pen.fillStyle = colour("--quiet");
  pen.fillText("1 min ago", left, height - 6);
  pen.textAlign = "right";
  pen.fillText("now", width, height - 6);
  TRACES.forEach((trace, i) => {
    const values = [trace.neutral, ...recent.map((light) => light[trace.column])];
    const low = Math.floor(Math.min(...values) / trace.step - 0.2) * trace.step;
    const high = Math.ceil(Math.max(...values) / trace.step + 0.2) * trace.step;
    const down = (value) => i * lane + 9 + ((high - value) / (high - low)) * (lane - 20);
    const stroke = (points, style, lineWidth, dashes) => {
      pen.beginPath();
      points.forEach((point) => pen.lineTo(...point));
      pen.setLineDash(dashes);
      Object.assign(pen, { strokeStyle: colour(style), lineWidth }).stroke();
    };
    const level = (value) => [[left, down(value)], [width, down(value)]];
    for (const value of [low, high]) {
      pen.fillText(trace.label(value), left - 8, down(value));
      stroke(level(value), "--raised", 1, []);
    }
    stroke(level(trace.neutral), "--line", 1, [4, 4]);
    stroke(recent.map((light) => [across(light[0]), down(light[trace.column])]), trace.colour, 2, []);
  });
}
