// Tell Python each Γ that the user settles on. There is one way: the state of the relay in shell/live.py.

import { channelOf, shared } from "./channels.js";

/**
 * @typedef {object} Relay
 * @property {string} element Streamlit's name for it.
 * @property {string} ledger The name of Python's record of the releases that it has stored.
 * @property {(name: string, value: unknown) => void} setState
 */

/**
 * @typedef {object} Release
 * @property {string} form Whose settings hold this Γ: the study's, or a lesson's.
 * @property {string} follows The path of the setting.
 * @property {number} gamma
 * @property {number} number It rises with each release.
 */

function send() {
  const { relay, releases } = shared();
  if (relay && releases.length > 0) {
    relay.setState("sent", { ledger: relay.ledger, releases });
  }
}

/**
 * Take the relay as Streamlit has just drawn it. A new one has no state yet, so it is given the releases.
 * @param {Relay} relay
 */
export function connect(relay) {
  const tab = shared();
  const last = tab.relay;
  tab.relay = relay;
  if (last && last.ledger !== relay.ledger) {
    // The connection is new, and a release that the old one stored may since have been overruled.
    tab.releases = tab.releases.filter(({ follows, number }) => channelOf(follows).awaited === number);
  }
  if (last?.element !== relay.element || last.ledger !== relay.ledger) {
    send();
  }
}

/**
 * @param {string} form
 * @param {string} follows
 * @param {number} gamma
 */
export function release(form, follows, gamma) {
  const tab = shared();
  const number = ++tab.released;
  const others = tab.releases.filter((other) => other.form !== form || other.follows !== follows);
  tab.releases = [...others, { form, follows, gamma, number }];
  channelOf(follows).awaited = number;
  send();
}

/**
 * @param {string} form
 * @param {string} follows
 * @param {number} stored The number of the last release of this slider that Python had stored when it answered.
 * @returns {Release | undefined} A later release, if there is one.
 */
export function laterRelease(form, follows, stored) {
  return shared().releases.find((made) => made.form === form && made.follows === follows && made.number > stored);
}
