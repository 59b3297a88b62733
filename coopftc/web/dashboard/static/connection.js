// Talking to the dashboard's server.

const token = new URLSearchParams(location.search).get("token") ?? "";
const SILENCE_MS = 15000;
const RETRY_MS = 2000;

/** Resolves to {result} or {refusal}. */
export async function command(order) {
  try {
    const headers = { Authorization: `Bearer ${token}` };
    const response = await fetch("control", { method: "POST", headers, body: JSON.stringify(order) });
    return response.ok ? await response.json() : { refusal: await response.text() };
  } catch {
    return { refusal: "The dashboard does not answer." };
  }
}

/** The stream of updates. Until the run has ended it keeps reconnecting, as a coordinator may be resumed. */
export class Stream {
  #socket;
  #timer;
  #onMessage;
  #onLost;

  constructor(onMessage, onLost) {
    this.#onMessage = onMessage;
    this.#onLost = onLost;
    this.#connect();
  }

  watch(ids) {
    if (this.#socket.readyState === WebSocket.OPEN) this.#socket.send(JSON.stringify(ids));
  }

  #connect() {
    this.#socket = new WebSocket(`ws://${location.host}/stream?token=${encodeURIComponent(token)}`);
    this.#socket.onclose = () => this.#retry();
    this.#socket.onmessage = ({ data }) => {
      const message = JSON.parse(data);
      this.#after(SILENCE_MS, () => this.#retry());
      if (message.ending) this.#hangUp();
      if (message.refusal) this.#retry(message.refusal);
      else this.#onMessage(message);
    };
  }

  #retry(refusal) {
    this.#hangUp();
    this.#onLost(refusal);
    this.#after(RETRY_MS, () => this.#connect());
  }

  #hangUp() {
    clearTimeout(this.#timer);
    this.#socket.onclose = this.#socket.onmessage = null;
    this.#socket.close();
  }

  #after(milliseconds, action) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(action, milliseconds);
  }
}
