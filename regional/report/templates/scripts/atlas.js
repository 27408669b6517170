// The search, the map, the place's panel and the profile, working together.

const CHANGE = {
  limits: [-0.25, -0.1, -0.05, -0.01, 0.01, 0.05, 0.1, 0.25],
  colours: ["#053061", "#2166ac", "#4393c3", "#92c5de", NO_COLOUR, "#f4a582", "#d6604d", "#b2182b", "#67001f"],
};

/** How many metres around a place give bearings: more where the reaches are long. */
function contextMetres({ reach }) {
  const lengths = Float64Array.from(reach?.boxes ?? [], (box) => apart(box, box.slice(2))).sort();
  return clamp(8 * lengths[lengths.length >> 1] || Infinity, 5000, 30000);
}

class Atlas {
  /** Only the report has `openGauge`, links and prints. */
  constructor(data, openGauge) {
    Object.assign(this, { data, openGauge, isReport: Boolean(openGauge), place: null, changes: null, hasProfile: false });
    this.hint = [...(byId("place")?.childNodes ?? [])];
    this.context = contextMetres(data);
    this.readControls();
    this.drawKey();
    const look = {
      colourOf: (kind, row) => this.colourOf(kind, row),
      fillOf: (kind, row) => (data.reach && !this.changes ? "white" : this.colourOf(kind, row)),
      shows: (layer) => byId(`show-${layer}`).checked && !(layer === "relief" && this.hasBackground),
    };
    this.map = new RiverMap(byId("map-view"), data, look, {
      onPick: (place) => {
        this.pick(place);
        if (place) this.bringIntoView();
      },
      onMoved: ({ kind, id, point: [x, y] }) => this.tell("moved", { kind, id, x, y }),
    });
    this.listen();
    if (this.isReport) this.followLinks();
  }

  listen() {
    const { data, map } = this;
    setUpSearch(data, ({ place, course, box }) => {
      const rows = course?.();
      this.pick(place());
      if (rows) map.markCourse(rows);
      this.jump(rows ? this.boxOfCourse(rows) : box);
    });
    for (const node of [byId("quantity"), byId("layers")]) node.addEventListener("change", () => this.restyle());
    byId("zoom-in").addEventListener("click", () => map.map.zoomIn());
    byId("zoom-out").addEventListener("click", () => map.map.zoomOut());
    byId("zoom-all").addEventListener("click", () => map.show(data.map.extent));
    byId("background")?.addEventListener("click", () => this.switchBackground());
    addEventListener("pointerdown", ({ target }) => byId("layers").contains(target) || (byId("layers").open = false));
    byId("layers").addEventListener("keydown", ({ key }) => key === "Escape" && (byId("layers").open = false));
    let width = innerWidth;
    addEventListener("resize", () => width !== (width = innerWidth) && this.drawProfile());
  }

  boxOfCourse(rows) {
    return boxOf(rows.flatMap((row) => this.data.reach.shapes[row]));
  }

  readControls() {
    const { quantities, classes } = this.data;
    if (!classes[byId("quantity").value]) byId("quantity").value = "hq100";
    this.field = byId("quantity").value;
    this.quantity = quantities.find(({ field }) => field === this.field) ?? quantities.find(({ field }) => field === "hq100");
    this.flagsFaded = byId("fade")?.checked;
  }

  colourOf(kind, row) {
    const layer = this.data[kind];
    const { limits, colours } = this.changes ? CHANGE : this.data.classes[this.field];
    const value = this.changes ? this.changes[kind]?.[layer.id[row]] : layer.values[this.field]?.[row];
    if (!known(value) || (this.flagsFaded && kind === "reach" && layer.flags[row])) return NO_COLOUR;
    const above = limits.findIndex((limit) => value < limit);
    return colours[above < 0 ? limits.length : above];
  }

