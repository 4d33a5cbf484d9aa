// Follow the slider and its number box, and report each Γ that the user settles on.

/** @import { Channel } from "./channels.js" */
import { show } from "./channels.js";
import { nearest } from "./frames.js";

/** @type {(gamma: number) => string} */
const gammaText = (gamma) => (Number(gamma.toFixed(2)) === gamma ? gamma.toFixed(2) : String(gamma));

/**
 * @param {HTMLElement} root Holds the markup of slider.py.
 * @param {number[]} gammas
 * @param {Channel} channel
 * @param {((gamma: number) => void) | undefined} report Tells Python. An offline report has no Python to tell.
 * @returns {() => void} Shows the channel's Γ in the controls.
 */
export function listen(root, gammas, channel, report) {
  const [box, thumb] = root.querySelectorAll("input");
  const refusal = /** @type {HTMLElement} */ (root.querySelector(".gs-refusal"));
  const lag = /** @type {HTMLElement} */ (root.querySelector(".gs-lag"));
  let isUnsettled = false;
  channel.dragging = false;

  /** @type {(gamma: number) => void} */
  const settle = (gamma) => {
    isUnsettled = false;
    report?.(gamma);
    show(channel, channel.gamma);
  };
  const hold = () => {
    channel.dragging = true;
  };
  // A thumb that ends where it began reports no change, though the Γ before may have lain beyond or between positions.
  const letGo = () => {
    channel.dragging = false;
    if (isUnsettled) {
      settle(channel.gamma);
    } else if (report && channel.awaited === null) {
      show(channel, channel.answered);
    }
  };

  // A held key moves the thumb many times, and is released once.
  thumb.onpointerdown = thumb.onkeydown = hold;
  thumb.onpointerup = thumb.onpointercancel = thumb.onkeyup = thumb.onblur = letGo;
  thumb.oninput = () => {
    isUnsettled = true;
    show(channel, gammas[nearest(gammas, thumb.valueAsNumber)]);
  };
  thumb.onchange = () => channel.dragging || letGo();

  box.onchange = () => {
    const gamma = box.valueAsNumber;
    const largest = Number(box.max);
    if (!(gamma >= 1 && gamma <= largest)) {
      const limit = largest.toLocaleString("en");
      refusal.textContent = `Γ must be a number from 1, which means no hidden bias, to ${limit}.`;
      return;
    }
    const closest = gammas[nearest(gammas, gamma)];
    // An offline report cannot compute a Γ between two positions.
    const shown = report ? gamma : closest;
    show(channel, shown);
    if (shown !== gamma) {
      refusal.textContent = `Showing the nearest Γ in this file, ${gammaText(closest)}.`;
    }
    settle(shown);
  };

  let shown = Number.NaN;
  return () => {
    // This rests on the two values alone, so it shows whatever has kept a release from Python.
    const isBehind = report && !channel.dragging && channel.gamma !== channel.answered;
    const words = `The page's text, tables and downloads are still at Γ = ${gammaText(channel.answered)}. `;
    const notice = isBehind ? `${words}Waiting for Γ = ${gammaText(channel.gamma)}…` : "";
    if (lag.textContent !== notice) {
      lag.textContent = notice;
    }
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
