// Draw a view at one Γ, by looking its frame up. Text is only ever set as text.

/** @import { Channel } from "./channels.js" */

/**
 * What view.py sends.
 * @typedef {object} Content
 * @property {string} markup Escaped by Python.
 * @property {number[]} gammas From 1 upward, evenly spaced.
 * @property {Record<string, (string | number)[]>} frames
 */

/**
 * @param {number[]} gammas
 * @param {number} gamma
 * @returns {number} The index of the nearest.
 */
export function nearest(gammas, gamma) {
  const steps = Math.round((gamma - gammas[0]) / (gammas[1] - gammas[0]));
  return Math.min(Math.max(steps, 0), gammas.length - 1);
}

/**
 * @param {HTMLElement} element
 * @param {string} property
 * @param {string} value
 */
function set(element, property, value) {
  if (property === "text") {
    element.textContent = value;
  } else if (property.startsWith("--")) {
    element.style.setProperty(property, value);
  } else {
    element.setAttribute(property, value);
  }
}

/**
 * @param {HTMLElement} root Holds the view's markup.
 * @param {Content} content
 * @param {Channel} channel
 * @returns {() => void} Redraws the view at its channel's Γ.
 */
export function painter(root, content, channel) {
  /** @type {NodeListOf<HTMLElement>} */
  const elements = root.querySelectorAll("[data-live]");
  const named = Map.groupBy(elements, (element) => element.dataset.live);
  const tracks = Object.entries(content.frames).map(([target, values]) => {
    const [name, property] = target.split(":");
    return { target, values, property, elements: named.get(name) ?? [], shown: "\0" };
  });

  return () => {
    const answer = channel.answers.get(root);
    const exact = answer?.gamma === channel.gamma ? answer.frame : undefined;
    const index = nearest(content.gammas, channel.gamma);
    for (const track of tracks) {
      const value = String(exact?.[track.target] ?? track.values[index]);
      if (value !== track.shown) {
        track.shown = value;
        for (const element of track.elements) {
          set(element, track.property, value);
        }
      }
    }
  };
}
