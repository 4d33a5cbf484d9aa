// What the views of one browser tab share. A channel is one setting that holds a Γ, with all that follows it.
// Streamlit may load this script once for each view, so the state is kept on the window.

/** @import { Relay } from "./release.js" */

/** @typedef {Record<string, string | number>} Frame What changes in a view, by "name:property". */

/**
 * Python's true frame for one view, at a Γ that need not lie on the slider.
 * @typedef {{id: string, follows: string, gamma: number, frame: Frame}} Answer
 */

/**
 * @typedef {object} Channel
 * @property {number} gamma The Γ on the screen.
 * @property {number} told When Python last set it, by Python's clock.
 * @property {boolean} dragging
 * @property {number | null} awaited The Γ last settled on, until Python answers for it.
 * @property {Map<Element, () => void>} followers Each view's root, and how to redraw it.
 * @property {Map<string, Answer>} answers By the view's id.
 */

/**
 * @typedef {object} Shared
 * @property {Map<string, Channel>} channels
 * @property {Relay | null} relay The way to Python. A report has none.
 * @property {number} releases How many there have been.
 * @property {Record<string, string>} sections The markup of the latest direct reply, by each section's name.
 * @property {boolean} started Whether the listeners that serve the whole page are set.
 */

/** @returns {Shared} */
export function shared() {
  /** @type {Window & {gammaScope?: Shared}} */
  const tab = window;
  tab.gammaScope ??= { channels: new Map(), relay: null, releases: 0, sections: {}, started: false };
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
    told: 0,
    dragging: false,
    awaited: null,
    followers: new Map(),
    answers: new Map(),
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
 * Take Python's frames. An answer to an earlier release must not pull the thumb back.
 * @param {Answer[]} answers
 * @param {number} time
 */
export function receive(answers, time) {
  /** @type {Map<Channel, number>} */
  const moved = new Map();
  for (const answer of answers) {
    const channel = channelOf(answer.follows);
    if (time >= channel.told) {
      channel.told = time;
      channel.answers.set(answer.id, answer);
      if (channel.awaited === answer.gamma) {
        channel.awaited = null;
      }
    }
    const settled = channel.told === time && channel.awaited === null && !channel.dragging;
    moved.set(channel, settled ? answer.gamma : channel.gamma);
  }
  for (const [channel, gamma] of moved) {
    show(channel, gamma);
  }
}
