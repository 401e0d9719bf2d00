// The slider under a map: it follows a live run, or replays what has been measured.

import { button, h, setText } from "./dom.js";

const FRAME_MS = 600;

export class Player {
  /** `frames()` counts the frames so far; `show(index)` draws one and returns its caption. */
  constructor({ frames, show, signal }) {
    Object.assign(this, { frames, show, following: true, timer: null });
    this.slider = h("input", {
      type: "range", min: 0, max: 0, value: 0, "aria-label": "Time",
      oninput: () => this.stop().seek(this.slider.valueAsNumber),
    });
    this.toggle = button("Replay", () => (this.moving ? this.stop() : this.play()), { class: "toggle" });
    this.latest = button("Back to live", () => {
      this.stop().following = true;
      this.refresh(this.live);
      this.toggle.focus();
    }, { hidden: true });
    this.caption = h("span", { class: "caption" });
    this.element = h("div", { class: "player" }, this.toggle, this.slider, this.caption, this.latest);
    signal.addEventListener("abort", () => this.stop());
  }

  get moving() {
    return Boolean(this.timer) || (this.live && this.following);
  }

  /** Take in new frames, and whether more will come. */
  refresh(live) {
    this.live = live;
    const frames = this.frames();
    this.slider.max = Math.max(0, frames - 1);
    this.slider.disabled = this.toggle.disabled = !frames;
    if (!frames) setText(this.caption, "Nothing measured");
    else if (this.following) this.seek(frames - 1);
    this.label();
  }

  seek(index) {
    this.slider.value = index;
    const caption = this.show(index);
    setText(this.caption, caption);
    this.slider.setAttribute("aria-valuetext", caption);
    this.label();
  }

  play() {
    const atEnd = () => this.slider.valueAsNumber >= this.frames() - 1;
    this.following = false;
    this.timer = setInterval(() => {
      if (!atEnd()) return this.seek(this.slider.valueAsNumber + 1);
      this.stop().following = true;
      this.label();
    }, FRAME_MS);
    this.seek(atEnd() && !this.live ? 0 : this.slider.valueAsNumber);
  }

  stop() {
    clearInterval(this.timer);
    Object.assign(this, { timer: null, following: false });
    this.label();
    return this;
  }

  label() {
    setText(this.toggle, this.moving ? "Pause" : this.following ? "Replay" : "Play");
    this.latest.hidden = !this.live || this.following;
  }
}
