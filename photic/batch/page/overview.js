// Pans and zooms the map. A site that is too small to see or click is marked with a dot.

const map = document.getElementById("map"), view = map.viewBox.baseVal, wholeWidth = view.width;
const DOT_PIXELS = 5, SMALL_SITE_PIXELS = 14, LONGEST_BAR_PIXELS = 140, MOST_ZOOM = 4096;
const unitsPerPixel = () => view.width / map.clientWidth;

function redraw() {
  const unit = unitsPerPixel();
  for (const dot of map.querySelectorAll("circle")) {
    dot.setAttribute("r", dot.dataset.size < SMALL_SITE_PIXELS * unit ? DOT_PIXELS * unit : 0);
  }
  const metresPerPixel = unit * map.dataset.unitMetres, most = LONGEST_BAR_PIXELS * metresPerPixel;
  const power = 10 ** Math.floor(Math.log10(most));
  const metres = power * [5, 2, 1].find((step) => step * power <= most);
  const bar = document.getElementById("scale");
  bar.style.width = `${metres / metresPerPixel}px`;
  bar.textContent = metres < 1000 ? `${metres} m` : `${metres / 1000} km`;
}

/** `across` and `down`, from 0 to 1, give the point of the map that stays where it is. */
function zoom(factor, across = 0.5, down = 0.5) {
  const width = Math.min(wholeWidth, Math.max(wholeWidth / MOST_ZOOM, view.width / factor));
  const height = (view.height * width) / view.width;
  const x = view.x + (view.width - width) * across, y = view.y + (view.height - height) * down;
  Object.assign(view, width < wholeWidth ? { x, y } : { x: 0, y: 0 }, { width, height });
  redraw();
}

// The wheel scrolls the page until the reader turns to the map.
let dragged = 0, inUse = false;
document.addEventListener("pointerdown", ({ target }) => {
  dragged = 0;
  inUse = Boolean(target.closest("#viewer"));
});
map.addEventListener("wheel", (event) => {
  if (!inUse) return;
  event.preventDefault();
  const box = map.getBoundingClientRect();
  const across = (event.clientX - box.left) / box.width, down = (event.clientY - box.top) / box.height;
  zoom(event.deltaY < 0 ? 1.3 : 1 / 1.3, across, down);
});
map.addEventListener("pointermove", ({ buttons, movementX, movementY }) => {
  if (buttons !== 1) return;
  dragged += Math.hypot(movementX, movementY);
  view.x -= movementX * unitsPerPixel();
  view.y -= movementY * unitsPerPixel();
});
map.addEventListener("click", (event) => dragged > DOT_PIXELS && event.detail && event.preventDefault());
map.addEventListener("dragstart", (event) => event.preventDefault());
document.getElementById("in").onclick = () => zoom(2);
document.getElementById("out").onclick = () => zoom(0.5);
addEventListener("resize", redraw);
redraw();
