// Tell Python a settled Γ: directly where the page allows it, and otherwise through a run of Streamlit's.

/** @import { Answer } from "./channels.js" */
import { channelOf, receive, shared } from "./channels.js";

/**
 * @typedef {object} Relay What the relay was last given.
 * @property {HTMLElement} element
 * @property {{path: string, secret: string} | null} line
 * @property {(follows: string, gamma: number) => void} rerun
 */

/**
 * What shell/following.py replies.
 * @typedef {object} Reply
 * @property {Answer[]} answers
 * @property {Record<string, string>} sections Markup, escaped by Python, by each section's name.
 * @property {boolean} unsaved
 * @property {number} time
 */

const RESEND_MS = 500;

const isRunning = () =>
  Boolean(document.querySelector("[data-test-script-state=running], [data-test-script-state=rerunRequested]"));

/** Streamlit may put its own, older markup back at any time, so this is repeated whenever the page changes. */
export function replaceSections() {
  /** @type {NodeListOf<HTMLElement>} */
  const drawn = document.querySelectorAll("[data-section]:not([data-replaced])");
  for (const element of drawn) {
    const markup = shared().sections[element.dataset.section ?? ""];
    if (markup !== undefined) {
      element.innerHTML = markup;
      element.toggleAttribute("data-replaced", true);
    }
  }
}

/**
 * @param {Relay} relay
 * @param {Reply} reply
 */
function takeReply({ element }, { answers, sections, unsaved, time }) {
  shared().sections = sections;
  for (const section of document.querySelectorAll("[data-replaced]")) {
    section.removeAttribute("data-replaced");
  }
  replaceSections();
  element.classList.toggle("gs-unsaved", unsaved);
  receive(answers, time);
}

/**
 * @param {{path: string, secret: string}} line
 * @param {{number: number, follows: string, gamma: number}} release
 * @returns {Promise<Reply | null>} Null if it was refused, or could not be sent.
 */
async function ask({ path, secret }, release) {
  try {
    const response = await fetch(path, { method: "POST", body: JSON.stringify({ secret, ...release }) });
    return response.ok ? await response.json() : null;
  } catch {
    return null;
  }
}

/**
 * @param {string} follows
 * @param {number} gamma
 */
export async function release(follows, gamma) {
  const tab = shared();
  const { relay } = tab;
  const number = ++tab.releases;
  const isConnected = document.querySelector("[data-test-connection-state=CONNECTED]");
  if (!relay?.line || isRunning() || !isConnected) {
    relay?.element.classList.remove("gs-awaiting");
    relay?.rerun(follows, gamma);
    return;
  }
  relay.element.classList.add("gs-awaiting");
  const reply = await ask(relay.line, { number, follows, gamma });
  if (number !== tab.releases) {
    return;
  }
  if (reply) {
    takeReply(relay, reply);
  } else if (channelOf(follows).awaited === gamma) {
    tab.relay?.rerun(follows, gamma);
  }
  relay.element.classList.remove("gs-awaiting");
}

/** The slider may have been moved while there was nobody to tell: before the relay was drawn, or with no connection. */
export function releaseAwaited() {
  for (const [follows, { awaited }] of shared().channels) {
    if (awaited !== null) {
      release(follows, awaited);
    }
  }
}

/** A run that is under way may yet answer, so this waits for it to end. */
export function releaseAwaitedLater() {
  setTimeout(() => (isRunning() ? releaseAwaitedLater() : releaseAwaited()), RESEND_MS);
}
