// Shows the simulated sample nearest to the pointer, with a cursor in every panel that holds it.
"use strict";
const sweep = JSON.parse(document.getElementById("sweep").textContent);
const plot = document.getElementById("plot");
const readout = document.getElementById("readout");
const percent = (share) => `${100 * share}%`;
const middle = sweep.panels.at(-1).ghz.reduce((low, high) => (low + high) / 2);
let current = nearest(middle);

const cursors = sweep.panels.map(({ box: [, bottom, , top] }) => {
  const cursor = plot.appendChild(document.createElement("div"));
  cursor.className = "cursor";
  cursor.hidden = true;
  cursor.style.top = percent(1 - top);
  cursor.style.bottom = percent(bottom);
  return cursor;
});

function nearest(ghz) {
  const distances = sweep.ghz.map((each) => Math.abs(each - ghz));
  return distances.indexOf(Math.min(...distances));
}

function show(index, x, y) {
  current = index;
  const ghz = sweep.ghz[index];
  sweep.panels.forEach(({ box: [left, , right], ghz: [low, high] }, n) => {
    cursors[n].hidden = ghz < low || ghz > high;
    cursors[n].style.left = percent(left + ((right - left) * (ghz - low)) / (high - low));
  });
  const rows = sweep.rows.map(([name, values]) => [name, values[index].toFixed(2)]);
  readout.replaceChildren(
    ...[["GHz", ghz.toFixed(4)], ...rows].flat().map((text) => {
      const cell = document.createElement("span");
      cell.textContent = text.replace("-", "−");
      return cell;
    }),
  );
  readout.style.left = percent(x);
  readout.style.top = percent(y);
  readout.style.translate = `${x > 0.5 ? "calc(-100% - 16px)" : "16px"} ${y > 0.5 ? "-100%" : "0"}`;
  readout.hidden = false;
}

function hide() {
  for (const element of [readout, ...cursors]) element.hidden = true;
}

function point(event) {
  const frame = plot.getBoundingClientRect();
  const x = (event.clientX - frame.left) / frame.width;
  const y = (frame.bottom - event.clientY) / frame.height;
  const panel = sweep.panels.find(({ box }) => x >= box[0] && y >= box[1] && x <= box[2] && y <= box[3]);
  if (!panel) return hide();
  const { box: [left, , right], ghz: [low, high] } = panel;
  show(nearest(low + ((high - low) * (x - left)) / (right - left)), x, 1 - y);
}

plot.addEventListener("pointermove", point);
plot.addEventListener("pointerdown", point);
plot.addEventListener("mouseleave", hide);
plot.addEventListener("blur", hide);
plot.addEventListener("keydown", (event) => {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!step) return;
  event.preventDefault();
  show(Math.min(Math.max(current + step, 0), sweep.ghz.length - 1), 0.06, 0.04);
});
