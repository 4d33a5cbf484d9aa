// Tell Python a settled Γ: directly where the page allows it, and otherwise through a run of Streamlit's.
// If the page has been left meanwhile, the Γ is still stored.

/** @import { Answer } from "./channels.js" */
import { channelOf, receive, shared } from "./channels.js";

/**
 * @typedef {object} Relay What the relay was last given.
 * @property {HTMLElement} element
 * @property {string} form Whose settings hold its Γ: the study's, or a lesson's.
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

/**
 * @typedef {object} Release
 * @property {number} number It rises with each.
 * @property {string} follows
 * @property {number} gamma
 */

const IDLE = "[data-test-connection-state=CONNECTED][data-test-script-state=notRunning]";
const POLL_MS = 30;
const RUN_BEGINS_MS = 100;
const MOST_ATTEMPTS = 4;

/** Streamlit may put its own, older markup back at any time, so this is repeated whenever the page changes. */
export function replaceSections() {
  if (!document.querySelector(".gs-live, [data-section]")) {
    // The page has been left, perhaps for the data to be forgotten.
    shared().sections = {};
    for (const channel of shared().channels.values()) {
      channel.answers.clear();
      channel.followers.clear();
    }
  }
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
  if (!element.isConnected) {
    return;
  }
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
 * @param {Release} release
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

/** @type {(milliseconds: number) => Promise<void>} */
const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/**
 * A run that is under way may be drawing another page, so nothing is sent until it has ended.
 * @param {Release} release
 * @returns {Promise<boolean>} False if a later release has taken over.
 */
async function hasTurn({ number }) {
  while (number === shared().releases && !document.querySelector(IDLE)) {
    await pause(POLL_MS);
  }
  return number === shared().releases;
}

/**
 * Each page has its own late relay, which may be drawn after its run has ended. The last page's reaches nobody.
 * @param {Release} release
 * @param {string} form
 */
async function sendLate(release, form) {
  /** @type {Window & {gammaScopeLate?: {element: HTMLElement, send: (name: string, value: unknown) => void}}} */
  const tab = window;
  do {
    await pause(RUN_BEGINS_MS);
  } while ((await hasTurn(release)) && !tab.gammaScopeLate?.element.isConnected);
  if (release.number === shared().releases) {
    tab.gammaScopeLate?.send("release", { form, follows: release.follows, gamma: release.gamma });
  }
}

/**
 * @param {Release} release
 * @param {Relay} origin That of the page on which it was made.
 */
async function deliver(release, origin) {
  const { follows, gamma } = release;
  for (let attempt = 0; attempt < MOST_ATTEMPTS && (await hasTurn(release)); attempt++) {
    // The same relay, with what it was last given.
    const relay = shared().relay ?? origin;
    if (!origin.element.isConnected) {
      await sendLate(release, origin.form);
      return;
    }
    if (attempt > 0 && channelOf(follows).awaited !== gamma) {
      return;
    }
    const reply = relay.line && (await ask(relay.line, release));
    if (release.number !== shared().releases) {
      return;
    }
    if (reply) {
      takeReply(relay, reply);
      return;
    }
    if (relay.element.isConnected && document.querySelector(IDLE)) {
      relay.rerun(follows, gamma);
      await pause(RUN_BEGINS_MS);
    }
  }
}

/**
 * @param {HTMLElement} slider
 * @param {string} follows
 * @param {number} gamma
 * @param {number} delay In milliseconds. A later release within it takes this one's place.
 */
export async function release(slider, follows, gamma, delay) {
  const tab = shared();
  const number = ++tab.releases;
  // The slider is drawn before the relay.
  while (slider.isConnected && !tab.relay?.element.isConnected) {
    await pause(POLL_MS);
  }
  const origin = tab.relay;
  if (!origin || !slider.isConnected || number !== tab.releases) {
    return;
  }
  origin.element.classList.add("gs-awaiting");
  await pause(delay);
  await deliver({ number, follows, gamma }, origin);
  if (number === tab.releases) {
    origin.element.classList.remove("gs-awaiting");
  }
}
