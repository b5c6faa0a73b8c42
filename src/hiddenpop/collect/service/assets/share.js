// Copy and Share buttons, where the browser has them. The page works without.
for (const button of document.querySelectorAll("button[data-copy]")) {
  button.hidden = !navigator.clipboard;
  button.onclick = () => navigator.clipboard.writeText(button.dataset.copy).then(() => button.append(" ✓"));
}
for (const button of document.querySelectorAll("button[data-share]")) {
  button.hidden = !navigator.share;
  button.onclick = () => navigator.share({ text: button.dataset.share });
}
