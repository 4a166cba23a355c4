"use strict";
// Each stepper has a frame for each step: the texts that change there, and the ids to light.
const steppers = [...document.querySelectorAll(".stepper")].map((root) => {
  const frames = JSON.parse(root.querySelector("script").textContent);
  const [slider, search, movedOnly] = ["range", "search", "checkbox"].map((type) =>
    root.querySelector(`input[type=${type}]`));
  let at = 0;

  function filter() {
    const wanted = search.value.trim().toLowerCase();
    for (const row of root.querySelectorAll(".parts > div")) {
      const matches = [...row.children].some((cell) => cell.textContent.toLowerCase().includes(wanted));
      row.hidden = !matches || (movedOnly.checked && !row.dataset.moved);
    }
  }

  function reveal(part, frame) {
    const inner = part.getBoundingClientRect();
    const outer = frame.getBoundingClientRect();
    if (inner.height && (inner.top < outer.top || inner.bottom > outer.bottom)) {
      frame.scrollTop += (inner.top + inner.bottom - outer.top - outer.bottom) / 2;
    }
  }

  function go(step) {
    at = Math.max(0, Math.min(frames.length - 1, step));
    const since = Object.assign({}, ...frames.slice(1, at + 1).map((frame) => frame.set));
    for (const part of root.querySelectorAll("[data-text]")) {
      const key = part.dataset.text;
      part.textContent = since[key] ?? frames[0].set[key];
      if (!part.closest(".parts")) continue;
      part.parentNode.dataset.moved = key in since ? "yes" : "";
      part.parentNode.classList.toggle("fresh", at > 0 && key in frames[at].set);
    }
    filter();
    root.querySelectorAll("[data-go]").forEach((button, i) =>
      button.setAttribute("aria-current", i === at ? "step" : "false"));
    if (slider) slider.value = at;
    for (const mover of root.querySelectorAll("[data-move]")) {
      mover.setAttribute("aria-disabled", String(!frames[at + Number(mover.dataset.move)]));
    }
    for (const part of root.querySelectorAll(".lit")) part.classList.remove("lit");
    for (const id of frames[at].lit) document.getElementById(id).classList.add("lit");
    for (const part of root.querySelectorAll(".fresh")) reveal(part, part.closest(".parts"));
  }

  root.addEventListener("click", (event) => {
    const data = event.target.closest("button")?.dataset;
    if (data) go(data.go === undefined ? at + Number(data.move) : Number(data.go));
  });
  root.addEventListener("input", (event) => (event.target === slider ? go(Number(slider.value)) : filter()));
  go(0);
  return { root, go, step: () => at };
});

document.addEventListener("keydown", (event) => {
  const inside = steppers.find(({ root }) => root.contains(event.target));
  const stepper = inside ?? steppers[0];
  // Fields and scrolling boxes keep their keys, and outside a stepper Home and End move the page.
  const busy = event.target.closest(".parts, .scroll, input:not([type=checkbox])");
  if (!stepper || busy || event.altKey || event.ctrlKey || event.metaKey) return;
  const jumps = inside ? { Home: 0, End: Infinity } : {};
  const target = { ArrowLeft: stepper.step() - 1, ArrowRight: stepper.step() + 1, ...jumps }[event.key];
  if (target === undefined) return;
  event.preventDefault();
  stepper.go(target);
});

// A link to a cut set opens its attack, and takes the keyboard there.
function unfold(hash) {
  const target = document.getElementById(hash.slice(1));
  if (target?.tagName !== "DETAILS") return;
  target.open = true;
  target.querySelector("summary").focus();
}
for (const link of document.querySelectorAll('a[href^="#"]')) {
  link.addEventListener("click", () => setTimeout(unfold, 0, link.hash));
}
unfold(location.hash);
