// The page's state. It asks the server for one thing at a time, and shows each answer.

const PLAY_PAUSE = 350; // milliseconds between steps

module.exports = {
  data() {
    return {
      setup: null,
      frame: null,
      life: null,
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
        const total = layers.reduce((sum, layer) => sum + layer.count, 0);
        return { name, layers, total };
      });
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
      const panel = (index) => curvePanel(this.setup, this.frame, index);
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
    sendNext() {
      const [request, given] = this.requests.shift();
      this.busy = true;
      this[request](given);
    },
    receive() {
      const { setup, frame, life, fault } = JSON.parse(this.answer);
      this.fault = fault ?? "";
      if (fault) this.playing = false;
      if (setup && !this.setup) this.typed = { ...setup.typed };
      if (setup) this.setup = Object.freeze(setup);
      if (!this.setup) return;
      if (frame !== undefined) this.frame = frame && Object.freeze(coloured(frame));
      this.life = life && Object.freeze(life);
      this.busy = false;
      this.$nextTick(() => this.draw(frame !== undefined));
      if (this.requests.length) this.sendNext();
      if (frame !== undefined) this.playOn();
    },
    draw(isNewFrame) {
      this.drawing ??= new StandDrawing(this.$refs.canvas, (id) => this.ask("choose", id));
      this.drawing.chosen = this.life && this.life.mark;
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
      return Boolean(this.setup.refusal) && this.setup.refusal.names.includes(control.name);
    },
    whole(count) {
      return Math.round(count).toLocaleString("en");
    },
  },
};
