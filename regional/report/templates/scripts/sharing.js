// Taking a place elsewhere: its link, and its values for a spreadsheet.

/** What follows the # in a place's link. */
function fragmentOf(data, place) {
  const fields = place.kind ? { [place.kind]: data[place.kind].id[place.row] } : {};
  if (place.asked) fields.near = place.asked.map((own) => Number(own.toFixed(2))).join("_");
  else if (place.picked) fields.at = place.picked.join("_");
  return new URLSearchParams(fields).toString();
}

/** Undefined if the fragment names no place, and null if it names one that the page does not have. */
function placeOfFragment(data, fragment) {
  const fields = new URLSearchParams(fragment.replace(/^#/, ""));
  const [asked, picked] = ["near", "at"].map((key) => fields.get(key)?.split("_").map(Number));
  const kind = KINDS.find((own) => fields.get(own));
  const point = asked ?? picked;
  if (point && !(point.length === 2 && point.every(known))) return null;
  if (!kind) return point && placeNear(data, point);
  const place = placeWithId(data, kind, fields.get(kind));
  if (!place || kind !== "reach" || !point) return place;
  const found = data.rivers.placeOn(place.row, point);
  // In a later run, the reach of this id may lie elsewhere.
  return found.distance <= (asked ? NO_RIVER_M : PRECISION_M) ? { ...found, asked, picked } : null;
}

/** A spreadsheet would take a name that begins like a formula for one. */
function tabulated(cells) {
  const plain = (cell) => cell.replace(/\s+/g, " ").trim().replace(/^(?=[=+@"]|-(?![\d.,]+$))/, "'");
  return cells.map((row) => row.map(plain).join("\t")).join("\n");
}

/** `navigator.clipboard` is absent on a page that an office serves by plain HTTP. */
function copyButton(words, label, textOf, id) {
  return button(label, ({ currentTarget: node }) => {
    const area = html("textarea", { class: "unseen", readonly: "" }, textOf());
    node.after(area);
    area.select();
    const isCopied = document.execCommand("copy");
    area.remove();
    node.focus({ preventScroll: true });
    node.parentNode.querySelector("[role=status]")?.remove();
    const status = node.parentNode.appendChild(html("span", { role: "status" }, isCopied ? words.copied : words.notCopied));
    setTimeout(() => status.remove(), 3000);
  }, { id });
}
