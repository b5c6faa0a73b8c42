// Shows one chapter at a time, and searches them all. Without this script, and on paper, the page shows everything.
const nav = document.querySelector("nav");
const chapters = [];
for (const node of [...document.body.children]) {
  if (node.tagName === "H2" && node.id !== "warnings") {
    chapters.push(document.createElement("section"));
    node.before(chapters.at(-1));
  }
  if (!["FOOTER", "SCRIPT"].includes(node.tagName)) chapters.at(-1)?.append(node);
}
const box = Object.assign(document.createElement("input"), { type: "search", placeholder: "Search this report" });
const found = Object.assign(document.createElement("output"), { className: "soft" });
box.setAttribute("aria-label", box.placeholder);
nav.append(document.createElement("br"), box, found);

const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const texts = new Map();
const textOf = (node) => texts.get(node) ?? texts.set(node, plain(node.textContent)).get(node);
const bringBack = () => document.querySelectorAll(".away").forEach((node) => node.classList.remove("away"));

function show() {
  const target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
  const shown = chapters.find((chapter) => chapter.contains(target)) ?? chapters[0];
  box.value = found.value = "";
  bringBack();
  for (const chapter of chapters) chapter.classList.toggle("away", chapter !== shown);
  for (const link of nav.querySelectorAll("a")) link.ariaCurrent = shown.firstChild.id === link.hash.slice(1) ? "page" : null;
  for (let node = target; node; node = node.parentElement) if (node.tagName === "DETAILS") node.open = true;
  if (target && target !== shown.firstChild) target.scrollIntoView();
  else scrollTo(0, 0);
}

// Hides what does not match within a node, and returns how many matches are left. A match may lie in the headings above.
function sift(node, words, above) {
  const matches = (text) => words.every((word) => text.includes(word));
  const isWhole = node.matches("p, li, tr, figure, summary, h2, h3");
  let count = isWhole ? Number(matches(above + textOf(node))) : 0;
  if (!isWhole && matches(above + textOf(node))) {
    let heading = null;
    for (const child of node.children) {
      const heads = child.matches("h2, h3, summary, tr.block");
      if (heads) heading = child;
      const own = heads || child.matches("thead") ? 0 : sift(child, words, above + (heading ? textOf(heading) : ""));
      if (heads) child.classList.toggle("away", child.matches("h3, tr"));
      if (own) heading?.classList.remove("away");
      count += own;
    }
  }
  node.classList.toggle("away", !count);
  if (count && node.tagName === "DETAILS") node.open = true;
  return count;
}

function search() {
  const words = plain(box.value).split(/\s+/).filter(Boolean);
  if (!words.length) return show();
  bringBack();
  const count = chapters.reduce((sum, chapter) => sum + sift(chapter, words, ""), 0);
  found.value = count ? `${count} found` : "Nothing found";
}

box.addEventListener("input", search);
document.addEventListener("click", (event) => event.target.closest("a")?.hash === location.hash && show());
addEventListener("hashchange", show);
show();