  drawKey() {
    const { title, limits, colours } = this.changes ? { ...CHANGE, title: this.data.words.change } : this.data.classes[this.field];
    const text = (limit) => (this.changes ? `${limit < 0 ? "−" : "+"}${tick(100 * Math.abs(limit))}` : tick(limit));
    fill(byId("map-key"), html("b", {}, title), html("div", { class: "ramp" }, colours.map((colour, index) =>
      html("span", { style: `background:${colour}` }, index > 0 && html("i", {}, text(limits[index - 1]))))));
  }

  restyle() {
    this.readControls();
    this.drawKey();
    this.map.draw();
    this.select(this.place);
  }

  switchBackground() {
    const { data, map } = this;
    const advise = (answers) => fill(byId("advice"), !answers && this.hasBackground && data.words.noTiles);
    this.background ??= backgroundLayer(data, advise);
    this.hasBackground = !this.hasBackground;
    byId("background").setAttribute("aria-pressed", this.hasBackground);
    if (this.hasBackground) this.background.addTo(map.map);
    else this.background.remove();
    advise(true);
    map.draw(false);
  }

  tell(name, detail) {
    dispatchEvent(new CustomEvent(`regional:${name}`, { detail }));
  }

  /** The user's choice, which the page around a frame hears of. */
  pick(place) {
    this.select(place);
    const [x = null, y = null] = (place?.kind && place.point) || [];
    const { kind = null, row, share = null } = place ?? {};
    this.tell("pick", { kind, id: kind && this.data[kind].id[row], x, y, share });
    if (this.isReport) history.replaceState(null, "", `#${place ? fragmentOf(this.data, place) : "map"}`);
  }

  goTo(place) {
    this.pick(place);
    this.jump();
  }

  select(place) {
    const panel = byId("place");
    if (panel && place !== this.place) panel.scrollTop = 0;
    this.place = place;
    this.map.mark(place);
    if (panel) fill(panel, place ? this.panelOf(place) : this.hint);
    else fill(byId("found"), place?.asked && present(Object.values(surroundings(this.data, place, this.quantity, (other) => this.goTo(other)))));
    this.drawProfile();
  }

  panelOf(place) {
    const { data, data: { words } } = this;
    const address = () => Object.assign(new URL(location), { hash: fragmentOf(data, place) }).href;
    const buttons = [
      copyButton(words, words.copy, () => tabulated([...placeCells(data, place), ...this.source]), "copy-values"),
      this.isReport && copyButton(words, words.copyLink, address, "copy-link"),
      this.isReport && button(words.print, () => print(), { id: "print-place" }),
      this.profileRow >= 0 && button(words.profile, () => this.switchProfile(true), { id: "open-profile" }),
    ];
    const close = () => {
      this.pick(null);
      byId("search").focus({ preventScroll: true });
    };
    return [button("×", close, { class: "close", "aria-label": words.close, title: words.close }),
      placeDetails(data, place, this.quantity, { buttons, select: (other) => this.goTo(other), openGauge: this.openGauge })];
  }

  /** The study and its notice, which go wherever its numbers are copied to. */
  get source() {
    return [...byId("source").children].map((node) => [node.textContent]);
  }

  /** The reach whose river has the place's profile, or -1. */
  get profileRow() {
    const row = this.place?.kind ? reachOf(this.data, this.place) : -1;
    return row >= 0 && this.data.rivers.hasValues(row) ? row : -1;
  }

  switchProfile(on) {
    this.hasProfile = on;
    this.drawProfile();
    this.map.resize();
    if (on) this.map.show(this.boxOfCourse(this.data.rivers.course(this.profileRow)), this.context);
    jumpTo(on ? byId("profile").querySelector("h3") : byId("open-profile"), "nearest", on ? byId("profile") : undefined);
  }

