// Draw the stand on a canvas, and say which individual was clicked.

const CARRYING_TIME = 900; // milliseconds that a seed takes to reach its cache
const HUES = { tree: [135, 185, 85, 260], animal: [22, 300, 220, 50] };
const KILLED = ["#c1121f", "#111111", "#7b2cbf"];
const HARVESTED_ALIVE = ["#0072b2", "#b5179e", "#5f6b00"];
const GATHERED = ["#7b2cbf", "#0072b2"];
const KINDS = ["#f6f4ea", "#fbe3a6", "#f8c9bd", "#cfe3f5", "#e3d5f0", "#d5ecd9"];
const [INK, TRAIL, EATEN, PLACE] = ["#222222", "#8a5a14", "#9a9a9a", "#2b5d9b"];
const [CROP, ROTTED] = ["#ffe14d", "#5c3a00"];
const KEYS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const MOST_COVERED = 0.1; // the share of the ground that one stage's marks may cover
const MOST_ZOOM = 32;

function kindColour(index) {
  return index ? KINDS[1 + ((index - 1) % (KINDS.length - 1))] : KINDS[0];
}

// Give each line of the legend its colour: a hue for each population, darker for later stages.
function coloured(frame) {
  const seen = { tree: [], animal: [] };
  for (const layer of frame.stages) {
    if (layer.shape === "seed") {
      layer.colour = `hsl(38, 85%, ${Math.max(18, 62 - 16 * layer.order)}%)`;
      continue;
    }
    const own = seen[layer.shape];
    if (!own.includes(layer.population)) own.push(layer.population);
    const hue = HUES[layer.shape][own.indexOf(layer.population) % 4];
    layer.colour =
      layer.shape === "animal"
        ? `hsl(${hue}, 90%, ${74 - 28 * layer.shade}%)`
        : `hsl(${hue - 50 * (1 - layer.shade)}, 55%, ${76 - 56 * layer.shade}%)`;
  }
  for (const [shape, colours] of Object.entries({ cross: KILLED, ring: HARVESTED_ALIVE, basket: GATHERED })) {
    const harvests = frame.harvests.filter((harvest) => harvest.shape === shape);
    harvests.forEach((harvest, index) => (harvest.colour = colours[index % colours.length]));
  }
  return frame;
}

const SHAPES = {
  tree(pen, x, y, r) {
    pen.moveTo(x + r, y);
    pen.arc(x, y, r, 0, 2 * Math.PI);
  },
  seed(pen, x, y, r) {
    pen.rect(x - r, y - r, 2 * r, 2 * r);
  },
  animal(pen, x, y, r) {
    pen.moveTo(x, y - 1.3 * r);
    pen.lineTo(x + 1.2 * r, y + 0.8 * r);
    pen.lineTo(x - 1.2 * r, y + 0.8 * r);
  },
  cross(pen, x, y, r) {
    pen.moveTo(x - r, y - r);
    pen.lineTo(x + r, y + r);
    pen.moveTo(x - r, y + r);
    pen.lineTo(x + r, y - r);
  },
};

class StandDrawing {
  constructor(canvas, onClick) {
    Object.assign(this, { canvas, onClick, pen: canvas.getContext("2d"), zoom: 1 });
    this.centre = [0.5, 0.5];
    this.startAgain();
    new ResizeObserver(() => this.paint()).observe(canvas);
    canvas.onpointerdown = (event) => (this.press = { event, centre: this.centre });
    canvas.onpointermove = (event) => event.buttons && this.drag(event);
    canvas.onclick = (event) => this.click(event);
    canvas.onkeydown = (event) => this.key(event);
  }

  // Within a run, marks shrink with the most that their stage has held and never grow back, so that
  // fewer individuals always cover less ground.
  startAgain() {
    this.crowds = new Map();
    this.largestCrop = 0;
  }

  key(event) {
    const way = KEYS[event.key];
    if (way && this.zoom > 1) this.moveTo(this.centre.map((share, axis) => share + (0.2 * way[axis]) / this.zoom));
    else if (["+", "="].includes(event.key)) this.zoomBy(2);
    else if (event.key === "-") this.zoomBy(0.5);
    else if (event.key === "Enter") this.chooseNear(this.canvas.clientWidth / 2, this.canvas.clientHeight / 2, Infinity);
    else return;
    event.preventDefault();
  }

