// Follow the slider and its number box, and report each Γ that the user settles on.

import { channelOf, show } from "./channels.js";
import { nearest } from "./frames.js";
import { release } from "./release.js";

const KEY_PAUSE_MS = 200;

const isInApp = () => Boolean(document.querySelector("[data-test-script-state]"));

/** @type {(gamma: number) => string} */
const gammaText = (gamma) => (Number(gamma.toFixed(2)) === gamma ? gamma.toFixed(2) : String(gamma));

/**
 * @param {HTMLElement} root Holds the markup of slider.py.
 * @param {number[]} gammas
 * @param {string} follows
 * @returns {() => void} Shows the channel's Γ in the controls.
 */
export function listen(root, gammas, follows) {
  const channel = channelOf(follows);
  const [box, thumb] = root.querySelectorAll("input");
  const refusal = /** @type {HTMLElement} */ (root.querySelector(".gs-refusal"));
  let isUnsettled = false;
  let byKey = false;
  channel.awaited = null;
  channel.dragging = false;

  /** @type {(gamma: number, delay: number) => void} */
  const settle = (gamma, delay) => {
    channel.awaited = gamma;
    isUnsettled = false;
    if (isInApp()) {
      release(root, follows, gamma, delay);
    }
  };
  const stopDragging = () => {
    channel.dragging = false;
    // A thumb that ends where it began reports no change, though the Γ before may have lain beyond or between positions.
    setTimeout(() => isUnsettled && !channel.dragging && settle(channel.gamma, 0));
  };

  thumb.onkeydown = () => {
    byKey = true;
  };
  thumb.onpointerdown = () => {
    byKey = false;
    channel.dragging = true;
  };
  thumb.onpointerup = stopDragging;
  thumb.onpointercancel = stopDragging;
  thumb.onblur = stopDragging;
  thumb.oninput = () => {
    isUnsettled = true;
    show(channel, gammas[nearest(gammas, thumb.valueAsNumber)]);
  };
  // Each key press counts as a release, so wait for the last.
  thumb.onchange = () => settle(channel.gamma, byKey ? KEY_PAUSE_MS : 0);

  box.onchange = () => {
    const gamma = box.valueAsNumber;
    const largest = Number(box.max);
    if (!(gamma >= 1 && gamma <= largest)) {
      const limit = largest.toLocaleString("en");
      refusal.textContent = `Γ must be a number from 1, which means no hidden bias, to ${limit}.`;
      return;
    }
    const closest = gammas[nearest(gammas, gamma)];
    if (closest === gamma) {
      show(channel, gamma);
    } else if (!isInApp()) {
      // A report has no Python behind it to compute a Γ between two positions.
      show(channel, closest);
      refusal.textContent = `Showing the nearest Γ in this file, ${gammaText(closest)}.`;
    }
    settle(gamma, 0);
  };

  let shown = Number.NaN;
  return () => {
    // An answer for the Γ already shown must not undo what is being typed.
    if (channel.gamma === shown && document.activeElement === box) {
      return;
    }
    shown = channel.gamma;
    thumb.value = String(shown);
    thumb.setAttribute("aria-valuetext", `Γ = ${gammaText(shown)}`);
    thumb.style.setProperty("--share", String(Math.min((shown - 1) / (gammas[gammas.length - 1] - 1), 1)));
    box.value = gammaText(shown);
    refusal.textContent = "";
  };
}
