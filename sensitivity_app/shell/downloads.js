// The browser's half of downloads.py. One component reports the presses, and another saves the files that come back.

const KEY_CLASS = "st-key-";
const BUTTON_CLASS = `${KEY_CLASS}gs-download-`;
// Chromium silently drops a page's downloads beyond ten in a second.
const PAUSE_MS = 150;
// The browser reads a file some time after its link is clicked, and does not say when.
const BLOB_LIFE_MS = 60_000;

/**
 * @typedef {(name: string, value: unknown) => void} SetState
 * @typedef {{ number: number, name: string, size: number, start: number, base64: string }} Piece
 * @typedef {{ role: "presses", token: string, lastPress: number }} PressesData
 * @typedef {{ role: "courier", token: string, piece: Piece | null }} CourierData
 */

/** What has passed between this page and one outbox on the server. */
class Ledger {
  /** @param {string} token */
  constructor(token) {
    this.token = token;
    this.lastPress = 0;
    /** @type {{ number: number, button: string }[]} The presses that the server is not known to have. */
    this.presses = [];
    /** @type {{ element: unknown, setState: SetState } | null} */
    this.reporter = null;
    /** @type {{ number: number, bytes: number, parts: Blob[], saved: Promise<void> | null }} The latest file. */
    this.file = { number: 0, bytes: 0, parts: [], saved: null };
  }

  /** @param {string} button */
  press(button) {
    this.presses.push({ number: ++this.lastPress, button });
    this.reportPresses();
  }

  reportPresses() {
    this.reporter?.setState("report", { token: this.token, presses: this.presses });
  }

  /**
   * A piece may come twice, and a file is saved once.
   * @param {Piece} piece
   * @param {SetState} setState
   */
  async receive(piece, setState) {
    if (piece.number > this.file.number) {
      this.file = { number: piece.number, bytes: 0, parts: [], saved: null };
    }
    const file = this.file;
    if (piece.number === file.number && piece.start === file.bytes && !file.saved) {
      const part = decoded(piece.base64);
      file.parts.push(part);
      file.bytes += part.size;
      if (file.bytes === piece.size) {
        file.saved = save(file.parts.splice(0), piece.name);
      }
    }
    await file.saved;
    if (file === this.file) {
      setState("report", { token: this.token, number: file.number, bytes: file.bytes });
    }
  }
}

/** @param {string} base64 */
function decoded(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) {
    bytes[index] = text.charCodeAt(index);
  }
  return new Blob([bytes]);
}

/**
 * Hand a file to the browser, and resolve when it is ready for another.
 * @param {Blob[]} parts
 * @param {string} name
 * @returns {Promise<void>}
 */
function save(parts, name) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(parts, { type: "application/octet-stream" }));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), BLOB_LIFE_MS);
  return new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
}

// The script may be loaded again, and the ledger must outlive it.
const tab = /** @type {Window & { gammascopeDownloads?: Ledger }} */ (window);

/** @param {MouseEvent} event */
function notePress({ target }) {
  const holder = target instanceof Element ? target.closest("button")?.closest(`[class*="${BUTTON_CLASS}"]`) : null;
  const name = [...(holder?.classList ?? [])].find((name) => name.startsWith(BUTTON_CLASS));
  if (name) {
    tab.gammascopeDownloads?.press(name.slice(KEY_CLASS.length));
  }
}

/**
 * @param {object} component
 * @param {PressesData | CourierData} component.data
 * @param {unknown} component.parentElement
 * @param {SetState} component.setStateValue
 */
export default function downloads({ data, parentElement, setStateValue }) {
  if (!tab.gammascopeDownloads) {
    document.addEventListener("click", notePress, { capture: true });
  }
  if (tab.gammascopeDownloads?.token !== data.token) {
    tab.gammascopeDownloads = new Ledger(data.token);
  }
  const ledger = tab.gammascopeDownloads;
  if (data.role === "presses") {
    const isNewlyMounted = ledger.reporter?.element !== parentElement;
    ledger.reporter = { element: parentElement, setState: setStateValue };
    ledger.presses = ledger.presses.filter((press) => press.number > data.lastPress);
    if (isNewlyMounted && ledger.presses.length) {
      ledger.reportPresses();
    }
    // The buttons are hidden until a press would be heard.
    document.documentElement.classList.add("gs-hears-presses");
  } else if (data.piece) {
    ledger.receive(data.piece, setStateValue);
  }
}
