"use strict";
// Every bound was computed beforehand; this only looks them up. Names enter the page as text, never as HTML.
(() => {
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("data").textContent);
  const { sizes, steps, bounds, selection, axis } = data;
  if (sizes.length < 2) return;

  const slider = byId("cut-off");
  const list = document.querySelector(".listing");
  const classes = [...list.tHead.rows[0].cells].map((cell) => cell.className);
  const count = (n) => n.toLocaleString("en-US");
  const share = (wrong, size) => (Math.ceil((1000 * wrong) / size) / 1000).toFixed(3);

  let stop = null; // a position in `sizes`, or null for the selection itself
  let limit = data.pageRows;
  let listed = [];

  const size = () => (stop === null ? selection.size : sizes[stop]);
  const maxFalse = (bound) => (stop === null ? bound.selection : bound.path[stop]);
  const stopUpTo = (n) => Math.max(0, sizes.findLastIndex((s) => s <= n));

  function showBounds() {
    const n = size();
    const [headline, ...others] = bounds;
    const wrong = maxFalse(headline);
    const set = `${count(n)} ${data.unit[n === 1 ? 0 : 1]}`;
    byId("readout").textContent = n ? `${set}: at most ${count(wrong)} false, an FDP of at most ${share(wrong, n)}` : set;
    const beside = n ? others.map((bound) => `${bound.name}: at most ${count(maxFalse(bound))}.`) : [];
    byId("beside").textContent = [`${headline.name}, with ${data.confidence}.`, ...beside].join(" ");
    slider.setAttribute("aria-valuetext", set);
  }

  function showCursor() {
    const scale = axis.log ? Math.log : Number;
    const [low, high] = axis.limits.map(scale);
    const place = (scale(size()) - low) / (high - low);
    byId("cursor").hidden = !(size() && place >= 0 && place <= 1);
    byId("cursor").style.left = `${100 * place}%`;
  }

  function showList() {
    const available = stop === null ? selection.rows.length : Math.min(size(), data.pathRows);
    const wanted = Array.from({ length: Math.min(limit, available) }, (_, i) => (stop === null ? selection.rows[i] : i));
    const body = list.tBodies[0];
    const differs = wanted.findIndex((row, i) => row !== listed[i]);
    const kept = differs < 0 ? wanted.length : differs;
    while (body.rows.length > kept) body.lastElementChild.remove();
    for (const row of wanted.slice(kept)) {
      const line = document.createElement("tr");
      data.rows[row].forEach((text, j) => Object.assign(line.insertCell(), { textContent: text, className: classes[j] }));
      body.append(line);
    }
    listed = wanted;
    byId("list-title").textContent = stop === null ? "The selection" : "The set at your cut-off";
    byId("listed").textContent =
      wanted.length < size() ? `Showing ${count(wanted.length)} of ${count(size())}; selection.csv has them all.`
      : size() ? `${count(size())} in all.` : "The list is empty.";
    byId("more").hidden = wanted.length === available;
  }

  function moveTo(next, source) {
    stop = next;
    const position = stop ?? stopUpTo(selection.size);
    if (source !== slider) slider.value = steps.findLastIndex((step) => step <= position);
    byId("size").value = size();
    if (source !== byId("max-fdp")) byId("max-fdp").value = "";
    byId("back").disabled = stop === null;
    showBounds();
    showCursor();
    showList();
    // Rows come and go at the end of the list, so that is where to look while the cut-off moves.
    const frame = list.parentElement;
    frame.scrollTop = stop !== null && listed.length === size() ? frame.scrollHeight : 0;
  }

  function onNumber(id, findStop) {
    byId(id).addEventListener("change", ({ target }) => {
      moveTo(Number.isNaN(target.valueAsNumber) ? stop : findStop(target.valueAsNumber), target);
    });
  }

  slider.max = steps.length - 1;
  slider.addEventListener("input", () => moveTo(steps[slider.valueAsNumber], slider));
  // Ties enter together, so not every size is a set. The arrow that adds one must still reach the next.
  onNumber("size", (n) => (n === size() + 1 ? Math.min(stopUpTo(size()) + 1, sizes.length - 1) : stopUpTo(n)));
  onNumber("max-fdp", (fdp) => Math.max(0, sizes.findLastIndex((n, i) => bounds[0].path[i] / n <= fdp)));
  byId("back").addEventListener("click", () => moveTo(null));
  byId("more").addEventListener("click", () => {
    limit *= 2;
    showList();
  });
  byId("controls").addEventListener("submit", (event) => event.preventDefault());
  byId("controls").hidden = false;
  moveTo(null);
})();
