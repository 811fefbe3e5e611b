// The server writes every page. This only sends files and choices as they are made, and shows what comes back.
"use strict";

const find = (id) => document.getElementById(id);

/** A function that fetches a page, and resolves to null if a later call has overtaken it. */
function latestOnly() {
  let latest = 0;
  return async (address) => {
    const mine = ++latest;
    try {
      const text = await (await fetch(address)).text();
      return mine === latest ? new DOMParser().parseFromString(text, "text/html") : null;
    } catch {
      find("gone").hidden = false;
      return null;
    }
  };
}

function takeFiles(zone) {
  const input = zone.querySelector("input");
  const send = () => {
    if (!input.files.length) return;
    if (input.files[0].size > Number(input.dataset.largest)) {
      Object.assign(find("refusal"), { textContent: input.dataset.tooLarge, hidden: false });
      input.value = "";
    } else {
      zone.classList.add("busy");
      input.form.submit();
    }
  };
  input.addEventListener("change", send);
  window.addEventListener("pageshow", () => {
    zone.classList.remove("busy");
    input.value = "";
  });
  // A file that missed the zone would otherwise replace the page.
  document.addEventListener("dragover", (event) => {
    event.preventDefault();
    zone.classList.add("over");
  });
  document.addEventListener("dragleave", () => zone.classList.remove("over"));
  document.addEventListener("drop", (event) => {
    event.preventDefault();
    zone.classList.remove("over");
    input.files = event.dataTransfer.files;
    send();
  });
}

/** Replace a part of the page, and keep the reader's place in it. */
function replace(id, page) {
  const before = find(id);
  const after = page.getElementById(id);
  const focused = document.activeElement;
  const places = [...before.querySelectorAll(".scroll")].map((box) => [box.scrollLeft, box.scrollTop]);
  const opened = [...before.querySelectorAll("details[id][open]")];
  const hadFocus = before.contains(focused);
  before.replaceWith(after);
  opened.forEach((details) => find(details.id)?.setAttribute("open", ""));
  after.querySelectorAll(".scroll").forEach((box, index) => box.scrollTo(...(places[index] ?? [0, 0])));
  const twin = hadFocus && find(focused.id);
  if (twin) {
    if (twin.type === "text") twin.value = focused.value;
    twin.focus({ preventScroll: true });
  }
}

function followCorrections(form) {
  const load = latestOnly();
  form.addEventListener("change", async ({ target }) => {
    const given = [...new FormData(form)].filter(([, value]) => value);
    // Corrections to one stock or sheet mean nothing for another.
    const isAfresh = target.hasAttribute("data-starts-afresh");
    const address = `${form.action}?${new URLSearchParams(isAfresh ? { [target.name]: target.value } : given)}`;
    if (isAfresh) return location.assign(address);
    history.replaceState(null, "", address);
    if (!find("reading").contains(target)) return;
    find("reading").setAttribute("aria-busy", "true");
    const page = await load(address);
    if (!page) return;
    if (!page.getElementById("reading")) return location.reload();
    replace("reading", page);
    replace("go", page);
    if (page.getElementById("settings").dataset.suits !== find("settings").dataset.suits) replace("settings", page);
  });
  // In the table, Enter ends a correction and must not start the analysis.
  form.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && event.target.matches("#reading input")) {
      event.preventDefault();
      event.target.blur();
    }
  });
}

async function followProgress(bar) {
  try {
    const response = await fetch(bar.dataset.source);
    const progress = response.ok ? await response.json() : { finished: true };
    if (progress.finished) return location.reload();
    bar.value = progress.done;
    setTimeout(followProgress, 400, bar);
  } catch {
    find("gone").hidden = false;
  }
}

function followTrial(form) {
  const load = latestOnly();
  const bounds = ["lower", "upper"].map((name) => ({ name, box: find(name), slider: find(`${name}-slider`) }));
  const [lower, upper] = bounds;
  const write = (number) => Number(number).toLocaleString("en-US", { maximumFractionDigits: 10 });
  const moveSliders = () => {
    for (const { box, slider } of bounds) slider.value = box.value.replaceAll(",", "") || slider.max;
  };
  const takeBounds = () => {
    const shown = find("chances").dataset;
    for (const { name, box, slider } of bounds) {
      Object.assign(slider, { max: shown.most, step: shown.step });
      box.value = shown[name];
    }
    moveSliders();
  };
  let timer;
  const show = async (isOtherStock) => {
    const goal = isOtherStock ? "" : `${lower.box.value || 0} to ${upper.box.value}`;
    const page = await load(`${form.action}?${new URLSearchParams({ goal, stock: find("stock")?.value ?? 0 })}`);
    if (!page) return;
    if (!page.getElementById("chances")) return location.reload();
    replace("chances", page);
    if (isOtherStock) takeBounds();
  };
  form.addEventListener("input", ({ target }) => {
    const moved = bounds.find(({ slider }) => slider === target);
    if (moved) {
      moved.box.value = write(target.value);
      if (upper.box.value && Number(lower.slider.value) > Number(upper.slider.value)) {
        lower.box.value = upper.box.value = moved.box.value;
      }
    }
    moveSliders();
    clearTimeout(timer);
    timer = setTimeout(show, moved ? 30 : 300, target.id === "stock");
  });
  form.addEventListener("submit", (event) => event.preventDefault());
  takeBounds();
}

const behaviours = { drop: takeFiles, choices: followCorrections, progress: followProgress, trial: followTrial };
for (const [id, attach] of Object.entries(behaviours)) if (find(id)) attach(find(id));
