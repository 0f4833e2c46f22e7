// From pasted text to a set of rows, and from a set of rows to its bound. Nothing here touches the page.

// Envelope.bound, as a count: a set holds no more false rows than any set on the path, plus its rows outside that set.
// `extra` more rows are not on the page, and count as false.
function maxFalseAmong(data, bound, rows, extra = 0) {
  const places = rows.filter((row) => row < data.pathRows).sort((a, b) => a - b);
  let inside = 0;
  let surelyTrue = 0;
  bound.path?.forEach((maxFalse, stop) => {
    while (places[inside] < data.sizes[stop]) inside += 1;
    surelyTrue = Math.max(surelyTrue, inside - maxFalse);
  });
  // Parts have paths of their own, along which a row's entry count can only rise.
  for (const part of bound.parts) {
    const counts = rows.map((row) => part[row]).filter((n) => n >= 0);
    counts.sort((a, b) => a - b).forEach((n, k) => (surelyTrue = Math.max(surelyTrue, k + 1 - n)));
  }
  return rows.length + extra - surelyTrue;
}

// Returns a function that reads pasted text.
function nameReader(data) {
  const SEPARATORS = ["\t", ";", ",", " "];
  const MOST_PIECES = 40; // of one name
  const whole = data.rows.length === data.total;
  const elsewhere = new Map(data.elsewhere);
  const unquoted = (text) => text.replace(/^(c\(|\[)?\s*["'`\u2018\u201c]?|["'`\u2019\u201d]?\s*$|["'][\])]$/g, "");
  const folded = (text) => text.normalize("NFC").toLowerCase();

  const byName = new Map();
  const byMember = new Map();
  const spellings = new Map();
  const add = (map, key, value) => map.set(key, (map.get(key) ?? new Set()).add(value));
  data.rows.forEach(([name], row) => {
    add(byName, name.trim(), row);
    for (const member of data.members?.[row] ?? []) add(byMember, member.trim(), row);
  });
  for (const name of [...byName.keys(), ...byMember.keys()]) add(spellings, folded(name), name);
  const rowsOf = (name) => byName.get(name) ?? byMember.get(name) ?? new Set();

  // The name that `text` means. On a page that lacks rows, a near match might stand in for one of those: no guessing.
  function known(text) {
    const readings = whole ? [text.trim(), text.trim().replace(/^'/, ""), unquoted(text.trim())] : [text.trim()];
    const exact = readings.find((name) => name && rowsOf(name).size);
    if (exact !== undefined || !whole) return exact;
    const near = spellings.get(folded(readings[2]));
    return readings[2] && near?.size === 1 ? [...near][0] : undefined;
  }

  // Names may hold separators, so the longest run of pieces that is a name wins.
  function split(text, level = 0) {
    if (!text.trim()) return [];
    if (level === SEPARATORS.length || known(text) !== undefined) return [text.trim()];
    const separator = SEPARATORS[level];
    const inNames = data.inNames.includes(separator);
    if (inNames && !whole) return split(text, level + 1);
    const pieces = text.split(separator);
    const found = [];
    for (let start = 0, end; start < pieces.length; start = end) {
      const run = () => pieces.slice(start, end).join(separator);
      end = inNames ? Math.min(start + MOST_PIECES, pieces.length) : start + 1;
      while (end > start + 1 && known(run()) === undefined) end -= 1;
      for (const name of split(run(), level + 1)) found.push(name);
    }
    // "blood pressure" is not "pressure".
    return separator === " " && inNames && found.some((name) => known(name) === undefined) ? [text.trim()] : found;
  }

  // The most rows that text which was not found may stand for, as one name or as several.
  function mostRows(text) {
    const most = (name) => rowsOf(name).size + (elsewhere.get(name) ?? data.most);
    return Math.max(most(text), text.split(/[\s,;]+/).reduce((sum, name) => sum + (name ? most(name) : 0), 0));
  }

  return (text) => {
    const set = { rows: new Set(), extra: 0, unknown: [], respelled: [], repeated: [], members: [] };
    for (const given of new Set(text.split(/[\r\n]+/).flatMap((line) => split(line)))) {
      const name = known(given);
      if (name === undefined) {
        set.unknown.push(given);
        if (!whole) set.extra += mostRows(given);
        continue;
      }
      const absent = elsewhere.get(name) ?? 0;
      for (const row of rowsOf(name)) set.rows.add(row);
      set.extra += absent;
      if (!given.includes(name)) set.respelled.push(`${given} as ${name}`);
      if (rowsOf(name).size + absent > 1) set.repeated.push(name);
      else if (!byName.has(name)) set.members.push(`${name} in ${data.rows[[...rowsOf(name)][0]][0]}`);
    }
    return { ...set, rows: [...set.rows].sort((a, b) => a - b) };
  };
}
