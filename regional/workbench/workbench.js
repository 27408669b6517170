// The bridge between the workbench's page and the map in its frame.

function connectMap(frame) {
  if (!frame.contentWindow.regionalMap) return;
  for (const name of ["pick", "moved"]) {
    frame.contentWindow.addEventListener(`regional:${name}`, (event) => emitEvent(`map_${name}`, event.detail));
  }
  frame.contentWindow.regionalMap.ready.then(() => emitEvent("map_ready"));
}

// In the order in which they were sent, since an update takes a moment.
let mapCalls = Promise.resolve();

function callMap(name, ...values) {
  const call = () => document.querySelector("iframe.map").contentWindow.regionalMap[name](...values);
  mapCalls = mapCalls.then(call).catch(reportError);
}
