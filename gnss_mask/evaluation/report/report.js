// The plots are complete without this script. It adds the cursor, zooming, and jumping to an episode.
"use strict";

const byId = (id) => document.getElementById(id);
const all = (selector) => document.querySelectorAll(selector);
const moments = JSON.parse(byId("moments").textContent);
const sky = Uint8Array.from(atob(moments.sky), (byte) => byte.charCodeAt(0));
const charts = byId("charts"), scroller = byId("scroll"), map = byId("map").firstElementChild;
const firstPlot = charts.querySelector(".plot");
const wholeMap = map.getAttribute("viewBox"), readoutHint = byId("readout").textContent;
let pinned = null; // the moment of the chosen episode

function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
}

function pressOnly(selector, button) {
  all(selector).forEach((other) => other.setAttribute("aria-pressed", other === button));
}

function nearestMoment(x) {
  const after = moments.x.findIndex((other) => other >= x);
  if (after < 0) return moments.x.length - 1;
  return after > 0 && x - moments.x[after - 1] < moments.x[after] - x ? after - 1 : after;
}

function describe(i) {
  const parts = [`${moments.clock[i]} UTC`, `TOW ${moments.tow[i]}`];
  if (moments.error[i] !== null) parts.push(`error ${moments.error[i]} m`);
  parts.push(moments.bound[i] === null ? "no fix" : `bound ${moments.bound[i]} m`);
  parts.push(`${moments.masked[i]} of ${moments.signals[i]} signals masked`);
  return parts.join(" · ");
}

function skyAt(i) {
  return moments.sats.map((name, sat) => {
    const [x, y, colour] = sky.subarray(3 * (i * moments.sats.length + sat));
    if (!colour) return "";
    return `<circle cx="${x - 128}" cy="${y - 128}" r="3.5" fill="${moments.colours[colour - 1]}"/>` +
      `<text x="${x - 128}" y="${y - 121}">${name}</text>`;
  }).join("");
}

function showMoment(i) {
  const shown = i !== null, located = shown && moments.east[i] !== null;
  const [x, y] = located ? [moments.east[i], -moments.north[i]] : [0, 0];
  byId("readout").textContent = shown ? describe(i) : readoutHint;
  byId("now").innerHTML = shown ? skyAt(i) : "";
  byId("whole").style.display = shown ? "none" : "";
  byId("cursor").style.display = shown ? "block" : "none";
  if (shown) byId("cursor").style.left = `calc(var(--gutter) + ${moments.x[i]} * (100% - var(--gutter)))`;
  setAttributes(byId("here"), { d: located ? `M${x} ${y}h0` : "" });
  setAttributes(byId("bound"), { cx: x, cy: y, r: located ? moments.bound[i] ?? 0 : 0 });
}

function setMap(box) {
  map.setAttribute("viewBox", box);
  const pixelsPerMetre = map.getScreenCTM().a, rough = 120 / pixelsPerMetre;
  const power = 10 ** Math.floor(Math.log10(rough));
  const metres = +(power * [5, 2, 1].find((factor) => factor * power <= rough)).toPrecision(1);
  byId("scale").style.width = `${metres * pixelsPerMetre}px`;
  byId("scale").textContent = metres < 1000 ? `${metres} m` : `${metres / 1000} km`;
}

function centreTime(x) {
  scroller.scrollLeft = x * charts.offsetWidth - scroller.clientWidth / 2;
}

function showEpisode(button) {
  const [start, end, peak] = JSON.parse(button.dataset.episode);
  const xs = [], ys = [];
  for (let i = nearestMoment(start), last = nearestMoment(end); i <= last; i++) {
    if (moments.east[i] !== null) xs.push(moments.east[i]), ys.push(-moments.north[i]);
  }
  pinned = nearestMoment(peak);
  byId("episode").setAttribute("d", xs.map((x, i) => `${i ? "L" : "M"}${x} ${ys[i]}h0`).join(""));
  if (xs.length) {
    const margin = Math.max(40, 2 * moments.bound[pinned]);
    const left = Math.min(...xs) - margin, top = Math.min(...ys) - margin;
    setMap([left, top, Math.max(...xs) + margin - left, Math.max(...ys) + margin - top].join(" "));
  }
  pressOnly("[data-episode]", button);
  centreTime(peak);
  showMoment(pinned);
  byId("explore").scrollIntoView();
}

function zoomTime(button) {
  const centre = (scroller.scrollLeft + scroller.clientWidth / 2) / charts.offsetWidth;
  charts.dataset.level = button.dataset.zoom;
  charts.style.setProperty("--zoom", button.dataset.zoom);
  pressOnly("[data-zoom]", button);
  centreTime(pinned === null ? centre : moments.x[pinned]);
}

function toggleLines(button) {
  const key = button.dataset.toggle, show = button.getAttribute("aria-pressed") === "false";
  all(`[data-toggle=${key}]`).forEach((other) => other.setAttribute("aria-pressed", show));
  all(`path.${key}`).forEach((path) => (path.style.display = show ? "" : "none"));
}

for (const [name, action] of Object.entries({ episode: showEpisode, zoom: zoomTime, toggle: toggleLines })) {
  all(`[data-${name}]`).forEach((button) => button.addEventListener("click", () => action(button)));
}

charts.addEventListener("pointermove", (event) => {
  const { left, width } = firstPlot.getBoundingClientRect();
  showMoment(nearestMoment((event.clientX - left) / width));
});
charts.addEventListener("pointerleave", () => showMoment(pinned));

map.addEventListener("wheel", (event) => {
  event.preventDefault();
  const { x, y, width, height } = map.viewBox.baseVal;
  const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());
  const scale = Math.max(event.deltaY > 0 ? 1.2 : 1 / 1.2, 1 / width);
  setMap([at.x + (x - at.x) * scale, at.y + (y - at.y) * scale, width * scale, height * scale].join(" "));
}, { passive: false });
map.addEventListener("pointermove", (event) => {
  if (event.buttons !== 1) return;
  const { x, y, width, height } = map.viewBox.baseVal, pixelsPerMetre = map.getScreenCTM().a;
  setMap([x - event.movementX / pixelsPerMetre, y - event.movementY / pixelsPerMetre, width, height].join(" "));
});
map.addEventListener("dblclick", () => {
  pinned = null;
  byId("episode").setAttribute("d", "");
  pressOnly("[data-episode]", null);
  showMoment(null);
  setMap(wholeMap);
});
addEventListener("resize", () => setMap(map.getAttribute("viewBox")));
setMap(wholeMap);
