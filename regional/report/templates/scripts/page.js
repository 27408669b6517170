// Unpacks the data and starts the page.

/** The report's list of gauges. Gives the function that opens one. */
function setUpGauges(data) {
  const [rows, details] = [[...document.querySelectorAll("#gauge-list tbody tr")], byId("gauge-details")];
  const showOnMap = (row) => {
    history.replaceState(null, "", "#gauges");
    location.hash = fragmentOf(data, { kind: "gauge", row });
  };
  const show = (row) => {
    rows.forEach((node, index) => node.classList.toggle("chosen", index === row));
    fill(details, gaugeDetails(data, row, clamp(details.clientWidth, 300, 520), { openGauge, showOnMap }));
  };
  const openGauge = (row) => {
    show(row);
    jumpTo(details.querySelector("h3"), "nearest", details);
  };
  rows.forEach((node, row) => node.addEventListener("click", () => openGauge(row)));
  byId("gauge-filter").addEventListener("input", ({ target }) => {
    const words = folded(target.value).split(" ");
    for (const node of rows) {
      const text = folded([...node.cells].map((cell) => cell.textContent).join(" "));
      node.hidden = !words.every((word) => text.includes(word));
    }
  });
  const firstUsed = Math.max(0, data.gauge.used.indexOf(true));
  show(firstUsed);
  byId("gauge-list").parentNode.scrollTop = rows[firstUsed].offsetTop - rows[0].offsetTop;
  return openGauge;
}

const started = unpacked(byId("data").textContent).then(prepare).then((data) => {
  const openGauge = byId("gauge-list") && setUpGauges(data);
  const atlas = data.map && new Atlas(data, openGauge);
  document.body.dataset.ready = "true";
  return atlas?.commands;
});

// One command waits for the one before, since `update` takes its time.
let lastCommand = started;
window.regionalMap = { ready: started.then(() => {}) };
for (const name of ["select", "update", "showChange", "setMoving", "showShape"]) {
  window.regionalMap[name] = (...given) => {
    lastCommand = Promise.allSettled([lastCommand]).then(async () => (await started)?.[name](...given));
    return lastCommand;
  };
}
