// What has been entered. Each change goes to the server's memory; nothing is stored in the browser.
export const state = { form: {}, files: {}, wanted: {}, columns: [], rounds: {} };
export const events = new EventTarget();
export const announce = (type, detail) => events.dispatchEvent(new CustomEvent(type, { detail }));

export async function ask(route, body) {
  const stopped = () => { throw new Error("hiddenpop has stopped. Start it again, and open the new address."); };
  const response = await fetch(route, body === undefined ? {} : { method: "POST", body }).catch(stopped);
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

export const texts = (name) => state.form[name] ?? [];
export const text = (name) => texts(name)[0] ?? "";
export const structure = (name, empty) => (text(name) ? JSON.parse(text(name)) : empty);
export const entered = () => new URLSearchParams(Object.entries(state.form).flatMap(([name, own]) => own.map((one) => [name, one])));

let saving = null, unsaved = false;
async function save() {
  while (unsaved) {
    unsaved = false;
    await ask("save", entered()).catch((error) => announce("fault", error.message));
  }
  saving = null;
}
export const saved = () => saving;

export function enter(name, values, { quietly = false } = {}) {
  const filled = [values ?? []].flat().filter(Boolean);
  if (JSON.stringify(filled) === JSON.stringify(texts(name))) return;
  state.form[name] = filled;
  unsaved = true;
  saving ??= save();
  if (!quietly) announce("entered", name);
}

export const enterStructure = (name, value) => enter(name, Object.keys(value).length ? JSON.stringify(value) : "");

export async function upload(slot, file) {
  const largest = Number(document.body.dataset.largest);
  if (file.size > largest) throw new Error(`${file.name} is over the limit of ${largest / 1e6} MB.`);
  await saved();
  return ask(`${slot}/${encodeURIComponent(file.name)}`, file);
}
