// The controls. The list shows the search's matches, or else the pasted set or the cut-off, whichever was changed last.
// Under a void guarantee there are no bounds, and so only the list and its search.
(() => {
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("data").textContent);
  const { sizes, steps, bounds, axis } = data;
  const [headline, ...others] = bounds;
  const NAMES_IN_A_NOTE = 20;
  const slider = byId("cut-off");
  const table = document.querySelector(".listing");
  const draw = rowDrawer(data, table);
  const find = rowFinder(data, table);
  const openingTitle = byId("list-title").textContent;
  const openingMethods = byId("methods").textContent;
  const whole = data.rows.length === data.total;
  const partial = `This page holds ${count(data.rows.length)} of the ${count(data.total)} ${data.unit[1]}`;

  let stop = null; // a position in `sizes`, or null for the selection itself
  let own = null; // the pasted set, while the list shows it
  let limit = data.pageRows;
  let readNames;

  const counted = (n) => `${count(n)} ${data.unit[n === 1 ? 0 : 1]}`;
  const size = () => (stop === null ? data.selected : sizes[stop]);
  const firstRows = () => [...Array(Math.min(size(), data.pathRows)).keys()];
  const maxFalseAtStop = (bound) =>
    stop === null ? bound.selection
    : bound.path ? bound.path[stop]
    : maxFalseAmong(data, bound, firstRows(), Math.max(size() - data.pathRows, 0));
  const stopUpTo = (n) => Math.max(0, sizes.findLastIndex((s) => s <= n));
  const query = () => byId("search").value.trim().toLowerCase();
  const among = (rows, extra = 0) => (headline ? maxFalseAmong(data, headline, rows, extra) : null);

  function certificate(n, wrong) {
    if (wrong === null) return `${counted(n)}, with no guarantee`;
    const share = (Math.ceil((1000 * wrong) / n) / 1000).toFixed(3);
    return `${counted(n)}: at most ${count(wrong)} false, an FDP of at most ${share}`;
  }

  function showBounds(readout, beside, n, maxFalse, empty) {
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

  // The rows that the page has of the current set, its real size `n`, and the most of those that may be false.
  function currentSet() {
    if (own) {
      const { rows, extra } = own;
      return { title: "Your own set", file: "own-set", rows, n: rows.length + extra, wrong: among(rows, extra) };
    }
    const wrong = headline ? maxFalseAtStop(headline) : null;
    if (stop !== null) {
      return { title: "The set at your cut-off", file: `first-${size()}`, rows: firstRows(), n: size(), wrong };
    }
    const rows = data.opening;
    if (data.selected) return { title: openingTitle, file: "selected", rows, n: data.selected, wrong };
    return { title: openingTitle, file: "leading-not-certified", rows, n: rows.length, wrong: among(rows) };
  }

  function currentList() {
    if (!query()) return currentSet();
    const rows = find(query());
    return { title: "Search results", file: "matches", rows, n: rows.length, wrong: among(rows) };
  }

  function aboutMatches(rows, inside) {
    const where = own ? "your own set" : stop === null ? "the selection" : "the set at your cut-off";
    const found = rows.length ? `In ${where}: ${count(rows.filter((row) => inside.has(row)).length)}.` : "Nothing matches.";
    return whole ? found : `${found} ${partial}; selection.csv has them all.`;
  }

  function showMethods({ n, wrong }) {
    const isOwn = Boolean(own || query());
    let text = openingMethods;
    if (headline && (isOwn || stop !== null)) {
      const list = isOwn ? `a set of ${counted(n)} of our own choice` : `the first ${counted(n)} of the ranking`;
      const claim =
        wrong >= n ? `at ${data.confidence}, ${n === 1 ? "it" : "all of them"} may be false`
        : n === 1 ? `with ${data.confidence}, it is not false`
        : !wrong ? `with ${data.confidence}, none is false`
        : `with ${data.confidence}, at most ${count(wrong)} of them ${wrong === 1 ? "is" : "are"} false`;
      text = data.methods.join(n ? ` We report ${list}; ${claim}. ` : ` We report no ${data.unit[1]}. `);
    }
    if (text === byId("methods").textContent) return;
    byId("methods").textContent = text;
    document.querySelector("[data-copies=methods]").textContent = "Copy";
  }

  function showList() {
    const list = currentList();
    const { rows, n } = list;
    const shown = rows.slice(0, limit);
    const leading = !own && stop === null && !data.selected;
    const inside = new Set(query() && !leading ? currentSet().rows : []);
    draw(shown, (row) => Boolean(query()) && !inside.has(row), query());
    const part = `Showing ${count(shown.length)} of ${count(n)}`;
    const status = [
      n && (query() || !leading) && `${certificate(n, list.wrong)}.`,
      query() ? aboutMatches(rows, inside) : !n ? "The list is empty." : leading && "None of these is selected.",
      rows.length < n ? `${part}; selection.csv has them all.` : shown.length < n && `${part}.`,
    ];
    byId("list-title").textContent = list.title;
    byId("listed").textContent = status.filter(Boolean).join(" ");
    byId("done").textContent = "";
    byId("more").hidden = shown.length === rows.length;
    byId("copy").disabled = byId("download").disabled = !rows.length;
    showMethods(list);
    if (headline) {
      // The slider's bound is not that of these rows.
      byId("controls").classList.toggle("idle", Boolean(own || query()));
      byId("back").disabled = stop === null && !own && !query();
      byId("show-own").hidden = Boolean(own) && !query();
    }
    return shown.length === n;
  }

  function moveTo(next, source) {
    [stop, own] = [next, null];
    const position = stop ?? stopUpTo(data.selected);
    if (source !== slider) slider.value = steps.findLastIndex((step) => step <= position);
    slider.setAttribute("aria-valuetext", counted(size()));
    byId("size").value = size();
    if (source !== byId("max-fdp")) byId("max-fdp").value = "";
    showBounds("readout", "beside", size(), maxFalseAtStop, `${counted(0)}. Move the slider for the bound on a longer list.`);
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
      n && maxFalse(headline) === n && "This certifies none of them, which is no evidence that they are false.",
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

  function onJump(id, next) {
    byId(id)?.addEventListener("click", () => {
      byId("search").value = "";
      moveTo(next);
    });
  }

  function onExport(id, verb, act) {
    byId(id).addEventListener("click", async () => {
      const { rows, n, wrong, file } = currentList();
      const cut = rows.length < n;
      try {
        await act(data, rows, `kofdp-${file}${cut ? `-only-${rows.length}` : ""}.csv`, cut ? among(rows) : wrong);
        byId("done").textContent = `${verb} ${cut ? `only the first ${count(rows.length)} of ` : ""}${counted(n)}.`;
      } catch {
        byId("done").textContent = "This browser does not allow that. The rows are in selection.csv.";
      }
    });
  }

  onExport("copy", "Copied", copyNames);
  onExport("download", "Saved", saveRows);
  for (const button of document.querySelectorAll("[data-copies]")) {
    button.hidden = false;
    button.addEventListener("click", () => {
      const say = (text) => () => (button.textContent = text);
      copyText(byId(button.dataset.copies).textContent).then(say("Copied"), say("Select the text to copy it"));
    });
  }
  byId("more").addEventListener("click", () => {
    limit *= 2;
    showList();
  });
  byId("search").addEventListener("input", () => {
    showList();
    table.parentElement.scrollTop = 0;
  });
  byId("tools").hidden = false;
  if (!headline) return showList();

  slider.max = steps.length - 1;
  slider.addEventListener("input", () => moveTo(steps[slider.valueAsNumber], slider));
  // Ties enter together, so not every size is a set. The arrow that adds one must still reach the next.
  onNumber("size", (n) => (n === size() + 1 ? Math.min(stopUpTo(size()) + 1, sizes.length - 1) : stopUpTo(n)));
  onNumber("max-fdp", (fdp) => Math.max(0, sizes.findLastIndex((n, i) => headline.path[i] / n <= fdp)));
  onJump("back", null);
  onJump("certified", stopUpTo(data.certified));
  byId("names").addEventListener("input", showOwnSet);
  byId("show-own").addEventListener("click", showOwnSet);
  byId("controls").addEventListener("submit", (event) => event.preventDefault());
  byId("controls").hidden = sizes.length < 2;
  byId("own").hidden = false;
  // Every control has autocomplete="off". After Back a browser would else restore its value, and tell no listener.
  moveTo(null);
})();