  drawProfile(width) {
    const { data, data: { words } } = this;
    const node = byId("profile");
    node.hidden = !this.hasProfile || this.profileRow < 0;
    const profile = !node.hidden && profileOf(data, this.profileRow);
    this.map.markCourse(profile?.course);
    if (!profile) return fill(node);
    const pick = (place) => {
      this.pick(place);
      if (place.point) this.map.map.panInside(toLatLng(place.point), { padding: [40, 40] });
    };
    fill(node, button("×", () => this.switchProfile(false), { class: "close", "aria-label": words.close, title: words.close }),
      html("div", { class: "buttons" }, html("h3", {}, say(words.profileOf, { river: profile.name })),
        copyButton(words, words.copy, () => tabulated([...profileCells(data, profile), ...this.source]), "copy-profile"),
        html("span", { class: "aside on-screen" }, words.profileHint)),
      profileChart(data, profile, this.quantity, this.place, [width ?? node.clientWidth - 16, clamp(0.3 * innerHeight, 190, 280)], pick));
  }

  /** Move the map to the place or a box, and the reader to the answer. */
  jump(box = this.place && boxOfPlace(this.data, this.place)) {
    if (box) this.map.show(box, this.context);
    jumpTo((this.place && byId("place")?.querySelector("h3")) || byId("map-view"));
    this.bringIntoView(true);
  }

  /** On a narrow screen the panel is below the map, and both should be seen. */
  bringIntoView(withSearch = false) {
    const isStacked = byId("place")?.getBoundingClientRect().top >= byId("map-view").getBoundingClientRect().bottom;
    if (isStacked) byId("atlas").scrollIntoView({ block: "start" });
    else if (withSearch) byId("controls").scrollIntoView({ block: "start" });
  }

  followLinks() {
    const follow = () => {
      const place = placeOfFragment(this.data, location.hash);
      if (place === undefined) return;
      this.select(place);
      if (!place) byId("place").prepend(notice(this.data.words.lostLink));
      this.jump();
    };
    addEventListener("hashchange", follow);
    // A link to the place that is in the address already changes nothing there.
    addEventListener("click", ({ target }) => target.closest?.("a")?.hash === location.hash && follow());
    follow();

    let restore;
    addEventListener("beforeprint", () => {
      restore ??= this.map.layOutForPrint(this.isPrintingAll ? null : this.place);
      document.body.classList.toggle("place-alone", Boolean(this.place) && !this.isPrintingAll);
      document.body.classList.toggle("in-full", Boolean(this.isPrintingAll));
      this.drawProfile(PRINTED_SIZE[0]);
    });
    addEventListener("afterprint", () => {
      restore?.(() => this.drawProfile());
      restore = this.isPrintingAll = null;
    });
    byId("print-all").addEventListener("click", () => {
      this.isPrintingAll = true;
      print();
    });
  }

  /** What `map_page` promises to the page around its frame. */
  get commands() {
    const { data, map } = this;
    return {
      select: (kind, id, share = 1) => {
        const named = placeWithId(data, kind, id);
        const place = named && kind === "reach" && share < 1 ? placeAlong(data, named.row, share) : named;
        if (place && place.kind === this.place?.kind && place.row === this.place.row) return;
        this.select(place);
        if (place) map.show(boxOfPlace(data, place), this.context);
      },
      update: async (text) => this.update(await unpacked(text)),
      showChange: (changes) => {
        this.changes = changes;
        this.restyle();
      },
      setMoving: (kind, id) => map.setMoving(kind && (id ?? null) !== null ? { kind, id, point: placeWithId(data, kind, id)?.point } : null),
      showShape: (geojson) => map.showShape(geojson),
    };
  }

  update(fresh) {
    const { data, place } = this;
    if (String(fresh.reach?.id) !== String(data.reach?.id)) throw new Error("The values are those of other reaches. Load the page again.");
    const id = place?.kind && data[place.kind].id[place.row];
    prepare(Object.assign(data, { site: undefined, searchIndex: undefined }, fresh));
    if (place?.kind && place.kind !== "reach") this.place = placeWithId(data, place.kind, id);
    const shown = byId("quantity").value;
    fill(byId("quantity"), Object.entries(data.classes).map(([value, { title }]) => html("option", { value }, title)));
    byId("quantity").value = shown;
    this.restyle();
  }
}
