// Finding rivers, gauges, sites, reaches, the user's own features and coordinates.

const MOST_MATCHES = 12;
const FILLERS = new Set("at on in near the of river gauge site reach am an bei der die das fluss pegel standort abschnitt".split(" "));

/** The words of a text in lower case, with umlauts spelled out and without accents. */
function spelledWords(text) {
  const spelled = text.normalize("NFC").toLowerCase().replace(/[äöüß]/g, (letter) => ({ ä: "ae", ö: "oe", ü: "ue", ß: "ss" })[letter]);
  return spelled.normalize("NFD").replace(/[\p{M}'’]/gu, "").replace(/\b(sankt|saint)\b/g, "st").match(/[\p{L}\p{N}]+/gu) ?? [];
}

/** In this form "Möll", "Moell" and "Moll" are alike. */
function folded(text) {
  return spelledWords(text).join(" ").replace(/([aou])e/g, "$1");
}

/** The `names` find an entry, and the `context` narrows it. Rivers come first, and of those the largest. */
function searchIndex(data) {
  const { words, rivers, reach } = data;
  const entry = (names, context, offer) => ({ names: names.map(folded), spelled: names[0], context: folded(context), ...offer });
  const ofRivers = (rivers?.mouths ?? []).filter((row) => reach.river[row]).map((row) => entry([reach.river[row]], "", {
    label: () => [reach.river[row], [`${words.river}, ${digits(rivers.area[row])} km²`, reach.river[rivers.down[row]]].filter(Boolean).join(" → ")],
    place: () => placeAt(data, "reach", row),
    course: () => rivers.course(row),
  }));
  const ofPlaces = KINDS.filter((kind) => data[kind]).map((kind) => data[kind].id.map((id, row) => {
    const { name, river, values } = data[kind];
    const context = kind === "reach" ? "" : `${river[row]} ${reach?.river[data[kind].reach[row]] ?? ""}`;
    return entry(name[row] ? [name[row], id] : [id], context, {
      label: () => [placeName(data, { kind, row }), `${kind === "reach" ? `${id}, ` : ""}${digits(values.area_km2[row])} km²`],
      place: () => placeAt(data, kind, row),
    });
  }));
  const ofLayers = data.map.layers.map((layer) => layer.label.map((title, row) => title && entry([title], layer.title, {
    label: () => [title, layer.title],
    place: () => (layer.dimension[row] === 0 ? placeNear(data, [...layer.shapes[row][0]], title) : null),
    box: layer.dimension[row] === 0 ? undefined : layer.boxes[row],
  })));
  return present([ofRivers, ofPlaces.slice(0, reach ? -1 : undefined), ofLayers, reach && ofPlaces.at(-1)]);
}

function placeNear(data, asked, title) {
  return { ...(data.rivers?.locate(asked) ?? { asked }), title };
}

/** Each word must occur, in any order. Whole names rank above whole words, beginnings and other parts. */
function matches(index, query) {
  const all = folded(query).split(" ").filter(Boolean);
  const meant = all.filter((word) => !FILLERS.has(word));
  const words = meant.length ? meant : all;
  const occurs = ({ names, context }, word) => context.includes(word) || names.some((name) => name.includes(word));
  const spelled = spelledWords(query).join(" ");
  const rank = (entry) => {
    const { names, context } = entry;
    if (names.includes(all.join(" ")) || names.includes(words.join(" "))) {
      return spelledWords(entry.spelled).join(" ") === spelled ? -2 : -1;
    }
    const [own, around] = [` ${names.join(" ")} `, ` ${context} `];
    const cost = (word) => [own.includes(` ${word} `), around.includes(` ${word} `), own.includes(` ${word}`),
      around.includes(` ${word}`), true].indexOf(true);
    return words.reduce((sum, word) => sum + cost(word), 0);
  };
  const found = words.length ? index.filter((entry) => words.every((word) => occurs(entry, word))) : [];
  const ranked = found.map((entry) => [rank(entry), entry]).sort(([one], [other]) => one - other);
  return ranked.slice(0, MOST_MATCHES).map(([, entry]) => entry);
}

/** "Gail km 34.2" is that kilometre on each river of the name that has it. */
function kilometreOffers(data, index, query) {
  const [, name, before, after] = query.match(/^(.+?)[\s,]+(?:km\s*(\d+(?:[.,]\d+)?)|(\d+(?:[.,]\d+)?)\s*km)\s*$/i) ?? [];
  if (!name || !data.rivers) return [];
  const km = Number((before ?? after).replace(",", "."));
  const { river_km: lower, upper_river_km: upper } = data.reach.values;
  const shareIn = (row) => (upper[row] - km) / (upper[row] - lower[row]);
  const rows = matches(index, name).flatMap(({ course }) => course?.().find((row) => Math.abs(shareIn(row) - 0.5) <= 0.5001) ?? []);
  return rows.map((row) => onWholeMetres(data, placeAlong(data, row, clamp(shareIn(row), 0, 1)))).map((place) => ({
    label: () => [placeName(data, place), kilometreText(data, place, contentOf(data, place).values)],
    place: () => place,
  }));
}

/** Null if the text does not look like coordinates. */
function positionOffers(data, query) {
  const { words, projection, map: { extent, system } } = data;
  const inRegion = (point) => overlap(extent, boxAround(point, NO_RIVER_M));
  return positionsIn(query, projection, inRegion)?.map(({ point, degrees, swapped }) => ({
    label: () => (degrees ? [degreesText(degrees, words), "WGS 84"]
      : [swapped ? say(words.swapped, { position: metresText(point) }) : metresText(point), system]),
    place: () => placeNear(data, point),
  }));
}

/** A box with a list of offers, which the arrow keys go through. */
function setUpSearch(data, onChoose) {
  const [input, list] = [byId("search"), byId("matches")];
  let [offers, current] = [[], 0];
  const mark = () => {
    [...list.querySelectorAll("[role=option]")].forEach((node, row) => node.setAttribute("aria-selected", row === current));
    input.setAttribute("aria-expanded", offers.length > 0);
    input.setAttribute("aria-activedescendant", offers.length ? `match-${current}` : "");
  };
  const close = () => {
    offers = [];
    fill(list);
    mark();
  };
  const choose = (offer) => {
    close();
    onChoose(offer);
  };
  const search = () => {
    const query = input.value.trim();
    data.searchIndex ??= searchIndex(data);
    const positions = positionOffers(data, query);
    const named = matches(data.searchIndex, query);
    // The id of a reach may look like coordinates.
    const exact = named[0]?.names.includes(folded(query)) && named.shift();
    [offers, current] = [present([exact, positions, kilometreOffers(data, data.searchIndex, query), named]), 0];
    const nothing = positions ? say(data.words.outside, data.map) : data.words.noMatch;
    fill(list, query && !offers.length && html("li", { class: "aside", role: "status" }, nothing), offers.map((offer, row) => {
      const [name, note] = offer.label();
      return html("li", { id: `match-${row}`, role: "option", click: () => choose(offer) }, name, " ", html("span", { class: "aside" }, note));
    }));
    mark();
  };
  input.addEventListener("input", search);
  input.addEventListener("click", search);
  input.addEventListener("blur", close);
  list.addEventListener("mousedown", (event) => event.preventDefault());
  input.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    const wasClosed = !offers.length;
    if (!step && event.key !== "Enter") return event.key === "Escape" && close();
    event.preventDefault();
    if (wasClosed) search();
    if (!offers.length) return;
    if (!step) return choose(offers[current]);
    current = wasClosed ? 0 : (current + step + offers.length) % offers.length;
    mark();
    list.children[current].scrollIntoView({ block: "nearest" });
  });
}
