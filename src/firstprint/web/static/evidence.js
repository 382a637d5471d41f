// Steps through the order events around T. Without it the page shows the book at T.
(() => {
  const replay = document.querySelector(".replay");
  if (!replay) return;
  const moments = [...replay.querySelectorAll(".moments tbody tr")];
  const [earlier, later] = replay.querySelectorAll("button[data-move]");
  const slider = replay.querySelector("input[type=range]");

  function show(wanted) {
    const step = Math.max(0, Math.min(wanted, moments.length - 1));
    slider.value = step;
    // A disabled button would drop the keyboard's focus.
    earlier.setAttribute("aria-disabled", step === 0);
    later.setAttribute("aria-disabled", step === moments.length - 1);
    moments.forEach((row, place) => row.setAttribute("aria-current", place === step));
    for (const part of replay.querySelectorAll("[data-first]")) {
      const [first, last] = [Number(part.dataset.first), Number(part.dataset.last)];
      part.hidden = step < first || step > last;
      part.classList.toggle("changed", step > 0 && step === first);
    }
  }

  for (const button of [earlier, later]) {
    button.addEventListener("click", () => show(slider.valueAsNumber + Number(button.dataset.move)));
  }
  slider.addEventListener("input", () => show(slider.valueAsNumber));
  moments.forEach((row, place) => row.addEventListener("click", () => show(place)));
  replay.querySelector(".controls").hidden = false;
  show(slider.valueAsNumber);
})();
