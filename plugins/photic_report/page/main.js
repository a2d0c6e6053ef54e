// Starts the page, and lays it out again for a new width or for paper.

(async () => {
  const data = JSON.parse(byId("data").textContent);
  const rasters = await Rasters.load(data);
  const { fit, redrawProfile } = buildMap(rasters, data.validation, data.tracks);
  let width;
  const layOut = () => {
    width = document.body.clientWidth;
    fit();
    redrawProfile();
    drawHistogram(rasters);
    if (data.validation) drawValidation(data.validation);
    if (data.spectra.length) drawSpectra(data.spectra);
  };
  layOut();
  addEventListener("resize", () => width !== document.body.clientWidth && layOut());
  matchMedia("print").addEventListener("change", layOut);
  document.body.dataset.state = "ready";
})().catch((error) => {
  byId("map").replaceChildren(`This browser cannot show the map (${error}). Try a newer one.`);
  throw error;
});
