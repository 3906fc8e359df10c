// Requests to the server, under this tab's key.

export class Refusal extends Error {
  constructor(reply) {
    super(reply.error);
    this.field = reply.field;
  }
}

export async function fetched(path, options) {
  let response;
  try {
    response = await fetch(path, options);
  } catch {
    throw new Refusal({ error: "The page's server does not answer. Is zoo serve still running?" });
  }
  if (!response.ok) throw new Refusal(await response.json());
  return response;
}

async function newKey(like = "") {
  const { key } = await (await fetched(`/tabs?like=${like}`, { method: "POST" })).json();
  sessionStorage.tabKey = key;
  return key;
}

// The key outlives a reload. A duplicated tab finds it still in use, and takes a copy of the data.
const wasLeft = sessionStorage.inUse === "no";
addEventListener("pagehide", () => (sessionStorage.inUse = "no"));
addEventListener("pageshow", () => (sessionStorage.inUse = "yes"));
sessionStorage.inUse = "yes";
let key = wasLeft && sessionStorage.tabKey ? sessionStorage.tabKey : newKey(sessionStorage.tabKey);

export function startAgain() {
  key = newKey();
}

export async function ask(path, options) {
  return (await fetched(`/tabs/${await key}/${path}`, options)).json();
}

export function post(path, fields = {}) {
  const headers = { "Content-Type": "application/json" };
  return ask(path, { method: "POST", headers, body: JSON.stringify(fields) });
}

// Whatever changes the tab's data waits for what came before, so the last one given is the one kept.
let queue = Promise.resolve();
export function inTurn(work) {
  const turn = queue.then(work);
  queue = turn.catch(() => {});
  return turn;
}