  show(ground, frame, tint) {
    Object.assign(this, { ground, frame, tint, shownAt: performance.now() });
    for (const layer of frame?.stages ?? []) {
      const key = JSON.stringify([layer.population, layer.name]);
      layer.crowd = Math.max(this.crowds.get(key) ?? 1, layer.count);
      this.crowds.set(key, layer.crowd);
    }
    this.paint();
  }

  zoomBy(factor) {
    this.zoom = Math.min(MOST_ZOOM, Math.max(1, this.zoom * factor));
    this.canvas.style.touchAction = this.zoom > 1 ? "none" : "auto";
    const { chosen, ground } = this;
    this.moveTo(chosen ? [chosen.x[0] / ground.width, chosen.y[0] / ground.height] : this.centre);
  }

  moveTo(centre) {
    const edge = 0.5 / this.zoom;
    this.centre = centre.map((share) => Math.min(1 - edge, Math.max(edge, share)));
    this.paint();
  }

  drag(event) {
    if (!this.press || !this.frame || this.zoom === 1) return;
    const { event: start, centre } = this.press;
    const [across, down] = [event.clientX - start.clientX, event.clientY - start.clientY];
    this.press.hasMoved ||= Math.hypot(across, down) > 4;
    this.moveTo([centre[0] - across / this.width, centre[1] + down / this.height]);
  }

  click(event) {
    if (!this.press?.hasMoved) this.chooseNear(event.offsetX, event.offsetY, 14);
  }

  chooseNear(x, y, reach) {
    if (!this.frame) return;
    let [nearest, least] = [null, reach];
    for (const { marks, radius } of [...this.frame.stages, ...this.frame.harvests]) {
      marks.id.forEach((id, i) => {
        const apart = Math.hypot(this.x(marks.x[i]) - x, this.y(marks.y[i]) - y);
        if (apart - radius < least) [nearest, least] = [id, apart - radius];
      });
    }
    this.onClick(nearest);
  }

  x(across) {
    return this.left + (across / this.ground.width) * this.width;
  }

  y(up) {
    return this.top + (1 - up / this.ground.height) * this.height;
  }

  paint() {
    const { canvas, pen, ground } = this;
    const [wide, high] = [canvas.clientWidth, canvas.clientHeight];
    [canvas.width, canvas.height] = [wide * devicePixelRatio, high * devicePixelRatio];
    cancelAnimationFrame(this.nextPaint);
    if (!this.frame) return;
    pen.scale(devicePixelRatio, devicePixelRatio);
    // A map keeps its proportions. Without one, the ground fills the canvas.
    const fit = Math.min(wide / ground.width, high / ground.height);
    const [width, height] = ground.mapped ? [fit * ground.width, fit * ground.height] : [wide, high];
    [this.width, this.height, this.area] = [width * this.zoom, height * this.zoom, width * height];
    this.left = wide / 2 - this.centre[0] * this.width;
    this.top = high / 2 - (1 - this.centre[1]) * this.height;
    pen.beginPath();
    pen.rect(this.left, this.top, this.width, this.height);
    pen.clip();

    const elapsed = (performance.now() - this.shownAt) / CARRYING_TIME;
    const isStill = matchMedia("(prefers-reduced-motion: reduce)").matches || !this.frame.trips.length;
    const progress = isStill ? 1 : Math.min(1, elapsed);
    this.labels = [];
    this.paintPatches();
    const travelling = this.paintTrips(progress);
    // From the bottom up, so that a tree hides neither the fruit under it nor the animals.
    this.sizeTheMarks();
    this.paintIndividuals("tree", travelling);
    this.paintCrops();
    this.paintIndividuals("seed", travelling);
    this.outline(this.frame.rotted, SHAPES.seed, this.radius(1.5, 8 * this.frame.rotted.id.length), ROTTED, 0.8);
    this.paintHarvests();
    this.paintIndividuals("animal", travelling);
    ground.places.forEach((place) => this.paintPlace(place));
    if (ground.mapped) this.paintScale(wide, high);
    this.paintLabels(wide, high);
    if (this.chosen) {
      this.outline(this.chosen, SHAPES.tree, 13, "#ffffff", 5);
      this.outline(this.chosen, SHAPES.tree, 13, INK, 2.5);
    }
    if (progress < 1) this.nextPaint = requestAnimationFrame(() => this.paint());
  }

