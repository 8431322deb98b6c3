// Plots the latest values of every number that a board sends. With a bundler, the next line would be
// import { connect, readLog } from "wirebind/browser";
const { connect, readLog } = wirebind;

const POINTS = 1000;
const MAX_PLOTS = 48;

const [button, baud, file, status, counts, plots] = ["connect", "baud", "file", "status", "counts", "plots"].map((id) =>
  document.getElementById(id),
);

/** The latest values of one field. */
class Plot {
  points = [];
  seq;
  caption = document.createElement("figcaption");
  canvas = document.createElement("canvas");

  constructor(name) {
    this.name = name;
    plots.appendChild(document.createElement("figure")).append(this.caption, this.canvas);
  }

  add({ type, seq, uptimeMs }, y) {
    if (uptimeMs < this.points.at(-1)?.x) this.points = []; // the board has rebooted
    // Printed lines may hold one field each, so their numbers say nothing of gaps.
    this.points.push({ x: uptimeMs, y, joined: seq === this.seq + 1 || type === "line" });
    this.seq = seq;
    if (this.points.length > 2 * POINTS) this.points = this.points.slice(-POINTS);
  }

  draw() {
    const { canvas } = this;
    const points = this.points.slice(-POINTS);
    const finite = points.map(({ y }) => y).filter(Number.isFinite);
    const [low, high] = [Math.min(...finite), Math.max(...finite)];
    const [first, last] = [points[0], points.at(-1)];
    const short = (number) => Number(number.toPrecision(7));
    const range =
      finite.length > 0 ? ` (${short(low)} to ${short(high)} in ${short((last.x - first.x) / 1000)} s)` : "";
    this.caption.textContent = `${this.name}: ${Number.isInteger(last.y) ? last.y : short(last.y)}${range}`;

    const [width, height] = [canvas.clientWidth * devicePixelRatio, canvas.clientHeight * devicePixelRatio];
    const pen = Object.assign(canvas, { width, height }).getContext("2d");
    Object.assign(pen, { strokeStyle: "#2b7fe0", lineWidth: 1.5 * devicePixelRatio, lineCap: "round" });
    points.forEach(({ x, y, joined }, i) => {
      const left = (width * (x - first.x)) / (last.x - first.x || 1);
      const top = height * (high > low ? 0.95 - (0.9 * (y - low)) / (high - low) : 0.5);
      // Missing records leave a gap in the line.
      if (!joined || !Number.isFinite(points[i - 1]?.y)) pen.moveTo(left, top);
      pen.lineTo(left, top);
    });
    pen.stroke();
  }
}

function* numbersOf(value, path) {
  if (typeof value === "number" || typeof value === "boolean") yield [path, Number(value)];
  else if (typeof value === "object" && value !== null) {
    for (const [key, part] of Object.entries(value)) yield* numbersOf(part, `${path}.${key}`);
  }
}

/** Plots a connection or a log until it ends. */
async function show(source, ending) {
  const shown = new Map();
  const draw = () => {
    const { records, lost, fromText, problems } = source.report();
    counts.textContent = [
      `${records} records, ${fromText && !lost ? "losses unknown" : `${lost} lost`}`,
      ...problems,
    ].join("; ");
    for (const plot of shown.values()) plot.draw();
  };
  plots.replaceChildren();
  file.disabled = true;
  const timer = setInterval(draw, 50);
  try {
    for await (const reading of source.records()) {
      for (const [name, number] of numbersOf(reading.value, `${reading.device}/${reading.type}`)) {
        if (!shown.has(name) && shown.size < MAX_PLOTS) shown.set(name, new Plot(name));
        shown.get(name)?.add(reading, number);
      }
    }
    status.textContent = ending;
  } catch (error) {
    status.textContent = error.message;
  }
  clearInterval(timer);
  draw();
  file.disabled = false;
}

function onNotice(notice) {
  if (notice.kind === "port") status.textContent = notice.message;
  if (notice.kind === "console") console.log(notice.text);
}

let board;

button.addEventListener("click", async () => {
  if (board) return board.close();
  const port = await navigator.serial.requestPort().catch((error) => {
    status.textContent = error.message;
  });
  if (!port) return;
  board = connect(port, { baud: baud.valueAsNumber, text: true, onNotice });
  button.textContent = "Disconnect";
  await show(board, "Disconnected.");
  board = undefined;
  button.textContent = "Connect a board";
});

file.addEventListener("change", async () => {
  const [picked] = file.files;
  if (!picked) return;
  button.disabled = true;
  status.textContent = `Reading ${picked.name}`;
  await show(readLog(picked, { onNotice }), `The last ${POINTS} values of each field in ${picked.name}.`);
  button.disabled = !navigator.serial;
});

button.disabled = !navigator.serial;
status.textContent = navigator.serial
  ? "Plug in a board that runs a Wirebind app or prints its readings, and connect."
  : "This page has no Web Serial here, so it can only open logs. Use Chrome or Edge, over https or from a file.";
