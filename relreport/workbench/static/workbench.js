// The workbench's pages work without this. It shows progress, keeps a form's values when it is refused,
// sends a file as soon as it is dropped, and serves the header's two switches.
(() => {
  const texts = document.body.dataset;
  const progress = document.getElementById("progress");
  const [label, bar] = progress.children;
  let ticking = 0;
  let sent = null; // the share of a file that has gone, while one is going

  function showProgress() {
    const since = Date.now();
    clearInterval(ticking);
    ticking = setInterval(() => {
      const seconds = Math.floor((Date.now() - since) / 1000);
      progress.hidden = false;
      label.textContent = sent === null ? `${texts.working} ${seconds > 1 ? `${seconds} s` : ""}` : texts.sending;
      if (sent === null) bar.removeAttribute("value");
      else bar.value = sent;
    }, 400);
  }

  function hideProgress() {
    clearInterval(ticking);
    progress.hidden = true;
    document.body.removeAttribute("aria-busy");
  }

  function refuse(form, reason) {
    hideProgress();
    const alert = Object.assign(document.createElement("p"), { role: "alert", textContent: reason });
    alert.className = "advice outdated refusal";
    form.append(alert);
    alert.scrollIntoView({ block: "nearest" });
    if (form.matches(".drop")) form.reset();
  }

  function goTo(next) {
    const [here, there] = [new URL(location), new URL(next, location)];
    location.href = there;
    if (there.hash && here.pathname + here.search === there.pathname + there.search) location.reload();
  }

  function post(form, submitter) {
    if (document.body.ariaBusy) return; // a second click would do it twice
    document.body.ariaBusy = "true";
    form.querySelector(":scope > [role=alert]")?.remove();
    const request = new XMLHttpRequest();
    request.open("POST", form.getAttribute("action"));
    request.setRequestHeader("Accept", "application/json");
    request.responseType = "json";
    if (form.matches(".drop"))
      request.upload.onprogress = ({ loaded, total }) => (sent = loaded < total ? loaded / total : null);
    request.onloadend = () => {
      sent = null;
      if (request.response?.next) goTo(request.response.next);
      else refuse(form, request.response?.error ?? texts.lost);
    };
    request.send(new FormData(form, submitter));
  }

  addEventListener("submit", (event) => {
    showProgress();
    if (event.target.getAttribute("method") !== "post") return;
    event.preventDefault();
    post(event.target, event.submitter);
  });
  addEventListener("click", (event) => {
    const link = event.target.closest("a[href]:not([download], [href^='#'])");
    if (link && !(event.ctrlKey || event.metaKey || event.shiftKey)) showProgress();
  });
  addEventListener("pageshow", hideProgress);
  addEventListener("hashchange", hideProgress);
  addEventListener("change", ({ target }) => target.closest(".drop, [data-at-once]")?.requestSubmit());

  // A file that is dropped anywhere goes to the page's one place for files, or to the one under it.
  const places = document.querySelectorAll(".drop");
  const placeOf = (event) => event.target.closest?.(".drop") ?? (places.length === 1 ? places[0] : null);
  for (const name of ["dragover", "dragleave", "drop"])
    addEventListener(name, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      const place = placeOf(event);
      place?.classList.toggle("over", name === "dragover");
      if (!place || name !== "drop") return;
      place.querySelector("[type=file]").files = event.dataTransfer.files;
      place.requestSubmit();
    });

  // What was changed in one form must be saved before the step that builds on it.
  for (const [first, then] of [
    ["#reading", "#store"],
    ["#comment", "#submit"],
  ])
    document.querySelector(first)?.addEventListener("input", () => {
      document.querySelector(`${then} .main`)?.setAttribute("disabled", "");
      document.querySelector(`${then} .quiet`)?.removeAttribute("hidden");
    });

  function choose(name, value) {
    const address = new URL(location);
    address.searchParams.set(name, value);
    location.href = address;
  }

  const chosenTheme = document.documentElement.className;
  const isDark = chosenTheme ? chosenTheme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  const theme = document.getElementById("theme");
  if (isDark) theme.textContent = theme.dataset.light;
  theme.onclick = () => choose("theme", isDark ? "light" : "dark");
  document.getElementById("lang").onchange = ({ target }) => choose("lang", target.value);

  const zones = document.querySelector("[data-own-zone]");
  const ownZone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  if (zones?.value === "" && ownZone !== "UTC" && [...zones.options].some(({ value }) => value === ownZone))
    zones.value = ownZone;
})();
