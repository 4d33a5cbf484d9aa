// What the views of one browser tab share. A channel is one setting that holds a Γ, with all that follows it.
// Streamlit may load this script once for each view, so the state is kept on the window.

/** @import { Relay, Release } from "./release.js" */

/** @typedef {Record<string, string | number>} Frame What changes in a view, by "name:property". */

/**
 * Python's true frame for one view, at a Γ that need not lie on the slider.
 * @typedef {{id: string, follows: string, gamma: number, frame: Frame}} Answer
 */

/**
 * @typedef {object} Channel
 * @property {number} gamma The Γ on the screen.
 * @property {number} answered The Γ that Python last drew the page at.
 * @property {number} answeredAt When Python came to that Γ, by its own clock.
 * @property {boolean} dragging
 * @property {number | null} awaited The number of the last release, until Python answers for it.
 * @property {Map<Element, () => void>} followers Each view's root, and how to redraw it.
 * @property {WeakMap<Element, Answer>} answers By the view's root.
 */

/**
 * @typedef {object} Shared
 * @property {Map<string, Channel>} channels
 * @property {Relay | null} relay The way to Python. A report has none.
 * @property {Release[]} releases The last of each slider.
 * @property {number} released How many there have been.
 * @property {boolean} started Whether the listeners that serve the whole page are set.
 */

/** @returns {Shared} */
export function shared() {
  /** @type {Window & {gammaScope?: Shared}} */
  const tab = window;
  tab.gammaScope ??= { channels: new Map(), relay: null, releases: [], released: 0, started: false };
  return tab.gammaScope;
}

/**
 * @param {string} follows
 * @returns {Channel}
 */
export function channelOf(follows) {
  const { channels } = shared();
  const found = channels.get(follows) ?? {
    gamma: 1,
    answered: 1,
    answeredAt: 0,
    dragging: false,
    awaited: null,
    followers: new Map(),
    answers: new WeakMap(),
  };
  channels.set(follows, found);
  return found;
}

/**
 * @param {Channel} channel
 * @param {number} gamma
 */
export function show(channel, gamma) {
  channel.gamma = gamma;
  for (const redraw of channel.followers.values()) {
    redraw();
  }
}

/**
 * Take Python's frame. An answer to an earlier release must not pull the thumb back.
 * @param {Element} root That of the view.
 * @param {Answer} answer
 * @param {number} time When Python came to the answer's Γ.
 * @param {Release | undefined} later A release that Python had not stored when it answered.
 */
export function receive(root, answer, time, later) {
  const channel = channelOf(answer.follows);
  channel.answers.set(root, answer);
  // Streamlit may call an outgoing view once more, with its old answer.
  if (time < channel.answeredAt) {
    show(channel, channel.gamma);
    return;
  }
  channel.answeredAt = time;
  channel.answered = answer.gamma;
  channel.awaited = later?.number ?? null;
  show(channel, channel.dragging ? channel.gamma : (later?.gamma ?? answer.gamma));
}
