// Review forms: shows the fields that the chosen action needs, and says what the button will do.
(() => {
  const VERBS = { comment: "Comment on", approve: "Approve and close", reject: "Reject the proposal on", confirm: "Confirm and close" };

  function enhance(form) {
    const boxes = [...form.querySelectorAll('[type="checkbox"][name="case"]')];
    const wholePage = form.querySelector("#whole-page");
    const allMatching = form.elements.namedItem("all_matching");

    function selected() {
      const ticked = boxes.filter((box) => box.checked).length;
      wholePage.checked = ticked === boxes.length;
      wholePage.indeterminate = ticked > 0 && !wholePage.checked;
      const total = allMatching.checked ? Number(form.dataset.total) : ticked;
      const words = `${total.toLocaleString("en-US")} ${total === 1 ? "case" : "cases"}`;
      form.querySelector("#selected").textContent = `${words} selected`;
      return words;
    }

    // data-proposed marks what takes two people, and holds the finding that awaits approval.
    function verb(chosen) {
      const { proposed } = form.dataset;
      if (chosen.value === "close" && proposed !== undefined) {
        return proposed && proposed === form.elements.disposition.value ? VERBS.approve : "Propose to close";
      }
      return VERBS[chosen.value] ?? chosen.parentElement.textContent;
    }

    function update() {
      const chosen = form.querySelector('[name="action"]:checked');
      for (const field of form.querySelectorAll("[data-for]")) {
        const control = field.querySelector("[name]");
        control.required = field.dataset.for.split(" ").includes(chosen.value);
        field.hidden = control.disabled = !control.required;
      }
      const subject = wholePage ? selected() : (form.dataset.noun ?? "case");
      form.querySelector("button.primary").textContent = `${verb(chosen)} ${subject}`;
    }

    form.addEventListener("change", ({ target }) => {
      if (target === wholePage || target === allMatching) boxes.forEach((box) => (box.checked = target.checked));
      if (allMatching && boxes.some((box) => !box.checked)) allMatching.checked = false;
      update();
    });
    // On a slow link a box can be ticked before this script arrives.
    if (wholePage?.checked || allMatching?.checked) boxes.forEach((box) => (box.checked = true));
    addEventListener("pageshow", update);
    update();
  }

  document.querySelectorAll('form.review:has([name="action"])').forEach(enhance);

  document.querySelector("[data-most-mb]")?.addEventListener("change", ({ target }) => {
    const { mostMb } = target.dataset;
    target.setCustomValidity(target.files[0]?.size > mostMb * 1e6 ? `This file is larger than ${mostMb} MB.` : "");
    target.reportValidity();
  });

  // On a phone the filters would fill the first screen.
  if (matchMedia("(max-width: 700px)").matches) document.querySelector("#filters")?.removeAttribute("open");
})();
