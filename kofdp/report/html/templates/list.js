// The list's rows: drawn, searched, copied and saved. Names enter the page as text, never as HTML.

const count = (n) => n.toLocaleString("en-US");
const element = (tag, text) => Object.assign(document.createElement(tag), { textContent: text });

// Returns a function that makes `table` show some rows. Those for which `isOutside` holds are marked.
function rowDrawer(data, table) {
  const OPEN_MEMBERS = 4;
  const heads = [...table.tHead.rows[0].cells];

  function membersLine(row, query) {
    const members = data.members?.[row] ?? [];
    if (!members.length || (members.length === 1 && members[0] === data.rows[row][0])) return [];
    const line = wideLine("");
    const cell = line.cells[0];
    const matching = query ? members.filter((member) => member.toLowerCase().includes(query)) : [];
    const first = new Set([...matching, ...members]);
    const title = `${count(members.length)} member${members.length > 1 ? "s" : ""}`;
    const start = `${title}: ${[...first].slice(0, OPEN_MEMBERS).join(", ")}`;
    if (members.length <= OPEN_MEMBERS) cell.append(start);
    else {
      const details = cell.appendChild(document.createElement("details"));
      details.append(element("summary", `${start}, \u2026`), [...first].slice(OPEN_MEMBERS).join(", "));
    }
    return [line];
  }

  function cellsLine(cells, className) {
    const line = Object.assign(document.createElement("tr"), { className });
    cells.forEach((text, j) => {
      const cell = Object.assign(line.insertCell(), { textContent: text, className: heads[j].className });
      cell.dataset.title = heads[j].textContent;
    });
    return line;
  }

  function wideLine(text) {
    const line = Object.assign(document.createElement("tr"), { className: "members" });
    Object.assign(line.insertCell(), { colSpan: heads.length, textContent: text });
    return line;
  }

  const lines = (row, outside, query) => [
    cellsLine(data.rows[row], outside ? "outside" : ""),
    ...(data.levels[row] ?? []).map((cells) => cellsLine(cells, "members level")),
    ...(data.credible[row] ?? []).map(wideLine),
    ...membersLine(row, query),
  ];

  let drawn = [];
  table.tBodies[0].replaceChildren();
  return (rows, isOutside, query) => {
    const keys = rows.map((row) => `${row} ${isOutside(row)} ${query}`);
    const differs = keys.findIndex((key, i) => key !== drawn[i]?.key);
    for (const gone of drawn.splice(differs < 0 ? keys.length : differs)) gone.lines.forEach((line) => line.remove());
    for (let i = drawn.length; i < rows.length; i += 1) {
      drawn.push({ key: keys[i], lines: lines(rows[i], isOutside(rows[i]), query) });
      table.tBodies[0].append(...drawn[i].lines);
    }
  };
}

// Returns a function that finds the rows whose name, other text or members hold some lower-case text.
function rowFinder(data, table) {
  const isText = [...table.tHead.rows[0].cells].map((cell) => cell.className !== "number");
  const textOf = (cells, row) => [...cells.filter((_, j) => isText[j]), ...(data.members?.[row] ?? [])];
  let texts;
  return (query) => {
    texts ??= data.rows.map((cells, row) => textOf(cells, row).join("\n").toLowerCase());
    return [...texts.keys()].filter((row) => texts[row].includes(query));
  };
}

// A name on each line. One that a spreadsheet would run, or unquote first, gets an apostrophe as in the CSV files.
function copyNames(data, rows) {
  const formula = new RegExp(`${data.formula}|^(?=")`);
  return copyText(rows.map((row) => data.rows[row][0].replace(formula, "'")).join("\n"));
}

async function copyText(text) {
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    // Without the permission, or on a page that came by plain HTTP.
    const box = document.body.appendChild(Object.assign(document.createElement("textarea"), { value: text }));
    box.style = "position: fixed; top: 0; opacity: 0";
    box.select();
    const copied = document.execCommand("copy");
    box.remove();
    if (!copied) throw new Error("no clipboard");
  }
}

// The rows' own lines of selection.csv, which the page carries compressed, and the bound of their list if there is one.
async function saveRows(data, rows, name, maxFalse) {
  const bytes = Uint8Array.from(atob(data.csv), (character) => character.charCodeAt(0));
  const text = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
  const [header, ...lines] = text.match(/[^"\r]*(?:"[^"]*"[^"\r]*)*\r\n/g);
  const ending = (line, cells) => (maxFalse === null ? line : `${line.slice(0, -2)},${cells}\r\n`);
  const bounded = rows.map((row) => ending(lines[row], [maxFalse, maxFalse / rows.length]));
  const file = new Blob([ending(header, ["list_max_false", "list_fdp_bound"]), ...bounded], { type: "text/csv;charset=utf-8" });
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