  paintPatches() {
    const { pen, ground } = this;
    const [across, down] = ground.mapped ? [1, 1] : [ground.width, ground.height];
    const [width, height] = [this.width / across, this.height / down];
    for (let patch = 1; patch <= ground.patches; patch++) {
      const left = this.left + ((patch - 1) % across) * width;
      const top = this.top + Math.floor((patch - 1) / across) * height;
      const closedTo = this.frame.closed[patch];
      pen.fillStyle = closedTo ? "#d3e5f5" : this.tint;
      pen.fillRect(left, top, width, height);
      pen.strokeStyle = "#8a8a8a";
      pen.strokeRect(left, top, width, height);
      if (ground.patches > 1 && width > 60) {
        this.labels.push([`patch ${patch}`, left + 5, top + 15, INK]);
        if (closedTo) this.labels.push([`no ${closedTo.join(" or ")}`, left + 5, top + 30, PLACE]);
      }
    }
  }

  // Draw each seed's trail, and return where those that are still on their way have got to.
  paintTrips(progress) {
    const { pen, ground, frame } = this;
    const shortest = (move, size) => (ground.wraps ? move - size * Math.round(move / size) : move);
    const travelling = new Map();
    this.outline(frame.eaten, SHAPES.tree, 1.2 * this.zoom ** 0.5, EATEN, 0.8);
    pen.beginPath();
    frame.trips.forEach(([x0, y0, x1, y1], i) => {
      const [across, up] = [shortest(x1 - x0, ground.width), shortest(y1 - y0, ground.height)];
      // A trip across an edge that wraps is drawn twice: leaving, and coming in on the far side.
      const crosses = across !== x1 - x0 || up !== y1 - y0;
      for (const [x, y] of crosses ? [[x0, y0], [x1 - across, y1 - up]] : [[x0, y0]]) {
        pen.moveTo(this.x(x), this.y(y));
        pen.lineTo(this.x(x + progress * across), this.y(y + progress * up));
      }
      if (progress < 1) travelling.set(frame.carried[i], [x0 + progress * across, y0 + progress * up]);
    });
    Object.assign(pen, { strokeStyle: TRAIL, lineWidth: frame.trips.length > 2000 ? 0.4 : 1 });
    pen.stroke();
    return travelling;
  }

  // The largest that marks may be, if so many are not to hide the others.
  radius(wanted, crowd) {
    const room = Math.sqrt((MOST_COVERED * this.area) / (Math.PI * crowd));
    return Math.max(0.7, Math.min((wanted * Math.sqrt(this.area)) / 600, room)) * this.zoom ** 0.5;
  }

  sizeTheMarks() {
    const drawn = this.frame.stages.filter((layer) => !layer.hidden);
    const trees = drawn.filter((layer) => layer.shape === "tree");
    const cover = trees.reduce((sum, { crowd, rank, marks }) => sum + crowd * (marks.size ? 0.1 : rank ** 4), 0);
    this.largest = this.radius(11, cover / 2);
    this.radii = new Map();
    for (const layer of drawn) {
      const { marks, shape, crowd, rank } = layer;
      layer.radius =
        shape === "tree"
          ? Math.min(Math.max(1, this.largest * (0.12 + 0.88 * rank ** 2)), this.radius(11, crowd))
          : this.radius(shape === "seed" ? 2.5 : 5.5, crowd * (shape === "seed" ? 4 : 1));
      marks.id.forEach((id, i) => {
        this.radii.set(id, marks.size ? Math.max(1, 1.3 * this.largest * marks.size[i]) : layer.radius);
      });
    }
  }

