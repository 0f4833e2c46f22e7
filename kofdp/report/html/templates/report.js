// The controls. The list shows the search's matches, or else the pasted set or the cut-off, whichever was touched last.
(() => {
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("data").textContent);
  const { sizes, steps, bounds, axis } = data;
  const NAMES_IN_A_NOTE = 20;
  const slider = byId("cut-off");
  const table = document.querySelector(".listing");
  const draw = rowDrawer(data, table);
  const find = rowFinder(data, table);
  const openingTitle = byId("list-title").textContent;
  const whole = data.rows.length === data.total;
  const partial = `This page holds ${count(data.rows.length)} of the ${count(data.total)} ${data.unit[1]}`;

  let stop = null; // a position in `sizes`, or null for the selection itself
  let own = null; // the pasted set, while the list shows it
  let limit = data.pageRows;
  let readNames;

  const counted = (n) => `${count(n)} ${data.unit[n === 1 ? 0 : 1]}`;
  const size = () => (stop === null ? data.selected : sizes[stop]);
  const stopUpTo = (n) => Math.max(0, sizes.findLastIndex((s) => s <= n));
  const query = () => byId("search").value.trim().toLowerCase();

  function certificate(n, wrong) {
    const share = (Math.ceil((1000 * wrong) / n) / 1000).toFixed(3);
    return `${counted(n)}: at most ${count(wrong)} false, an FDP of at most ${share}`;
  }

  function showBounds(readout, beside, n, maxFalse, empty) {
    const [headline, ...others] = bounds;
    byId(readout).textContent = n ? certificate(n, maxFalse(headline)) : empty;
    const rest = others.map((bound) => `${bound.name}: at most ${count(maxFalse(bound))}.`);
    byId(beside).textContent = n ? [`${headline.name}, with ${data.confidence}.`, ...rest].join(" ") : "";
  }

  function showCursor() {
    const scale = axis.log ? Math.log : Number;
    const [low, high] = axis.limits.map(scale);
    const place = (scale(size()) - low) / (high - low);
    byId("cursor").hidden = !(size() && place >= 0 && place <= 1);
    byId("cursor").style.left = `${100 * place}%`;
  }

  // The rows that the page has of the current set, and its real size.
  function currentSet() {
    if (own) return { title: "Your own set", file: "own-set", rows: own.rows, size: own.rows.length };
    if (stop !== null) {
      const rows = [...Array(Math.min(size(), data.pathRows)).keys()];
      return { title: "The set at your cut-off", file: `first-${size()}`, rows, size: size() };
    }
    const file = data.selected ? "selected" : "leading-not-certified";
    return { title: openingTitle, file, rows: data.opening, size: data.selected || data.opening.length };
  }

  function currentList() {
    if (!query()) return currentSet();
    const rows = find(query());
    return { title: "Search results", file: "matches", rows, size: rows.length };
  }

  function aboutMatches(rows, inside) {
    const where = own ? "your own set" : stop === null ? "the selection" : "the set at your cut-off";
    const wrong = maxFalseAmong(data, bounds[0], rows);
    const found = rows.length
      ? `${certificate(rows.length, wrong)}. In ${where}: ${count(rows.filter((row) => inside.has(row)).length)}.`
      : "Nothing matches.";
    return whole ? found : `${found} ${partial}; selection.csv has them all.`;
  }

  function showList() {
    const { title, rows, size: total } = currentList();
    const shown = rows.slice(0, limit);
    const leading = !own && stop === null && !data.selected;
    const inside = new Set(query() && !leading ? currentSet().rows : []);
    draw(shown, (row) => Boolean(query()) && !inside.has(row), query());
    const part = `Showing ${count(shown.length)} of ${count(total)}`;
    const extent =
      rows.length < total ? `${part}; selection.csv has them all.`
      : shown.length < total ? `${part}.`
      : query() ? ""
      : !total ? "The list is empty."
      : own ? `${byId("own-readout").textContent}.`
      : leading ? "None of these is selected."
      : `${count(total)} in all.`;
    byId("list-title").textContent = title;
    // The slider's bound is not that of these rows.
    byId("controls").classList.toggle("idle", Boolean(own || query()));
    byId("listed").textContent = query() ? `${aboutMatches(rows, inside)} ${extent}`.trim() : extent;
    byId("done").textContent = "";
    byId("more").hidden = shown.length === rows.length;
    byId("copy").disabled = byId("download").disabled = !rows.length;
    return shown.length === total;
  }

  function moveTo(next, source) {
    [stop, own] = [next, null];
    const position = stop ?? stopUpTo(data.selected);
    if (source !== slider) slider.value = steps.findLastIndex((step) => step <= position);
    slider.setAttribute("aria-valuetext", counted(size()));
    byId("size").value = size();
    if (source !== byId("max-fdp")) byId("max-fdp").value = "";
    byId("back").disabled = stop === null;
    const maxFalse = (bound) => (stop === null ? bound.selection : bound.path[stop]);
    showBounds("readout", "beside", size(), maxFalse, `${counted(0)}. Move the slider for the bound on a longer list.`);
    showCursor();
    // Rows come and go at the end of the list, so that is where to look while the cut-off moves.
    const toEnd = showList() && stop !== null && !query();
    table.parentElement.scrollTop = toEnd ? table.parentElement.scrollHeight : 0;
  }

  function note(label, names) {
    if (!names.length) return [];
    const title = `${label} (${count(names.length)})`;
    if (names.length <= NAMES_IN_A_NOTE) return [element("li", `${title}: ${names.join(", ")}`)];
    const item = document.createElement("li");
    item.appendChild(document.createElement("details")).append(element("summary", title), names.join(", "));
    return [item];
  }

  function showOwnSet() {
    const text = byId("names").value;
    byId("own-result").hidden = !text.trim();
    if (!text.trim()) return moveTo(stop);
    own = (readNames ??= nameReader(data))(text);
    const n = own.rows.length + own.extra;
    const maxFalse = (bound) => maxFalseAmong(data, bound, own.rows, own.extra);
    showBounds("own-readout", "own-beside", n, maxFalse, "None of these names is known.");
    const remarks = [
      n && maxFalse(bounds[0]) === n && "This certifies none of them, which is no evidence that they are false.",
      own.extra && `${partial}. Up to ${count(own.extra)} of yours are not among them and count as false, so the bound may be larger than need be.`,
      own.members.length && `The bound counts ${data.unit[1]}. It does not say which member of one matters.`,
    ];
    byId("own-notes").replaceChildren(
      ...note(whole ? "Not known, and left out" : "Not on this page, and counted as false", own.unknown),
      ...note("Read in another spelling", own.respelled),
      ...note("Names of several rows, which all count", own.repeated),
      ...note("Members", own.members),
      ...remarks.filter(Boolean).map((remark) => element("li", remark)),
    );
    byId("search").value = "";
    byId("back").disabled = false;
    // On a phone the list is above the box, which must not move while someone types in it.
    const top = byId("names").getBoundingClientRect().top;
    showList();
    scrollBy(0, byId("names").getBoundingClientRect().top - top);
    table.parentElement.scrollTop = 0;
  }

  function onNumber(id, findStop) {
    byId(id).addEventListener("change", ({ target }) => {
      moveTo(Number.isNaN(target.valueAsNumber) ? stop : findStop(target.valueAsNumber), target);
    });
  }

  function onExport(id, verb, act) {
    byId(id).addEventListener("click", async () => {
      const { rows, size: total, file } = currentList();
      const cut = rows.length < total;
      try {
        await act(data, rows, `kofdp-${file}${cut ? `-only-${rows.length}` : ""}.csv`);
        byId("done").textContent = `${verb} ${cut ? `only the first ${count(rows.length)} of ` : ""}${counted(total)}.`;
      } catch {
        byId("done").textContent = "This browser does not allow that. The rows are in selection.csv.";
      }
    });
  }

  slider.max = steps.length - 1;
  slider.addEventListener("input", () => moveTo(steps[slider.valueAsNumber], slider));
  // Ties enter together, so not every size is a set. The arrow that adds one must still reach the next.
  onNumber("size", (n) => (n === size() + 1 ? Math.min(stopUpTo(size()) + 1, sizes.length - 1) : stopUpTo(n)));
  onNumber("max-fdp", (fdp) => Math.max(0, sizes.findLastIndex((n, i) => bounds[0].path[i] / n <= fdp)));
  onExport("copy", "Copied", copyNames);
  onExport("download", "Saved", saveRows);
  for (const button of document.querySelectorAll("[data-copies]")) {
    button.hidden = false;
    button.addEventListener("click", () => {
      const say = (text) => () => (button.textContent = text);
      copyText(byId(button.dataset.copies).textContent).then(say("Copied"), say("Select the text to copy it"));
    });
  }
  byId("back").addEventListener("click", () => {
    byId("search").value = "";
    moveTo(null);
  });
  byId("more").addEventListener("click", () => {
    limit *= 2;
    showList();
  });
  byId("search").addEventListener("input", () => {
    showList();
    table.parentElement.scrollTop = 0;
  });
  byId("names").addEventListener("input", showOwnSet);
  byId("names").addEventListener("focus", () => byId("names").value.trim() && showOwnSet());
  byId("controls").addEventListener("submit", (event) => event.preventDefault());
  byId("controls").hidden = sizes.length < 2;
  byId("tools").hidden = byId("own").hidden = false;
  moveTo(null);
})();
