// The page's state. It asks the server for one thing at a time, and shows each answer.

const PLAY_PAUSE = 350; // milliseconds between steps

module.exports = {
  data() {
    return {
      setup: null,
      frame: null,
      life: null,
      baseline: null,
      fault: "",
      typed: {}, // the text of each control that has been changed. No other is ever sent.
      busy: false,
      playing: false,
      everyCurve: false,
    };
  },

  created() {
    this.requests = [];
    this.receive();
    if (!this.setup) this.ask("show");
  },

  beforeDestroy() {
    clearTimeout(this.timer);
  },

  watch: {
    answer() {
      this.receive();
    },
  },

  computed: {
    unapplied() {
      const applied = this.setup.typed;
      const names = this.setup.controls.map((control) => control.name);
      return names.filter((name) => this.typed[name] !== applied[name]);
    },
    canStep() {
      return Boolean(this.frame) && !this.frame.over && !this.unapplied.length;
    },
    kind() {
      const index = this.frame ? this.frame.kinds.at(-1) : undefined;
      const name = this.setup.kinds[index];
      return name === undefined ? null : { name, colour: kindColour(index) };
    },
    kindsSeen() {
      const kinds = this.setup.kinds.map((name, index) => ({ name, colour: kindColour(index) }));
      return kinds.filter((_, index) => index && this.frame && this.frame.kinds.includes(index));
    },
    populations() {
      return [...new Set(this.frame.stages.map((layer) => layer.population))].map((name) => {
        const layers = this.frame.stages.filter((layer) => layer.population === name);
        const sum = (some) => some.reduce((total, layer) => total + layer.count, 0);
        const lines = [...new Set(layers.map((layer) => layer.line))].map((line) => {
          const own = layers.filter((layer) => layer.line === line);
          const drawn = own.filter((layer) => !layer.hidden);
          const { shape, colour } = drawn[0] ?? own[0];
          return { name: line, count: sum(own), shape, colour, drawn };
        });
        const seeds = lines.filter((line) => line.shape === "seed");
        const others = lines.filter((line) => line.shape !== "seed");
        return { name, total: sum(others), others, seeds };
      });
    },
    legendRows() {
      return this.populations.flatMap(({ name, total, others, seeds }) => [
        { title: name, total, lines: others },
        ...(seeds.length ? [{ title: "on the ground", lines: seeds }] : []),
      ]);
    },
    controlGroups() {
      const harvests = this.setup.controls.filter((control) => control.is_harvest);
      const others = this.setup.controls.filter((control) => !control.is_harvest);
      const groups = [
        { title: "Harvests", controls: harvests, open: true },
        { title: "Other settings", controls: others, open: !harvests.length },
      ];
      return groups.filter((group) => group.controls.length);
    },
    panels() {
      const indices = [...this.setup.curves.keys()];
      const panel = (index) => curvePanel(this.setup, this.frame, this.baseline, index);
      if (this.everyCurve) return indices.map(panel);
      const main = indices.filter((index) => this.setup.curves[index].is_main);
      return main.map(panel).filter(({ isEmpty }) => !isEmpty);
    },
  },

  methods: {
    ask(request, given = null) {
      this.requests.push([request, given]);
      if (!this.busy) this.sendNext();
    },
    stepOnce() {
      if (!this.busy) this.ask("step"); // a key that is held down must not queue steps
    },
    chooseNext(line) {
      const ids = line.drawn.flatMap((layer) => layer.marks.id);
      if (ids.length && !this.busy) this.ask("choose", ids[(ids.indexOf(this.life?.id) + 1) % ids.length]);
    },
    closeLife() {
      this.$refs.canvas.focus();
      this.ask("choose", null);
    },
    undo(control, event) {
      event.target.closest(".control").querySelector("input").focus();
      this.type(control, control.value);
    },
    sendNext() {
      const [request, given] = this.requests.shift();
      this.busy = true;
      this[request](given);
    },
    receive() {
      const { setup, frame, life, baseline, fault } = JSON.parse(this.answer);
      const focused = document.activeElement;
      this.fault = fault ?? "";
      if (fault) this.playing = false;
      if (setup && !this.setup) this.typed = { ...setup.typed };
      if (setup) this.setup = Object.freeze(setup);
      if (!this.setup) return;
      if (setup || baseline !== undefined) this.baseline = Object.freeze(setup ? setup.baseline : baseline);
      if (setup) this.drawing?.startAgain();
      if (frame !== undefined) this.frame = frame && Object.freeze(coloured(frame));
      this.life = life && Object.freeze(life);
      this.busy = false;
      this.$nextTick(() => {
        this.draw(frame !== undefined);
        if (focused?.disabled) document.getElementById("reset").focus();
      });
      if (this.requests.length) this.sendNext();
      if (frame !== undefined) this.playOn();
    },
    draw(isNewFrame) {
      this.drawing ??= new StandDrawing(this.$refs.canvas, (id) => this.ask("choose", id));
      this.drawing.chosen = this.life && this.life.mark;
      this.$refs.story?.scrollTo(0, this.$refs.story.scrollHeight);
      if (isNewFrame) {
        this.drawing.show(this.setup.ground, this.frame, kindColour(this.frame?.kinds.at(-1)));
      } else {
        this.drawing.paint();
        this.$refs.life?.scrollIntoView({ block: "nearest" });
      }
    },
    togglePlay() {
      this.playing = !this.playing;
      clearTimeout(this.timer);
      if (this.playing) this.ask("step");
    },
    playOn() {
      clearTimeout(this.timer);
      this.playing &&= this.canStep;
      if (!this.playing) return;
      const pause = PLAY_PAUSE + (this.frame.trips.length ? CARRYING_TIME : 0);
      this.timer = setTimeout(() => this.playing && this.ask("step"), pause);
    },
    restart() {
      this.playing = false;
      this.requests = [];
      this.ask("reset", { ...this.typed });
    },
    type(control, text) {
      this.playing = false;
      if (text === control.value) this.$delete(this.typed, control.name);
      else this.$set(this.typed, control.name, text);
    },
    shown(control) {
      return this.typed[control.name] ?? control.value;
    },
    isRefused(control) {
      const names = this.setup.refusal?.names ?? Object.keys(this.frame.suspects);
      return names.includes(control.name);
    },
    whole(count) {
      return Math.round(count).toLocaleString("en");
    },
  },
};
