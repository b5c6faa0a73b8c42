// Bring up the questions and choices that an answer leads to on its own page. Without this, they come after Continue.
const list = document.getElementById("questions"), form = list.closest("form");
let latest = 0;

form.addEventListener("change", async () => {
  const turn = ++latest, body = new URLSearchParams(new FormData(form));
  body.set("preview", "yes");
  const reply = await fetch(form.action, { method: "POST", body }).then((response) => response.text()).catch(() => "");
  const page = new DOMParser().parseFromString(reply, "text/html"), wanted = page.getElementById("questions");
  if (turn !== latest || !wanted || page.querySelector("[name=page]").value !== body.get("page")) return;

  const looks = new Map([...wanted.children].map(({ dataset }) => [dataset.key, dataset.look]));
  for (const question of [...list.children]) {
    if (looks.get(question.dataset.key) !== question.dataset.look) question.remove();
  }
  [...wanted.children].forEach((question, place) => {
    const there = list.children[place] ?? null;
    if (there?.dataset.key !== question.dataset.key) list.insertBefore(question, there);
  });
});
