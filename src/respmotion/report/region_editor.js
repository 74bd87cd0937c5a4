// Lets a person drag the region of a surface's report, and save it.
function startRegionEditor() {
  const svg = document.getElementById("editor");
  const {picture, left, top, region} = JSON.parse(svg.dataset.region);
  const [rows, columns] = picture.shape.split(",").map(Number);
  const canvas = Object.assign(document.createElement("canvas"), {width: columns, height: rows});
  const pixels = new ImageData(columns, rows), greys = atob(picture.bdata);
  for (let k = 0; k < greys.length; k++) pixels.data.fill(greys.charCodeAt(k), 4 * k, 4 * k + 3)[4 * k + 3] = 255;
  canvas.getContext("2d").putImageData(pixels, 0, 0);

  // The drawing's y is minus z, so that the head is up.
  svg.setAttribute("viewBox", [left - 30, -top - 30, columns + 60, rows + 60].join(" "));
  const add = (parent, tag, attributes) => {
    const element = parent.appendChild(document.createElementNS(svg.namespaceURI, tag));
    for (const name in attributes) element.setAttribute(name, attributes[name]);
    return element;
  };
  add(svg, "image", {href: canvas.toDataURL(), x: left, y: -top, width: columns, height: rows});
  const layer = add(svg, "g", {});
  const ribs = [region.right_rib_mm, region.xiphoid_mm, region.left_rib_mm], corners = region.polygon_mm;
  const place = event => {
    const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    return [Math.round(at.x), Math.round(-at.y)];
  };
  let dragged = null;

  function draw() {
    layer.replaceChildren();
    const side = (a, b, stroke) => add(layer, "line", {x1: a[0], y1: -a[1], x2: b[0], y2: -b[1], stroke, "stroke-width": 4});
    corners.forEach((corner, k) => {
      side(corner, corners[(k + 1) % corners.length], "#0072b2").ondblclick = event => { corners.splice(k + 1, 0, place(event)); draw(); };
    });
    side(ribs[0], ribs[1], "#d55e00");
    side(ribs[1], ribs[2], "#d55e00");
    for (const [points, fill, kind] of [[corners, "#0072b2", "corner"], [ribs, "#d55e00", "rib"]]) {
      points.forEach((point, k) => {
        const handle = add(layer, "circle", {cx: point[0], cy: -point[1], r: 8, fill, stroke: "white", class: kind, cursor: "move"});
        handle.onpointerdown = () => { dragged = point; };
        handle.ondblclick = () => { if (points === corners && corners.length > 3) { corners.splice(k, 1); draw(); } };
      });
    }
  }
  svg.onpointermove = event => { if (dragged) { dragged.splice(0, 2, ...place(event)); draw(); } };
  addEventListener("pointerup", () => { dragged = null; });
  for (const name of ["posterior_y_mm", "tilt_deg"]) {
    const input = document.getElementById(name);
    input.value = region[name];
    input.oninput = () => { if (input.value !== "") region[name] = Number(input.value); };
  }
  document.getElementById("save-region").onclick = () => {
    const href = URL.createObjectURL(new Blob([JSON.stringify(region, null, 2)], {type: "application/json"}));
    Object.assign(document.createElement("a"), {href, download: "region.json"}).click();
  };
  draw();
}
