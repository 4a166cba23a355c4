"use strict";
// Each stepper holds all its steps; this shows one of them and lights the ids that its button lists.
const steppers = [...document.querySelectorAll(".stepper")].map((root) => {
  const buttons = [...root.querySelectorAll("[data-go]")];
  let at = 0;

  function reveal(node) {
    const frame = node.closest(".pictures");
    const inner = node.getBoundingClientRect();
    const outer = frame.getBoundingClientRect();
    if (inner.left < outer.left || inner.right > outer.right) {
      frame.scrollLeft += (inner.left + inner.right - outer.left - outer.right) / 2;
    }
    if (inner.top < outer.top || inner.bottom > outer.bottom) {
      frame.scrollTop += (inner.top + inner.bottom - outer.top - outer.bottom) / 2;
    }
  }

  function go(step) {
    at = Math.max(0, Math.min(buttons.length - 1, step));
    for (const part of root.querySelectorAll("[data-step]")) part.hidden = Number(part.dataset.step) !== at;
    buttons.forEach((button, i) => button.setAttribute("aria-current", i === at ? "step" : "false"));
    for (const mover of root.querySelectorAll("[data-move]")) {
      mover.setAttribute("aria-disabled", String(!buttons[at + Number(mover.dataset.move)]));
    }
    for (const part of root.querySelectorAll(".lit")) part.classList.remove("lit");
    const lit = buttons[at].dataset.lit.split(" ").map((id) => document.getElementById(id));
    for (const part of lit) part.classList.add("lit");
    // Arrows last: where a panel has several diagrams, the one that moved stays in view.
    for (const part of lit.filter((p) => p.matches(".node")).reverse()) reveal(part);
    for (const part of lit.filter((p) => p.matches(".edge"))) reveal(lit[lit.indexOf(part) - 1]);
  }

  root.addEventListener("click", (event) => {
    const data = event.target.closest("button")?.dataset;
    if (data) go(data.go === undefined ? at + Number(data.move) : Number(data.go));
  });
  go(0);
  return { root, go, step: () => at };
});

document.addEventListener("keydown", (event) => {
  const inside = steppers.find(({ root }) => root.contains(event.target));
  const stepper = inside ?? steppers[0];
  // A focused diagram scrolls with the arrow keys, and outside a stepper Home and End move the page.
  if (!stepper || event.altKey || event.ctrlKey || event.metaKey || event.target.closest(".pictures")) return;
  const jumps = inside ? { Home: 0, End: Infinity } : {};
  const target = { ArrowLeft: stepper.step() - 1, ArrowRight: stepper.step() + 1, ...jumps }[event.key];
  if (target === undefined) return;
  event.preventDefault();
  stepper.go(target);
});
