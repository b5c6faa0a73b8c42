// Print buttons; and a page that was left open in another tab empties itself once its user has signed out.
for (const button of document.querySelectorAll("button[data-print]")) {
  button.hidden = false;
  button.onclick = () => print();
}

async function leaveIfSignedOut() {
  if (!document.querySelector("header nav")) return;
  document.body.hidden = true;
  if (document.hidden) return;
  const reply = await fetch("/staff/password/", { method: "HEAD", redirect: "manual" }).catch(() => null);
  if (reply?.ok) document.body.hidden = false;
  else location.replace("/staff/login/");
}
document.addEventListener("visibilitychange", leaveIfSignedOut);
addEventListener("pageshow", ({ persisted }) => persisted && leaveIfSignedOut());