  paintIndividuals(shape, travelling) {
    const layers = this.frame.stages.filter((layer) => !layer.hidden && layer.shape === shape);
    for (const { marks, colour } of layers.sort((one, other) => other.crowd - one.crowd)) {
      this.pen.fillStyle = colour;
      marks.id.forEach((id, i) => {
        const [x, y] = travelling.get(id) ?? [marks.x[i], marks.y[i]];
        this.pen.beginPath();
        SHAPES[shape](this.pen, this.x(x), this.y(y), this.radii.get(id));
        this.pen.fill();
      });
    }
  }

  // A disc within each parent, whose area goes with its young this year.
  paintCrops() {
    const { pen, frame } = this;
    const { id, x, y, young } = frame.crops;
    this.largestCrop = young.reduce((most, own) => Math.max(most, own), this.largestCrop);
    pen.fillStyle = CROP;
    id.forEach((own, i) => {
      pen.beginPath();
      SHAPES.tree(pen, this.x(x[i]), this.y(y[i]), 0.55 * this.radii.get(own) * Math.sqrt(young[i] / this.largestCrop));
      pen.fill();
    });
  }

  paintHarvests() {
    for (const harvest of this.frame.harvests) {
      const { marks, shape, colour } = harvest;
      const [drawn, radius, line] = {
        cross: [SHAPES.cross, this.radius(6, 3 * marks.id.length), 2.5],
        ring: [SHAPES.tree, this.largest + 2, 1.5],
        basket: [SHAPES.seed, this.radius(2.5, 8 * marks.id.length), 1],
      }[shape];
      harvest.radius = radius;
      this.outline(marks, drawn, radius, colour, Math.min(line, radius / 2));
    }
  }

  outline(marks, shape, radius, strokeStyle, lineWidth) {
    Object.assign(this.pen, { strokeStyle, lineWidth });
    marks.id.forEach((_, i) => {
      this.pen.beginPath();
      shape(this.pen, this.x(marks.x[i]), this.y(marks.y[i]), radius);
      this.pen.stroke();
    });
  }

  paintPlace({ name, points, filled }) {
    const pen = this.pen;
    const corners = points.map(([x, y]) => [this.x(x), this.y(y)]);
    Object.assign(pen, { strokeStyle: PLACE, lineWidth: 2.5, fillStyle: filled ? `${PLACE}18` : PLACE });
    pen.beginPath();
    if (corners.length === 1) SHAPES.seed(pen, ...corners[0], 6);
    else corners.forEach((corner) => pen.lineTo(...corner));
    if (filled || corners.length === 1) {
      pen.closePath();
      pen.fill();
    }
    pen.stroke();
    const [first, second = first] = corners;
    const [x, y] = filled ? first : [(first[0] + second[0]) / 2, (first[1] + second[1]) / 2];
    this.labels.push([name, x + 9, y + (filled ? 17 : -7), PLACE]);
  }

  paintScale(wide, high) {
    const perMetre = this.width / this.ground.width;
    const metres = Number(roundedUp(Math.min(wide, this.width) / 8 / perMetre).toPrecision(1));
    const [left, bottom] = [Math.max(0, this.left) + 12, Math.min(high, this.top + this.height) - 10];
    this.pen.fillStyle = INK;
    this.pen.fillRect(left, bottom, metres * perMetre, 3);
    this.labels.push([`${metres.toLocaleString("en")} m`, left, bottom - 5, INK]);
  }

  // A label is nudged onto the ground if it would be cut off, but not if its place is out of view.
  paintLabels(wide, high) {
    const pen = this.pen;
    Object.assign(pen, { font: "600 12px sans-serif", strokeStyle: "#ffffff", lineWidth: 4, lineJoin: "round" });
    for (const [text, x, y, colour] of this.labels) {
      if (x < -20 || x > wide + 20 || y < -20 || y > high + 20) continue;
      const right = Math.min(wide, this.left + this.width) - pen.measureText(text).width - 4;
      const at = [Math.min(x, right), Math.max(y, Math.max(0, this.top) + 14)];
      pen.strokeText(text, ...at);
      pen.fillStyle = colour;
      pen.fillText(text, ...at);
    }
  }
}
