// The browser's half of keeping a tab's work. It stores a key, and nothing of the study.

const KEY = "gammascope-key";
// A cookie reaches every tab and every port of the host, so this one holds no secret. It tells the server that it is
// worth asking for a key before it draws a page.
const HINT = "gammascope-ask=1; path=/; SameSite=Strict";

/**
 * @typedef {object} Data
 * @property {string} [question] While the server waits for the key: what the answer must repeat.
 * @property {string | null} [key] Otherwise the key to store, or null if there is nothing to keep.
 */

/** Storage can be forbidden. The tab then works until it is refreshed. */
function storage() {
  try {
    return window.sessionStorage;
  } catch {
    return null;
  }
}

/** @param {BeforeUnloadEvent} event */
function warnIfUnsaved(event) {
  if (document.querySelector(".gs-unsaved")) {
    event.preventDefault();
  }
}

/**
 * After a long break Streamlit connects to an empty session without a word, and the next click would be lost.
 * @param {() => void} reconnected
 */
function watchConnection(reconnected) {
  const attribute = "data-test-connection-state";
  const app = document.querySelector(`[${attribute}]`);
  const observer = new MutationObserver(() => {
    if (app?.getAttribute(attribute) === "CONNECTED") {
      reconnected();
    }
  });
  if (app) {
    observer.observe(app, { attributeFilter: [attribute] });
  }
}

/**
 * @param {object} component
 * @param {Data} component.data
 * @param {(name: string, value: unknown) => void} component.setTriggerValue
 */
export default function keeping({ data, setTriggerValue }) {
  // The script may be loaded again, and these must outlive it.
  const tab = /** @type {Window & { gammascopeTell?: typeof setTriggerValue }} */ (window);
  if (!tab.gammascopeTell) {
    window.addEventListener("beforeunload", warnIfUnsaved);
    watchConnection(() => tab.gammascopeTell?.("answer", {}));
  }
  tab.gammascopeTell = setTriggerValue;

  if (data.question) {
    setTriggerValue("answer", { question: data.question, key: storage()?.getItem(KEY) ?? "" });
  } else if (data.key) {
    storage()?.setItem(KEY, data.key);
    // biome-ignore lint/suspicious/noDocumentCookie: the Cookie Store needs HTTPS, which a classroom server may lack.
    document.cookie = HINT;
  } else {
    storage()?.removeItem(KEY);
  }
}
